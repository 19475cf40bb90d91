"""What a table's column headings mean: the quantity, whether it is an uncertainty, and the unit."""

import re
from typing import NamedTuple

COORDINATES = ("x", "y", "z")
ALL = "all"  # an uncertainty column that names no quantity


def _aliases() -> dict[str, str]:
    names = {"p": "p", "pressure": "p", "k": "k", "tke": "k", "cf": "Cf", "cp": "Cp"}
    names |= dict.fromkeys(("valid", "isvalid"), "valid") | dict.fromkeys(
        ("mask", "flag", "flags"), "mask"
    )
    for i, (axis, letter) in enumerate(zip("xyz", "uvw", strict=True)):
        positions = (axis, f"{axis}coordinate", f"{axis}position", f"{axis}pos", f"points{i}")
        names |= dict.fromkeys((*positions, f"position{axis}", f"pos{axis}"), axis)
        speeds = (
            letter,
            f"u{axis}",
            f"v{axis}",
            f"{axis}velocity",
            f"velocity{axis}",
            f"velocity{letter}",
        )
        for speed in (*speeds, f"vel{axis}"):
            names |= dict.fromkeys(
                (speed, f"{speed}mean", f"mean{speed}", f"{speed}avg"), f"U{axis}"
            )
        names[f"u:{i}"] = f"U{axis}"  # ParaView's; a bare u1 could count from 0 or from 1
        for other, second in list(zip("xyz", "uvw", strict=True))[i:]:
            stresses = (
                letter + second,
                f"r{letter}{second}",
                f"r{axis}{other}",
                f"tau{axis}{other}",
            )
            names |= dict.fromkeys(stresses, f"R{axis}{other}")
    return names


_ALIASES = _aliases()
_UNCERTAINTY = r"(?:sigma|\u03c3|uncertainty|unc|stderr|stdev|stddev|std|sd|error|err)"
_BRACKETED = re.compile(r"(.+?)\s*[\[({](.*)[\])}]")
_JOINT = re.compile(r"\s+in\s+|\s*[/,]\s*|[\s_]+")  # between a name and its unit

_LENGTHS = {
    "m": 1.0,
    "cm": 1e-2,
    "mm": 1e-3,
    "um": 1e-6,
    "\u03bcm": 1e-6,
    "in": 0.0254,
    "ft": 0.3048,
}
_SPEEDS = {
    f"{name}{per}": f for name, f in _LENGTHS.items() for per in ("/s", "s-1", "_s", "ps", "/sec")
}
_SQUARES = {
    form.format(name): factor**2
    for name, factor in _LENGTHS.items()
    for form in ("{}2/s2", "{}2s-2", "({}/s)2", "{}2_s2")
}
UNITS = {"length": _LENGTHS, "speed": _SPEEDS | {"km/h": 1 / 3.6}, "square": _SQUARES, "none": {}}
PRESSURES = {"pa": 1.0, "kpa": 1e3, "hpa": 1e2, "mbar": 1e2, "bar": 1e5}
NO_UNIT = ("", "-", "1")


class Column(NamedTuple):
    quantity: str
    uncertainty: bool = False
    unit: str = ""

    @property
    def dimension(self) -> str:
        if self.quantity in COORDINATES:
            return "length"
        if self.quantity.startswith("U"):
            return "speed"
        return "square" if self.quantity in ("p", "k") or self.quantity.startswith("R") else "none"


def plain_unit(text: str) -> str:
    return re.sub(r"[\s^*.\u00b7]", "", text.strip().strip("[]").lower())


def is_unit(text: str) -> bool:
    unit = plain_unit(text)
    known = [*NO_UNIT, *PRESSURES, "%", "px", *(name for units in UNITS.values() for name in units)]
    return unit in known or (unit[1:-1] in known and unit[0] == "(")


def _named(name: str) -> Column | None:
    key = re.sub(r"[\s_'<>.()-]", "", name.lower())
    if quantity := _ALIASES.get(key) or _ALIASES.get(key.replace("points:", "points")):
        return None if "'" in name and quantity.startswith("U") else Column(quantity)  # u' is not u
    match = re.fullmatch(rf"(?:{_UNCERTAINTY}|d)(.+)|(.*?){_UNCERTAINTY}", key)
    if re.fullmatch(_UNCERTAINTY, key):
        return Column(ALL, uncertainty=True)
    quantity = _ALIASES.get(match[1] or match[2]) if match else None
    return Column(quantity, uncertainty=True) if quantity and quantity not in COORDINATES else None


def column_of(heading: str) -> Column | None:
    """None for a heading that means nothing here."""
    heading = heading.strip().strip("\"'").strip() if heading.count("'") != 1 else heading.strip()
    if column := _named(heading):
        return column
    if (match := _BRACKETED.fullmatch(heading)) and (column := column_of(match[1])):
        return column._replace(unit=column.unit or plain_unit(match[2]))
    for joint in reversed(list(_JOINT.finditer(heading))):
        column, unit = _named(heading[: joint.start()]), heading[joint.end() :]
        if column and (is_unit(unit) or "/" in joint[0]):
            return column._replace(unit=plain_unit(unit))
    return None
