"""Measurement tables as laboratories save them. What is ambiguous is refused, never guessed."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eddylearn.forward.errors import InputError, require_choice, require_number
from eddylearn.forward.observations.readers.columns import (
    ALL,
    COORDINATES,
    NO_UNIT,
    PRESSURES,
    UNITS,
    Column,
    column_of,
    is_unit,
    plain_unit,
)
from eddylearn.forward.observations.readers.text import read_lines

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 500  # lines
_SPREADSHEET_ERROR = r"N/A|DIV/0!|REF!|VALUE!|NUM!|NAME\?|NULL!|##+[,;\t]"
_COMMENT = re.compile(rf'\s*"?(#(?!{_SPREADSHEET_ERROR})|%|//|!|ZONE\b)', re.I)
_HEADER_PREFIX = re.compile(r"\s*(?:[#%!/]+|VARIABLES\s*=)?[ ]*", re.I)
_SPACED_HEADING = re.compile(r'"[^"]*"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))*|\S+')
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_MASKED = {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_AS_PYTHON = str.maketrans(",dD", ".ee")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What settles an ambiguous table.

    Attributes:
        decimal: `.` or `,`.
        length_scale, velocity_scale: the case's units in one of the table's, for columns such
            as `x/h` or `x [px]`. They replace the conversion of known units too.
        density: divides pressures and stresses that are in pascals.
        masked: the value, 0 or 1, with which a `mask` or `flag` column marks bad rows.
    """

    decimal: str | None = None
    length_scale: float | None = None
    velocity_scale: float | None = None
    density: float | None = None
    masked: int | None = None

    def __post_init__(self) -> None:
        require_choice("decimal", self.decimal, (None, ".", ","))
        require_choice("masked", self.masked, (None, 0, 1))
        for name in ("length_scale", "velocity_scale", "density"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name))


class Table(NamedTuple):
    """Columns by quantity, in the case's units, with NaN where a cell is masked."""

    coordinates: dict[str, np.ndarray]
    values: dict[str, np.ndarray]
    uncertainties: dict[str, np.ndarray]
    lines: np.ndarray
    notes: list[str]


def problem_at(path: Path, line: int, expected: str, found: str, remedy: str) -> InputError:
    return InputError(f"{path}, line {line}, cannot be read.", expected, found[:200], remedy)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _headings(line: str, separator: str) -> list[str]:
    prefix = _HEADER_PREFIX.match(line)
    line = line[prefix.end() :] if prefix and prefix[0].strip() else line
    return _SPACED_HEADING.findall(line) if separator == " " else _split(line, separator)


def _is_measured(column: Column) -> bool:
    return not column.uncertainty and column.quantity not in (*COORDINATES, "valid", "mask")


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The last line before the numbers that names a coordinate and a measured quantity."""
    header = None
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        if header and not _COMMENT.match(line) and re.match(r'[\s",;|]*[-+.,]?[0-9]', line):
            break
        for separator in _SEPARATORS if len(line) < 10_000 else ():
            headings = _headings(line, separator)
            columns = [column for h in headings if len(h) < 80 and (column := column_of(h))]
            if any(c.quantity in COORDINATES for c in columns) and any(map(_is_measured, columns)):
                header = index, separator, headings
                break
    if header is None:
        first = next((line for line in lines if line.strip()), "")
        raise InputError(
            f"{path} has no header that names its columns.",
            "a line such as x,y,Ux,Uy (also z, Uz, p, k, Cf, Cp, Rxx ... Rzz, sigma_Ux)",
            f"a first line {first[:80]!r}" if first else "an empty file",
            "add or correct the header",
        )
    return header


def _rows(lines: list[str], header: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines[header + 1 :], header + 2):
        if line.strip(f' \t",;{separator}') and not _COMMENT.match(line) and line != lines[header]:
            yield number, _split(line, separator)


def _check_decimal(
    path: Path, cells: list[list[str]], lines: list[int], decimal: str | None
) -> None:
    def first(mark: str, grouped: bool = True) -> tuple[int, str] | None:
        hits = (
            (lines[row], cell)
            for column in cells
            for row, cell in enumerate(column)
            if mark in cell and (grouped or not _GROUPED.fullmatch(cell))
        )
        return next(hits, None)

    comma, point = first(","), first(".")
    wrong = {".": comma, ",": point, None: comma if point else None}[decimal]
    if wrong:
        remedy = "use one decimal mark throughout, without thousands separators"
        raise problem_at(path, wrong[0], "one kind of decimal mark", repr(wrong[1]), remedy)
    if comma and decimal is None and first(",", grouped=False) is None:
        found = f"{comma[1]!r}, whose comma could also separate thousands"
        raise problem_at(
            path, comma[0], "an unambiguous number", found, "set decimal: ',' if it is not"
        )


def _numbers(path: Path, heading: str, cells: list[str], lines: list[int]) -> np.ndarray:
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if _NUMBER.fullmatch(cell):
            values[row] = float(cell.translate(_AS_PYTHON))
        elif cell.lower() not in _MASKED:
            values[row] = np.inf
    if len(bad := np.flatnonzero(np.isinf(values))):
        remedy = "correct it, leave it empty, or start the line with # to skip it"
        raise problem_at(
            path, lines[bad[0]], f"a number under {heading}", repr(cells[bad[0]]), remedy
        )
    return values


def _factor(path: Path, line: int, column: Column, options: TableOptions) -> float:
    """Takes a column to the case's units, which are SI as far as named units go."""
    scale, unit, dimension = options.velocity_scale, column.unit, column.dimension
    if dimension == "square" and unit in PRESSURES and options.density:
        return PRESSURES[unit] / options.density
    given = {"length": options.length_scale, "speed": scale, "square": scale and scale**2}.get(
        dimension
    )
    if unit not in (*PRESSURES, "%") and (factor := given or UNITS[dimension].get(unit)):
        return factor
    if unit in NO_UNIT:
        return 1.0
    option = (
        "density"
        if unit in PRESSURES
        else "length_scale"
        if dimension == "length"
        else "velocity_scale"
    )
    remedy = f"set {option} for this file, or give the column in the case's units"
    raise problem_at(path, line, f"an SI unit for {column.quantity}", repr(unit), remedy)


