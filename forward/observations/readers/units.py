"""Units of measurement, and their sizes in SI."""

import re
from typing import Literal, NamedTuple

Kind = Literal["length", "speed", "square", "pressure", "pixel", "percent", "none"]


class Unit(NamedTuple):
    kind: Kind
    size: float = 1.0


def _spelled(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


LENGTHS = _spelled(
    {
        "m metre metres meter meters": 1.0,
        "cm centimetre centimetres centimeter centimeters": 1e-2,
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "um \u03bcm micron microns micrometres micrometers": 1e-6,
        "km": 1e3,
        "in inch inches": 0.0254,
        "mil mils thou": 2.54e-5,
        "ft foot feet": 0.3048,
    }
)
SPEEDS = {
    f"{name}{per}": size
    for name, size in LENGTHS.items()
    for per in ("/s", "s-1", "_s", "ps", "/sec", "/second", "persecond", "_per_s")
} | _spelled({"km/h kph": 1 / 3.6, "mph": 0.44704, "fps": 0.3048, "knots": 1852 / 3600})
SQUARES = {
    form.format(name): size**2
    for name, size in LENGTHS.items()
    for form in ("{}2/s2", "{}2s-2", "({}/s)2", "{}2_s2", "{}2/sec2")
} | {"j/kg": 1.0}
PRESSURES = _spelled(
    {
        "pa n/m2 pascal pascals": 1.0,
        "kpa": 1e3,
        "hpa mbar": 1e2,
        "bar": 1e5,
        "psi": 6894.757293168,
        "psf": 47.880258980,
    }
)
NO_UNIT = ("", "-", "1")

_SIZES: dict[Kind, dict[str, float]] = {
    "length": LENGTHS,
    "speed": SPEEDS,
    "square": SQUARES,
    "pressure": PRESSURES,
    "percent": _spelled({"% percent": 1.0}),
    "none": dict.fromkeys((*NO_UNIT, "--", "dimensionless", "nondimensional", "none"), 1.0),
}
_UNITS = {name: Unit(kind, size) for kind, sizes in _SIZES.items() for name, size in sizes.items()}
_PIXELS = re.compile(r"\(?(?:px|pix|pixels?)2?(?:/(?:frames?|dt|s|sec)2?)?(?:\)2)?")


def plain_unit(text: str) -> str:
    return re.sub(r"[\s^*.\u00b7]", "", text.strip().strip("[]").lower())


def unit_of(text: str) -> Unit | None:
    """None for what is not a unit."""
    name = plain_unit(text)
    if name.startswith("(") and name.endswith(")"):
        name = name[1:-1]
    return Unit("pixel") if _PIXELS.fullmatch(name) else _UNITS.get(name)


def is_unit(text: str) -> bool:
    return unit_of(text) is not None
