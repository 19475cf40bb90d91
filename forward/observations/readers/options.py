"""What a user can say about a file of measurements."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from eddylearn.forward.errors import InputError, require_choice, require_integer, require_number
from eddylearn.forward.observations.readers.headings import FRICTION_VELOCITY, reference_key
from eddylearn.forward.observations.readers.names import COORDINATES, MEASURED

CASE_OPTIONS = (  # of a table, but of no use without a case
    "patches",
    "direction",
    "reference_velocity",
    "reference_pressure",
    "reference_point",
    "average",
)
_POSITIVE = ("length_scale", "velocity_scale", "friction_velocity", "density", "uncertainty")


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if several else [value]


def _require(name: str, valid: bool, expected: str, value: object) -> None:
    if not valid:
        raise InputError(f"{name} is not valid.", expected, repr(value)[:200], f"change {name}")


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What settles an ambiguous table.

    Attributes:
        decimal: `.` or `,`.
        length_scale, velocity_scale: the case's units in one of the table's, for columns such
            as `x/h` or `x [px]`. Where there are none, they replace the conversion of known units.
        scales: references by name, such as `{h: 0.028, u_tau: 0.05}`, where a table has several.
        friction_velocity: short for `scales: {u_tau: ...}`.
        density: divides pressures and stresses that are in pascals.
        masked: the value, 0 or 1, with which a `mask`, `flag` or `status` column marks bad rows.
        missing: numbers that stand for an empty cell.
        zone: titles, or numbers from 1, or `all`.
        columns: a heading for each column, or new headings by the old. None leaves a column out.
        quantities: the only ones to use.
        station: coordinates that have no column: `{x: 0.056}` in the case's units, or text as a
            comment would have it, `x/h=2`. A number alone is x.
        x, y, z: short for `station`.
        origin: where the table's origin lies in the case.
        ignore_lines: lines to pass over, counted from 1.
        uncertainty: of values that have none in the table, in the case's units.
    """

    decimal: str | None = None
    length_scale: float | None = None
    velocity_scale: float | None = None
    density: float | None = None
    masked: int | None = None
    scales: Mapping[str, float] | None = None
    friction_velocity: float | None = None
    missing: float | Sequence[float] | None = None
    zone: str | float | Sequence[str | float] | None = None
    columns: Sequence[str | None] | Mapping[str | int, str | None] | None = None
    quantities: str | Sequence[str] | None = None
    station: Mapping[str, float] | str | float | None = None
    x: float | None = None
    y: float | None = None
    z: float | None = None
    origin: Sequence[float] | None = None
    ignore_lines: int | Sequence[int] | None = None
    uncertainty: float | None = None

    def __post_init__(self) -> None:
        require_choice("decimal", self.decimal, (None, ".", ","))
        require_choice("masked", self.masked, (None, 0, 1))
        for name in _POSITIVE:
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), 0, 1e100)
        named = self.scales is None or isinstance(self.scales, Mapping)
        _require("scales", named, "numbers by name, such as {h: 0.028}", self.scales)
        for name, size in (self.scales or {}).items():
            require_number(f"scales.{name}", size, 0, 1e100)
        for quantity in as_list(self.quantities):
            require_choice("quantities", quantity, MEASURED)
        for line in as_list(self.ignore_lines):
            require_integer("ignore_lines", line, 1)
        _require("missing", all(map(_is_finite, as_list(self.missing))), "numbers", self.missing)
        zones = all(isinstance(zone, str | Real) for zone in as_list(self.zone))
        _require("zone", zones, "a title, a number, a list of them, or all", self.zone)
        origin = as_list(self.origin)
        placed = len(origin) in (0, 2, 3) and all(map(_is_finite, origin))
        _require("origin", placed, "[x, y, z]", self.origin)
        position = self.position
        placed = set(position) <= set(COORDINATES) and all(map(_is_finite, position.values()))
        _require("station", placed, "numbers for x, y or z, such as {x: 0.056}", position)
        self._check_columns()

    def _check_columns(self) -> None:
        if isinstance(self.columns, str):
            names = self.columns.split("," if "," in self.columns else None)
            object.__setattr__(self, "columns", [name.strip() for name in names])
        given = self.columns.values() if isinstance(self.columns, Mapping) else self.columns
        valid = all(name is None or isinstance(name, str) for name in as_list(given))
        _require("columns", valid, "headings, such as [y, Ux] or {Position: y}", self.columns)

    @property
    def position(self) -> dict[str, Any]:
        """The coordinates that are given as numbers."""
        short = {name: getattr(self, name) for name in COORDINATES}
        position = {name: value for name, value in short.items() if value is not None}
        if isinstance(self.station, Mapping):
            return position | {str(name).lower(): value for name, value in self.station.items()}
        if self.station is None or isinstance(self.station, str):
            return position
        return position | {"x": self.station}

    @property
    def references(self) -> dict[str, float]:
        named = {reference_key(str(name)): size for name, size in (self.scales or {}).items()}
        return named | (
            {FRICTION_VELOCITY: self.friction_velocity} if self.friction_velocity else {}
        )


def table_options(subject: object, given: Mapping[str, Any]) -> TableOptions:
    """Passes over `CASE_OPTIONS`, and refuses any other that it does not know."""
    known = [field.name for field in fields(TableOptions)]
    for name in given:
        if name not in (*known, *CASE_OPTIONS):
            close = difflib.get_close_matches(str(name), [*known, *CASE_OPTIONS], 1)
            raise InputError(
                f"The settings of {subject} do not fit.",
                "settings among " + ", ".join([*known, *CASE_OPTIONS]),
                repr(name)[:200],
                f"did you mean {close[0]}?" if close else "correct it",
            )
    return TableOptions(**{name: given[name] for name in known if name in given})
