"""The headings of a text table: in a header, a row of units, or a legend in the comments."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.cells import fits, separators_of, split
from eddylearn.forward.observations.readers.entries import understood
from eddylearn.forward.observations.readers.file import MAX_COLUMNS, Comment, File
from eddylearn.forward.observations.readers.headings import parse_heading
from eddylearn.forward.observations.readers.options import as_list
from eddylearn.forward.observations.readers.units import is_unit, unit_of

_SPREADSHEET_ERROR = r"N/A|DIV/0!|REF!|VALUE!|NUM!|NAME\?|NULL!|##+[,;\t]"
COMMENT = re.compile(rf'\s*"?(?:#(?!{_SPREADSHEET_ERROR})|%|//|!)[#%!/]* *', re.I)
_LABEL = re.compile(r"^\s*(?:variables|columns?|fields|data|format)\s*[=:] *|\s\d+ points$", re.I)
_SPACED = re.compile(r'"[^"]*"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\))\S*)*|\S+')
_PROSE = {"and", "are", "is", "the", "of", "at", "by", "for", "with", "from", "vs", "versus", "="}
_NUMBERED = re.compile(
    r"(?:^\s*|\b(?=col))(?:col(?:umn|\.)?\s*#?\s*)?\(?(\d+)(?:\s*[-:=.)]+\s|[:=)\s])", re.I
)
_MAX_LINE = 20_000


class Header(NamedTuple):
    headings: list[str]
    separator: str  # of the rows
    line: int
    comments: list[Comment]


def as_comment(number: int, line: str) -> Comment:
    mark = COMMENT.match(line)
    return Comment(number, line[mark.end() :] if mark else line)


def _with_units(words: Sequence[str]) -> list[str]:
    """`x mm y mm` as two headings."""
    joined: list[str] = []
    for word in words:
        if joined and is_unit(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def splittings(text: str) -> list[list[str]]:
    """The ways in which a line could be headings."""
    if len(text) > _MAX_LINE:
        return []
    text = _LABEL.sub("", text.rstrip())
    ways = [split(text, mark) for mark in "\t;,|" if mark in text]
    spaced = _SPACED.findall(text) if len(text) < 2000 else text.split()
    ways += [spaced, _with_units(spaced), re.split(r"\s{2,}|\t", text.strip())]
    ways.append(re.split(r"(?<=[\])])\s+", text.strip()))
    for cells in ways:
        while cells and not cells[-1].strip():
            cells.pop()
    unique = dict.fromkeys(tuple(cell.strip() for cell in cells) for cells in ways)
    return [list(cells) for cells in unique if 0 < len(cells) <= MAX_COLUMNS]


def _merit(file: File, cells: Sequence[str]) -> tuple[bool, float]:
    """Whether the cells name a position and a measurement, and the share that is understood."""
    if _PROSE & {cell.lower() for cell in cells}:
        return False, 0.0
    headings = understood(file.options, cells)
    whole = any(h.is_coordinate for h in headings) and any(h.is_measured for h in headings)
    return whole, len(headings) / max(1, sum(map(bool, cells)))


def is_header(file: File, line: str) -> bool:
    ways = splittings(as_comment(0, line).text)
    return any(whole and share > 0.1 for whole, share in (_merit(file, way) for way in ways))


def _separator(row: str, headings: Sequence[str]) -> str | None:
    for separator in separators_of(row):
        cells = split(row, separator)
        gaps = [not cell.strip() for cell in cells[: len(headings)]]
        # Tabs may only be there to align, and then an empty heading is no column.
        padded = separator == "\t" and any(
            gap < (not heading) for gap, heading in zip(gaps[1:], headings[1:], strict=False)
        )
        if fits(cells, len(headings)) and not (padded and len(row.split()) < len(headings)):
            return separator
    return None


def _units(file: File, comment: Comment, headings: Sequence[str], bare: bool) -> list[str] | None:
    """The cells of a row of units. A `bare` line of several cells is always taken for one."""
    ways = splittings(comment.text)
    width = len(headings)
    has_gaps = len(re.split("[\t;,|]", comment.text)) >= width
    for cells in ways:
        units = [unit for cell in cells if (unit := unit_of(cell))]
        is_units = any(unit.kind != "none" for unit in units) and 2 * len(units) >= len(cells)
        is_second_row = bare and len(cells) >= min(3, width)
        if (len(cells) == width or (len(cells) < width and has_gaps)) and (
            is_units or is_second_row
        ):
            return cells + [""] * (width - len(cells))
    for cells in ways:
        sized = [cell for cell in cells if (unit := unit_of(cell)) and unit.kind != "none"]
        if len(sized) > 1 and all(map(is_unit, cells)):
            columns = ([f"{heading} [...]" for heading in headings], "with each one's unit")
            ignored = ([*as_list(file.options.ignore_lines), comment.line], "the row of units")
            expected = f"a unit for each of {len(headings)} columns"
            raise file.ask(
                comment.line, expected, str(comment), columns=columns, ignore_lines=ignored
            )
    return None


def _add_units(file: File, header: Header, lines: Sequence[str]) -> Header:
    above = [comment for comment in header.comments if comment.line == header.line - 1]
    for comment in [c for c in header.comments if c.line > header.line][:3] + above:
        is_statistics = re.search(r"(?i)(?:^|[\t;,|]) *(?:rms|std)\W*(?:[\t;,|]|$)", comment.text)
        bare = not COMMENT.match(lines[comment.line - 1]) and "=" not in comment.text
        bare = bare and bool(re.search(r"[\t;,|]", comment.text))
        bare = bare and (comment.line > header.line or bool(is_statistics))
        if units := _units(file, comment, header.headings, bare):
            headings = [
                f"{heading} [{unit.strip('[]')}]" if unit.strip("[]()") and heading else heading
                for heading, unit in zip(header.headings, units, strict=True)
            ]
            comments = [other for other in header.comments if other != comment]
            return header._replace(headings=headings, comments=comments)
    return header


def _legend(comments: Sequence[Comment], width: int) -> tuple[list[str], list[Comment]] | None:
    """Headings from lines such as `Column 1: y/h`, or one `y/h: wall distance` for each column."""
    numbered: dict[int, Comment] = {}
    for comment in comments:
        parts = _NUMBERED.split(comment.text[:1000])
        for number, text in zip(parts[1::2], parts[2::2], strict=True):
            numbered[int(number[:9])] = Comment(comment.line, text.strip(" ,;\t"))
    first = 0 if 0 in numbered else 1
    items = [numbered.get(first + index) for index in range(width)]
    if not all(items) or first + width in numbered:
        items = [
            c
            for c in comments
            if re.match(r"\s*\S+(?: \[.*\])?\s*(?:[:=]| - )\s*[^\d\s.-]", c.text)
        ]
        known = [
            item.line
            for item in items
            if item and parse_heading(re.split(r"[:=]| - ", item.text)[0])
        ]
        items = [item for item in items if item and known and known[0] <= item.line]
        if len(items) != width or len(known) < 2:
            return None
    headings = []
    rest = [c for c in comments if c.line not in {item.line for item in items if item}]
    for item in filter(None, items):
        name, *definition = re.split(
            r"\s*(?:[:=,]|\s-\s|\s\(|\s\s)\s*", item.text.strip(), maxsplit=1
        )
        if parse_heading(item.text) or not parse_heading(name):
            headings.append(item.text.strip())
        else:
            headings.append(name)
            rest.append(Comment(item.line, f"{name.split()[0]}: {''.join(definition)}"))
    return headings, rest


def _no_header(file: File, row: Comment, width: int, above: Sequence[Comment]) -> InputError:
    columns = ([...] * min(width, 30), "such as [x, y, Ux, Uy]; null leaves a column out")
    expected = "a line such as x,y,Ux,Uy (also z, Uz, p, k, Cf, Cp, Rxx ... Rzz, sigma_Ux)"
    found = f"no header that names its {width} columns" + (f"; {above[-1]}" if above else "")
    return file.ask(row.line, expected, found, columns=columns)


class _Candidate(NamedTuple):
    """A line that is as wide as the rows. The greatest is the header."""

    is_whole: bool
    is_whole_and_bare: bool
    share: float
    line: int
    precedence: int
    header: Header


def _candidates(
    file: File, lines: Sequence[str], above: Sequence[Comment], row: Comment
) -> tuple[_Candidate | None, Header | None]:
    """The best line that fits the row, and the last that is plainly a header and does not."""
    fitting: list[_Candidate] = []
    misfit = None
    for comment in above:
        bare = not COMMENT.match(lines[comment.line - 1])
        for cells in splittings(comment.text):
            whole, share = _merit(file, cells)
            separator = _separator(row.text, cells)
            if separator and not all(map(is_unit, cells)):
                header = Header(cells, separator, comment.line, [])
                rank = (whole, whole and bare, share, comment.line, -len(fitting))
                fitting.append(_Candidate(*rank, header))
            elif whole and share > 0.5 and (misfit is None or misfit.line < comment.line):
                misfit = Header(cells, separators_of(row.text)[0], comment.line, [])
    return max(fitting, default=None), misfit


def find_header(file: File, lines: Sequence[str], above: Sequence[Comment], row: Comment) -> Header:
    """From the lines `above` a table's first row."""

    def completed(header: Header) -> Header:
        rest = [comment for comment in above if comment.line != header.line]
        return _add_units(file, header._replace(comments=rest), lines)

    best, misfit = _candidates(file, lines, above, row)
    if best and best.is_whole:
        return completed(best.header)
    given = file.options.columns
    if misfit and not given:
        return misfit  # its first row is refused for its width
    count = len(given) if isinstance(given, list | tuple) else 0
    separator = _separator(row.text, ["?"] * count) or separators_of(row.text)[0]
    cells = split(row.text, separator)
    while len(cells) > max(1, count) and not cells[-1].strip():
        cells.pop()
    if legend := _legend(above, len(cells)):
        return Header(legend[0], separator, 0, legend[1])
    if best:
        is_near = best.line in [comment.line for comment in above[-2:]]
        if best.share or (is_near and not _PROSE & set(best.header.headings)):
            return completed(best.header)
    if given:
        return Header([""] * len(cells), separator, 0, list(above))
    raise _no_header(file, row, len(cells), above)
