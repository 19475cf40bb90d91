"""From lines of text to columns of numbers."""

import csv
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np
from jaxtyping import Int

from eddylearn.forward.observations.readers.file import File, Numbers, Words

SPACE = " "  # any run of white space
LOOSE = ", "  # any run of white space and commas
NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
EMPTY = ("", "nan", "-nan", "+nan", "-nan(ind)", "na", "n/a", "#n/a", "null", "none", "-", "--")
_CHUNK = 200_000  # cells that are held as text at once
_UNGROUPED = re.compile(r"^(?! *[-+]?[1-9][0-9]{0,2},[0-9]{3} *$)[^,\n]*,", re.M)
_LONG_EXPONENT = re.compile(r"([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})")  # Fortran drops the E


def split(line: str, separator: str) -> list[str]:
    if separator == LOOSE:
        return line.replace(",", " ").split()
    if '"' not in line:
        return line.split() if separator == SPACE else line.split(separator)
    if separator == SPACE:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def separators_of(row: str) -> list[str]:
    """Those that a row of numbers may have, the likeliest first."""
    bare = re.sub(r'"[^"]*"', "q", row)
    found = [mark for mark in ";|\t" if mark in bare]
    if "," not in bare:
        return [*found, SPACE]
    return [*found, SPACE, ","] if re.search(r"\d\s+[-+.,]?\d", bare) else [*found, ",", SPACE]


def fits(cells: Sequence[str], width: int) -> bool:
    return len(cells) >= width and not any(cell.strip() for cell in cells[width:])


def _number(cell: str | float) -> float:
    if not isinstance(cell, str):
        return cell
    if NUMBER.fullmatch(cell):
        return float(cell.replace("d", "e"))
    fortran = _LONG_EXPONENT.fullmatch(cell)
    return float("e".join(fortran.groups())) if fortran else np.inf


def _convert(cells: list[str], joined: str, known: Words) -> Numbers:
    """Infinite where a cell is neither a number nor `known`. The quickest way is tried first."""
    is_safe = joined.isascii() and "_" not in joined  # float() takes 1_0 and other scripts' digits
    if "," in joined:
        joined = joined.replace(",", ".")
        cells = joined.split("\n")
    if is_safe:
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    cells = list(map(str.strip, joined.lower().replace("d-", "e-").replace("d+", "e+").split("\n")))
    mixed = list(map(known.get, cells, cells))
    if is_safe:
        with suppress(ValueError):
            return np.fromiter(map(float, mixed), float, len(cells))
    return np.array(list(map(_number, mixed)))


@dataclass
class Parser:
    """Turns cells into numbers, and keeps the first sign of each decimal mark."""

    file: File
    marks: dict[str, tuple[int, str]] = field(default_factory=dict)
    may_group: bool = True  # every comma so far could separate thousands

    def numbers(
        self, heading: str, cells: list[str], lines: Int[np.ndarray, " rows"], words: Words
    ) -> Numbers:
        joined = "\n".join(cells)
        for mark in ".,":
            if mark not in self.marks and (place := joined.find(mark)) >= 0:
                row = joined.count("\n", 0, place)
                self.marks[mark] = int(lines[row]), cells[row].strip()
        if "," in joined:
            self.may_group = self.may_group and not _UNGROUPED.search(joined)
        values = _convert(cells, joined, dict.fromkeys(EMPTY, np.nan) | dict(words))
        if len(bad := np.flatnonzero(np.isinf(values))):
            remedy = "write it without a unit or thousands separators, or start the line with #"
            found = repr(cells[bad[0]].strip()[:200])
            raise self.file.error(lines[bad[0]], f"a number under {heading}", found, remedy)
        return values

    def check_decimal(self) -> None:
        decimal = self.file.options.decimal
        comma = self.marks.get(",")
        point = self.marks.get(".")
        if wrong := {".": comma, ",": point, None: comma if point else None}[decimal]:
            remedy = "use one decimal mark throughout, without thousands separators"
            raise self.file.error(wrong[0], "one kind of decimal mark", repr(wrong[1]), remedy)
        if comma and decimal is None and self.may_group:
            found = f"{comma[1]!r}, whose comma could also separate thousands"
            decimal_comma = (",", "if it is a decimal comma")
            raise self.file.ask(comma[0], "an unambiguous number", found, decimal=decimal_comma)


@dataclass(frozen=True, eq=False)
class Rows:
    """Lines of one row each. Called, it is a block's `load`."""

    parser: Parser
    text: Sequence[str]  # of the whole file
    lines: Int[np.ndarray, " rows"]
    headings: Sequence[str]
    separator: str

    def _mended(self, line: int) -> list[str]:
        """The cells of a row that has too many or too few at first sight."""
        row = self.text[line - 1]
        width = len(self.headings)
        bare = re.split(r"\s[#!]\s", row)[0]
        attempts = [split(row, self.separator), split(bare, self.separator)]
        if self.separator == "\t":  # people mix tabs and spaces
            attempts.append(split(bare, SPACE))
        for cells in attempts:
            if fits(cells, width):
                return cells[:width]
        remedy = "complete the row; with decimal commas, separate the columns by semicolons"
        found = f"{len(attempts[0])}: {row[:200]}"
        raise self.parser.file.error(line, f"{width} columns", found, remedy)

    def _cells(self, lines: list[int]) -> list[str]:
        """Row after row."""
        width = len(self.headings)
        rows = [self.text[line - 1] for line in lines]
        joined = self.separator.join(rows)
        if self.separator == SPACE:
            widths = set(map(len, map(str.split, rows)))
        else:
            widths = {count + 1 for count in set(map(str.count, rows, repeat(self.separator)))}
        if widths == {width} and '"' not in joined and self.separator != LOOSE:
            return split(joined, self.separator)
        cells: list[str] = []
        for line, row in zip(lines, map(split, rows, repeat(self.separator)), strict=True):
            cells += row[:width] if len(row) == width or fits(row, width) else self._mended(line)
        return cells

    def __call__(self, wanted: Mapping[int, Words]) -> dict[int, Numbers]:
        width = len(self.headings)
        columns = {index: np.empty(len(self.lines)) for index in wanted}
        step = _CHUNK // width + 1
        for start in range(0, len(self.lines), step):
            lines = self.lines[start : start + step]
            cells = self._cells(lines.tolist())
            for index, words in wanted.items():
                heading = self.headings[index].strip()
                numbers = self.parser.numbers(heading, cells[index::width], lines, words)
                columns[index][start : start + step] = numbers
        self.parser.check_decimal()
        return columns