def _bad_rows(
    path: Path, line: int, flags: dict[str, np.ndarray], options: TableOptions
) -> np.ndarray | bool:
    bad = ~(flags["valid"] > 0) if "valid" in flags else False
    if "mask" in flags and (options.masked is not None or flags["mask"].any()):
        if options.masked is None:
            found = "a mask column, in which programs differ over what 1 means"
            raise problem_at(
                path, line, "a known mask", found, "set masked: 1 or 0, the value of bad rows"
            )
        bad = bad | ((flags["mask"] != 0) == bool(options.masked))
    return bad


def read_table(path: Path, options: TableOptions | None = None) -> Table:
    options, text = options or TableOptions(), read_lines(path)
    header, separator, headings = _find_header(path, text)
    while not headings[-1].strip():
        headings.pop()
    columns = {
        i: column for i, h in enumerate(headings) if len(h) < 80 and (column := column_of(h))
    }
    unused = [h.strip() for i, h in enumerate(headings) if i not in columns and h.strip()]
    notes = [f"{path.name}: the columns {', '.join(unused)} are not used."] if unused else []
    if len({column[:2] for column in columns.values()}) < len(columns):
        raise problem_at(
            path, header + 1, "each quantity once", text[header], "remove or rename one"
        )

    lines: list[int] = []
    cells: dict[int, list[str]] = {i: [] for i in columns}
    for number, row in _rows(text, header, separator):
        if len(row) < len(headings) or any(cell.strip() for cell in row[len(headings) :]):
            remedy = "complete the row; with decimal commas, separate the columns by semicolons"
            raise problem_at(
                path, number, f"{len(headings)} columns", f"{len(row)}: {text[number - 1]}", remedy
            )
        if (
            not lines
            and all(is_unit(row[i]) for i in columns)
            and any(re.search("[a-z-]", row[i]) for i in columns)
        ):
            units = {i: re.sub(r"^\((.*)\)$", r"\1", plain_unit(row[i])) for i in columns}
            columns = {
                i: column._replace(unit=units[i] or column.unit) for i, column in columns.items()
            }
            continue
        lines.append(number)
        for i, column_cells in cells.items():
            column_cells.append(row[i].strip())
    if not lines:
        raise problem_at(
            path, header + 1, "rows of numbers below the header", "none", "add the data"
        )
    numbers = {i: _numbers(path, headings[i].strip(), cells[i], lines) for i in columns}
    _check_decimal(path, list(cells.values()), lines, options.decimal)
    return _assemble(
        path, header + 1, {columns[i]: numbers[i] for i in columns}, np.array(lines), options, notes
    )


def _assemble(
    path: Path,
    header: int,
    numbers: dict[Column, np.ndarray],
    lines: np.ndarray,
    options: TableOptions,
    notes: list[str],
) -> Table:
    """Convert units, apply masks, and pair each quantity with its uncertainty."""
    flags = {c.quantity: values for c, values in numbers.items() if c.quantity in ("valid", "mask")}
    bad, table = _bad_rows(path, header, flags, options), Table({}, {}, {}, lines, notes)
    for column, values in numbers.items():
        if column.quantity in COORDINATES:
            table.coordinates[column.quantity] = values * _factor(path, header, column, options)
        elif _is_measured(column):
            table.values[column.quantity] = np.where(
                bad, np.nan, values * _factor(path, header, column, options)
            )
            errors = [
                c for name in (column.quantity, ALL) for c in numbers if c[:2] == (name, True)
            ]
            if errors:
                unit = column._replace(unit=errors[0].unit or column.unit)
                table.uncertainties[column.quantity] = numbers[errors[0]] * _factor(
                    path, header, unit, options
                )

    measured = ~np.isnan(list(table.values.values())).all(axis=0)
    for name, values in table.coordinates.items():
        if len(lost := np.flatnonzero(measured & np.isnan(values))):
            raise problem_at(
                path, lines[lost[0]], f"a value of {name}", "none", "fill it in, or delete the row"
            )
    for name, values in table.uncertainties.items():
        if len(lost := np.flatnonzero(~np.isnan(table.values[name]) & ~(values > 0))):
            expected = f"a positive uncertainty of {name}"
            raise problem_at(path, lines[lost[0]], expected, str(values[lost[0]]), "correct it")
    if masked := int(np.isnan(list(table.values.values())).sum()):
        notes.append(f"{path.name}: {masked} masked values are left out.")
    return table
