"""Text tables with any separator, as laboratories, spreadsheets and solvers save them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.cells import EMPTY, NUMBER, SPACE, Parser, Rows, split
from eddylearn.forward.observations.readers.file import (
    MAX_PREAMBLE,
    MAX_ZONES,
    Block,
    Comment,
    File,
)
from eddylearn.forward.observations.readers.formats.header import (
    COMMENT,
    Header,
    as_comment,
    find_header,
    is_header,
)
from eddylearn.forward.observations.readers.stations import is_station

STARTS_WITH_NUMBER = re.compile(r'[\s",;|]{0,200}[-+]?[.,]?[0-9]')
_BLANK = re.compile(r'[\s",;|:=*_+#%~-]*$|"?sep=.\W*$')
_TWO_NUMBERS = re.compile(r'[^=#%!/]{0,200}?(?:[\s",;|]{1,40}[-+]?\.?[0-9][-+.0-9eE]{0,40}){2}')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"[^"]*$')
_ZONE = re.compile(r'\s*zone\b(?:.{0,200}?\bt\s*=\s*("[^"]*"|[^\s,]+))?', re.I)
_MAX_BREAKS = 50  # in one quoted cell
_MAX_REMARKS = 20_000


def recognises(file: File) -> bool:
    return True


def _join_broken_cells(lines: list[str]) -> None:
    for index in [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2]:
        line = lines[index]
        if (
            line.count('"') % 2
            and not COMMENT.match(line)
            and _OPEN_QUOTE.search(line[-2000:].replace('""', ""))
        ):
            following = lines[index + 1 : index + _MAX_BREAKS]
            count = next((n for n, part in enumerate(following, 1) if part.count('"') % 2), 0)
            # A stray quote must not swallow rows, so the cell has to end where one can.
            if count and re.match(r'(?:[^"]|"")*" *(?:[,;\t|]|$)', following[count - 1]):
                lines[index : index + count + 1] = [" ".join([line, *following[:count]])] + [
                    ""
                ] * count


def _is_numeric(line: str, share: float) -> bool:
    """Whether at least `share` of a line's words are numbers."""
    words = re.findall(r'[^\s",;|]+', line[:2000])
    numbers = sum(bool(NUMBER.fullmatch(word)) for word in words)
    empty = sum(word.lower() in EMPTY for word in words)
    return not COMMENT.match(line) and numbers > 0 and numbers + empty >= share * len(words)


def _is_first_row(line: str, after_header: bool) -> bool:
    if "=" in line and not STARTS_WITH_NUMBER.match(line):
        return False
    if after_header:
        return not COMMENT.match(line) and (_is_numeric(line, 0.6) or _has_cells(line))
    return _is_numeric(line, 0.6) and len(re.findall(r"[^\s,;|]+", line[:2000])) > 1


def _has_cells(line: str) -> bool:
    """Whether a row that has much text holds two numbers in cells of their own."""
    ways = (split(line[:20_000], mark) for mark in ("\t", ";", ",", "|", SPACE))
    counts = [sum(bool(NUMBER.fullmatch(cell.strip())) for cell in cells) for cells in ways]
    return max(counts) > 1 or (max(counts[:-1]) > 0 and bool(STARTS_WITH_NUMBER.match(line)))


def _first_row(file: File, lines: Sequence[str]) -> int:
    """Numbers above the header, such as a count or a date, are no row."""
    head = lines[:MAX_PREAMBLE]
    numeric = 0
    after_header = False
    first = None
    for index, line in enumerate(head):
        if _is_first_row(line, after_header):
            if after_header:
                return index
            first = index if first is None else first
            numeric += 1
            if numeric > 5:
                break
        elif not _BLANK.match(line):
            after_header = after_header or is_header(file, line)
            if first is not None and numeric < 2 and not COMMENT.match(line):
                first = None
                numeric = 0
    if after_header:
        raise file.error(0, "rows of numbers below the header", "none", "add the data")
    if first is None:
        start = next((line for line in head if line.strip()), "")
        raise InputError(
            f"{file.path} holds no table.",
            f"a header such as x,y,Ux,Uy and rows of numbers, within {MAX_PREAMBLE} lines",
            f"a first line {start[:80]!r}" if start else "an empty file",
            "export the measurements as text",
        )
    return first


