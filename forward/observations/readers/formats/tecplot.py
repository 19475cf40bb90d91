"""Tecplot's ASCII format, point or block, which TSI Insight, DaVis and PIVlab write too."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from jaxtyping import Int

from eddylearn.forward.observations.readers import text as limits
from eddylearn.forward.observations.readers.cells import (
    LOOSE,
    Parser,
    Rows,
    fits,
    separators_of,
    split,
)
from eddylearn.forward.observations.readers.file import (
    MAX_COLUMNS,
    MAX_PREAMBLE,
    MAX_ZONES,
    Block,
    Comment,
    File,
    Numbers,
    Words,
)
from eddylearn.forward.observations.readers.formats.header import COMMENT, as_comment
from eddylearn.forward.observations.readers.stations import is_station

_DATA = re.compile(r"\s{0,200}(?:[-+]?[.,]?[0-9]|[-+]?nan\b)", re.I)
_RECORD = re.compile(
    r'"(?:[^"\\]|\\.)*"|(?<![^\s,"])((?:title|variables|filetype)(?=\s*=)|zone(?![^\s,])|'
    r"(?:dataset|var)?auxdata\b|^\s*(?:text|geometry)(?=[\s,]+\w+\s*=)|customlabels\b)",
    re.I,
)
_SETTING = re.compile(r'(?<!\w)(\w{1,30})\s*=\s*("[^"]*"|\'[^\']*\'|\([^)]*\)|[^\s,]+)')
_VARIABLE = re.compile(
    r'"([^"]*)"|(?<![^\s,])\'(.*?)\'(?![^\s,])|([^\s,;"]+(?: ?\[[^\]]*\]| \([^)]*\))?)'
)
_UNSUPPORTED = ("varsharelist", "passivevarlist", "d")
_MAX_VALUES = 25_000_000  # in a zone that is not written a row to a line


@dataclass
class _Zone:
    line: int
    variables: list[str]
    settings: dict[str, str] = field(default_factory=dict)
    remarks: list[Comment] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    continues: bool = False


def recognises(file: File) -> bool:
    return file.find(r'(?:title\s*=\s*"[^"]*"[\s,]*)?variables\s*=') is not None


def _records(line: str) -> Iterator[tuple[str, str]]:
    """Each keyword in a line with the text after it. What precedes the first has no keyword."""
    keyword = ""
    start = 0
    for match in _RECORD.finditer(line):
        if match[1] and (
            keyword or not line[: match.start()].strip(' \t,"') or '"' in line or "=" in line
        ):
            yield keyword, line[start : match.start()]
            keyword = match[1].strip().lower()
            start = match.end()
    yield keyword, line[start:]


def _variables(text: str) -> list[str]:
    text = text.strip().removeprefix("=")
    if (
        '"' not in text
        and re.search(r"\w \w.*,|,.*\w \w", text[:2000])
        and not re.search(r"\s\s", text.strip())
    ):
        return [name.strip() for name in text.split(",") if name.strip()]  # x mm, y mm
    return ["".join(groups) for groups in _VARIABLE.findall(text)]


class _Scanner:
    """Sorts the lines into zones and comments."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.zones: list[_Zone] = []
        self.comments: list[Comment] = []
        self.variables: list[str] = []
        self._pending: list[Comment] = []
        self._record = ""
        self._zone: _Zone | None = None
        self._line = 0

    def _open(self, zone: _Zone) -> None:
        self.zones.append(zone)
        self._zone = zone
        self.file.require_few(len(self.zones), MAX_ZONES, "zones")

    def _take(self, number: int, keyword: str, text: str) -> None:
        self._record = keyword or self._record
        if keyword == "variables":
            self.variables = _variables(text)
            self._line = number
            self._zone = None if self._zone and self._zone.rows else self._zone
        elif keyword == "zone":
            self._open(_Zone(number, self.variables))
        elif keyword == "title":
            self._pending.append(Comment(number, text.strip(' \t=",')))
        if keyword in ("variables", "title") or not text.strip(" \t,;"):
            return
        listed = text.lstrip(" \t,").startswith('"') or not self.variables
        if self._record == "variables" and (
            listed or self.file.lines[number - 2].rstrip().endswith(",")
        ):
            self.variables += _variables(text)
        elif (
            self._record == "zone"
            and self._zone
            and (keyword or _SETTING.match(text.lstrip(" \t,")))
        ):
            settings = {key.lower(): value.strip("\"'") for key, value in _SETTING.findall(text)}
            self._zone.settings |= settings
            if keyword and not settings:
                self._zone.settings["t"] = text.strip(' \t,"')
        elif self._record in ("", "variables", "title", "zone"):
            self._pending.append(Comment(number, text))

    def _start_rows(self, number: int) -> list[int]:
        """Where the rows go that follow text."""
        if self._record == "geometry" or not self.variables:  # a drawing's points, or a title
            return []
        zone = self._zone
        if zone is None:
            self._open(zone := _Zone(self._line, self.variables))
        elif zone.rows and any(map(is_station, self._pending)):
            self._open(zone := _Zone(number, self.variables, continues=True))
        zone.variables = self.variables
        is_first = not any(other.rows for other in self.zones[:1]) and len(self.zones) == 1
        (self.comments if is_first else zone.remarks).extend(self._pending)
        self._pending = []
        self._record = ""
        return zone.rows

    def scan(self) -> None:
        rows: list[int] | None = None
        count = 0
        is_data = _DATA.match
        for number, line in enumerate(self.file.lines, 1):
            if is_data(line):
                rows = self._start_rows(number) if rows is None else rows
                rows.append(number)
            elif line.strip(" \t,;"):
                self.file.require_few(count := count + 1, 10 * MAX_ZONES, "lines of text")
                self.file.require_few(len(line), 100_000, "characters in a line of text")
                in_data = rows is not None and self.variables and "=" not in line
                if COMMENT.match(line):
                    self._pending.append(as_comment(number, line))
                elif (
                    in_data
                    and re.search(r"[\s,][-+]?\.?\d", line)
                    and not re.match(r"(?i)\s*zone", line)
                ):
                    assert rows is not None
                    rows.append(number)  # it is refused as a row, not dropped as a remark
                    continue
                else:
                    for keyword, text in _records(line):
                        self._take(number, keyword, text)
                self.file.require_few(len(self._pending), MAX_PREAMBLE, "lines of comments")
                rows = None
        self.comments += self._pending


