"""From lines of text to columns of numbers."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Int

from eddylearn.forward.observations.readers.file import File, Numbers, Words

SPACE = " "  # any run of white space
LOOSE = ", "  # any run of white space and commas
NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
EMPTY = ("", "nan", "-nan", "+nan", "-nan(ind)", "na", "n/a", "#n/a", "null", "none", "-", "--")
_CHUNK = 200_000  # cells that are held as text at once
_NOT_PLAIN = re.compile(r"[^-+0-9.eE \n]")
_UNGROUPED = re.compile(r"^(?! *[-+]?[1-9][0-9]{0,2},[0-9]{3} *$)[^,\n]*,", re.M)
_LONG_EXPONENT = re.compile(r"([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})")  # Fortran drops the E
_AS_PYTHON = str.maketrans(",dD", ".ee")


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
            joined = joined.replace(",", ".")
        try:
            if _NOT_PLAIN.search(joined):
                raise ValueError
            values = np.array(joined.split("\n"), float)
        except ValueError:
            values = self._with_gaps(joined, words)
        if len(bad := np.flatnonzero(np.isinf(values))):
            remedy = "correct it, leave it empty, or start the line with # to skip it"
            found = repr(cells[bad[0]].strip()[:200])
            raise self.file.error(lines[bad[0]], f"a number under {heading}", found, remedy)
        return values

    @staticmethod
    def _with_gaps(joined: str, words: Words) -> Numbers:
        """Infinite where a cell is neither a number, nor empty, nor one of `words`."""
        known = dict.fromkeys(EMPTY, np.nan) | dict(words)

        def number(cell: str) -> float:
            if cell in known:
                return known[cell]
            if NUMBER.fullmatch(cell):
                return float(cell.translate(_AS_PYTHON) if "d" in cell else cell)
            fortran = _LONG_EXPONENT.fullmatch(cell)
            return float("e".join(fortran.groups())) if fortran else np.inf

        return np.array(list(map(number, map(str.strip, joined.lower().split("\n")))))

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

    def __call__(self, wanted: Mapping[int, Words]) -> dict[int, Numbers]:
        width = len(self.headings)
        columns = {index: np.empty(len(self.lines)) for index in wanted}
        step = _CHUNK // width + 1
        for start in range(0, len(self.lines), step):
            lines = self.lines[start : start + step]
            cells: list[str] = []
            for line in lines.tolist():
                row = split(self.text[line - 1], self.separator)
                if len(row) != width:
                    row = row[:width] if fits(row, width) else self._mended(line)
                cells += row
            for index, words in wanted.items():
                heading = self.headings[index].strip()
                numbers = self.parser.numbers(heading, cells[index::width], lines, words)
                columns[index][start : start + step] = numbers
        self.parser.check_decimal()
        return columns