def _is_row(line: str, header: Header) -> bool:
    """For a line in a table that does not start with a number."""
    if COMMENT.match(line):
        return False
    if _TWO_NUMBERS.match(line) and "=" not in line:
        return True
    cells = [cell for cell in split(line, header.separator) if cell.strip()]
    if header.separator == SPACE or "=" in line:
        return _is_numeric(line, 0.6) or (
            len(cells) == len(header.headings) and _is_numeric(line, 0.4) and "=" not in line
        )
    return len(cells) > 1 and any(
        NUMBER.fullmatch(c.strip()) or c.strip().lower() in EMPTY for c in cells
    )


def _runs(
    file: File, lines: Sequence[str], start: int, headers: list[Header]
) -> Iterator[tuple[list[Comment], list[int]]]:
    """Each run of rows by line number, with the text above it. `headers[-1]` is in force."""
    above: list[Comment] = []
    rows: list[int] = []
    remarks = 0
    starts_with_number = STARTS_WITH_NUMBER.match
    for number, line in enumerate(lines[start:], start + 1):
        if starts_with_number(line):
            rows.append(number)
        elif _BLANK.match(line):
            continue
        elif _is_row(line, headers[-1]):
            rows.append(number)
        else:
            if rows:
                yield above, rows
                above = []
                rows = []
            above.append(as_comment(number, line))
            file.require_few(remarks := remarks + 1, _MAX_REMARKS, "lines of text among the rows")
    yield above, rows


def _names_columns(file: File, lines: Sequence[str], comment: Comment, header: Header) -> bool:
    """Whether a line among the rows starts a new table, whose headings may be unknown."""
    cells = [cell for cell in split(comment.text, header.separator) if cell.strip()]
    bare = not COMMENT.match(lines[comment.line - 1]) and "=" not in comment.text
    same_start = len(cells) > 1 and cells[0].strip() == header.headings[0]
    return is_header(file, comment.text) or (
        same_start and (bare or len(cells) == len(header.headings))
    )


def read_lines(file: File, lines: list[str], parser: Parser | None = None) -> list[Block]:
    """A block for each run of rows."""
    _join_broken_cells(lines)
    start = _first_row(file, lines)
    top = [as_comment(n, line) for n, line in enumerate(lines[:start], 1) if not _BLANK.match(line)]
    headers = [find_header(file, lines, top, Comment(start + 1, lines[start]))]
    for comment in top:
        if _is_numeric(lines[comment.line - 1], 1):
            file.note(f"the numbers above the header are not used, such as {comment}.")
            break
    comments = list(headers[0].comments)
    parser = parser or Parser(file)
    blocks: list[Block] = []
    for above, rows in _runs(file, lines, start, headers):
        file.require_few(len(blocks), MAX_ZONES, "zones, or comments among the rows")
        file.require_few(len(above), MAX_PREAMBLE, "lines of text in a row")
        for comment in above[:1]:
            is_text = not COMMENT.match(lines[comment.line - 1]) and not is_station(comment)
            if is_text and len(blocks) < 5 and not is_header(file, comment.text):
                file.note(f"{comment} is taken as a remark.")
        if not rows:
            comments += above
            break
        previous = headers[-1]
        if any(_names_columns(file, lines, comment, previous) for comment in above):
            headers.append(find_header(file, lines, above, Comment(rows[0], lines[rows[0] - 1])))
            above = headers[-1].comments
        header = headers[-1]
        numbers = np.array(rows)
        load = Rows(parser, lines, numbers, header.headings, header.separator)
        block = Block(header.headings, load, numbers, header.line, comments=comments, remarks=above)
        titles = [match[1] or "" for c in above or comments[-1:] if (match := _ZONE.match(c.text))]
        continues = bool(blocks) and header.headings == previous.headings and not (above and titles)
        title = "".join(titles[-1:]) if above or not blocks else ""
        blocks.append(replace(block, title=title.strip('"'), continues=continues))
    return blocks


def read(file: File) -> list[Block]:
    return read_lines(file, file.lines)
