"""The released, simpler view of a heading. The readers use `headings`."""

from typing import NamedTuple

from eddylearn.forward.observations.readers.headings import parse_heading
from eddylearn.forward.observations.readers.names import ALL, COORDINATES, dimension_of
from eddylearn.forward.observations.readers.units import (
    LENGTHS,
    NO_UNIT,
    PRESSURES,
    SPEEDS,
    SQUARES,
    is_unit,
    plain_unit,
)

__all__ = [
    "ALL",
    "COORDINATES",
    "NO_UNIT",
    "PRESSURES",
    "UNITS",
    "Column",
    "column_of",
    "is_unit",
    "plain_unit",
]

UNITS = {"length": LENGTHS, "speed": SPEEDS, "square": SQUARES, "none": {}}


class Column(NamedTuple):
    quantity: str
    uncertainty: bool = False
    unit: str = ""

    @property
    def dimension(self) -> str:
        return dimension_of(self.quantity)


def column_of(heading: str) -> Column | None:
    """None for a heading that means nothing here, or that says more than a Column can hold."""
    parsed = parse_heading(heading)
    if parsed is None or parsed.factor != 1 or parsed.role == "rms":
        return None
    reference = parsed.reference and parsed.reference + "2" * (parsed.dimension == "square")
    return Column(parsed.quantity, parsed.role == "uncertainty", parsed.unit or reference)