def _size(file: File, zone: _Zone) -> int | None:
    """The number of points that the zone declares."""
    nodes = zone.settings.get("nodes") or zone.settings.get("n")
    sizes = [nodes] if nodes else [zone.settings[key] for key in "ijk" if key in zone.settings]
    if not all(re.fullmatch(r"[0-9]{1,9}", size) for size in sizes):
        raise file.error(zone.line, "whole numbers as the zone's size", str(sizes), "correct them")
    return math.prod(map(int, sizes)) if sizes else None


def _stream(parser: Parser, rows: Sequence[int]) -> tuple[Numbers, Int[np.ndarray, " rows"]]:
    """All the numbers on these lines, and the line of each."""
    file = parser.file
    values = []
    places = []
    total = 0
    for start in range(0, len(rows), 20_000):
        lines = rows[start : start + 20_000]
        texts = [file.lines[line - 1].replace(",", " ") for line in lines]
        where = np.repeat(np.array(lines, np.int32), list(map(len, map(str.split, texts))))
        cells = (joined := " ".join(texts)).split()
        counts = np.ones(len(cells), int)
        for index, cell in enumerate(cells if "*" in joined else ()):
            if repeated := re.fullmatch(r"([0-9]{1,9})\*(.+)", cell):  # 3*0.5 is 0.5 thrice
                counts[index] = int(repeated[1])
                cells[index] = repeated[2]
        file.require_few(total := total + int(counts.sum()), _MAX_VALUES, "numbers in a zone")
        values.append(np.repeat(parser.numbers("a variable", cells, where, {}), counts))
        places.append(np.repeat(where, counts))
    return np.concatenate(values), np.concatenate(places)


def _wrapped(parser: Parser, zone: _Zone, by_variable: bool, has_elements: bool) -> Block:
    file = parser.file
    width = len(zone.variables)
    size = _size(file, zone)
    values, places = _stream(parser, zone.rows)
    count = len(values) // width if size is None else size
    file.require_few(count, limits.MAX_LINES, "points")
    if len(values) < count * width or (len(values) > count * width and not has_elements):
        expected = f"{width} numbers for each of {count or 'its'} points"
        remedy = "complete the zone, or correct its size or the variables"
        raise file.error(zone.line, expected, f"{len(values)} numbers", remedy)
    shape = (width, count) if by_variable else (count, width)
    table, places = (array[: count * width].reshape(shape) for array in (values, places))
    if not by_variable:
        table, places = table.T, places.T
        packing = zone.settings.get("datapacking") or zone.settings.get("f")
        # Nothing else would show a missing number, which moves all the rest to other variables.
        if (shared := places[-1, :-1] == places[0, 1:]).any() and not (size and packing):
            line = places[0, 1:][shared.argmax()]
            remedy = "complete the rows, or give the zone's size and DATAPACKING"
            raise file.error(line, f"{width} columns", file.lines[line - 1][:200], remedy)

    def load(wanted: Mapping[int, Words]) -> dict[int, Numbers]:
        return {index: table[index] for index in wanted}

    return Block(zone.variables, load, places[0])


def _block(parser: Parser, zone: _Zone) -> Block:
    file = parser.file
    settings = {key: value.lower() for key, value in zone.settings.items()}
    file.require_few(len(zone.variables), MAX_COLUMNS, "columns")
    unsupported = [key.upper() for key in _UNSUPPORTED if key in settings]
    unsupported += ["CELLCENTERED"] * ("cellcentered" in settings.get("varlocation", ""))
    if unsupported:
        remedy = "write it from Tecplot in point format, without sharing"
        raise file.error(zone.line, "every variable at every node", unsupported[0], remedy)
    packing = settings.get("datapacking") or settings.get("f", "")
    has_elements = "n" in settings or "nodes" in settings
    if "block" in packing and _size(file, zone) is None:
        raise file.error(zone.line, "the size of a block zone", "none", "add I= to the zone")
    first = file.lines[zone.rows[0] - 1]
    width = len(zone.variables)
    fitting = [s for s in (*separators_of(first), LOOSE) if fits(split(first, s), width)]
    if "block" in packing or has_elements or not fitting or re.search(r"\d\*", first):
        return _wrapped(parser, zone, "block" in packing, has_elements)
    if (size := _size(file, zone)) not in (None, len(zone.rows)):
        file.note(f"the zone at line {zone.line} has {len(zone.rows)} rows, and declares {size}.")
    lines = np.array(zone.rows)
    return Block(zone.variables, Rows(parser, file.lines, lines, zone.variables, fitting[0]), lines)


def read(file: File) -> list[Block]:
    scanner = _Scanner(file)
    scanner.scan()
    parser = Parser(file)
    return [
        replace(
            _block(parser, zone),
            line=zone.line,
            title=zone.settings.get("t", ""),
            comments=scanner.comments,
            remarks=zone.remarks,
            continues=zone.continues,
        )
        for zone in scanner.zones
        if zone.rows
    ]
