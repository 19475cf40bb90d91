"""What stands in square brackets: exponents of the SI base units, or units by name."""

import math
import re
from typing import NamedTuple

Exponents = tuple[float, ...]  # of mass, length and time; those that follow only if not zero


class Units(NamedTuple):
    """A value in these units, times `factor`, is in SI."""

    exponents: Exponents
    factor: float = 1.0


DIMENSIONLESS: Exponents = (0, 0, 0)
LENGTH: Exponents = (0, 1, 0)
VELOCITY: Exponents = (0, 1, -1)
VISCOSITY: Exponents = (0, 2, -1)
ENERGY: Exponents = (0, 2, -2)  # per mass; also kinematic pressure
FLOW_RATE: Exponents = (0, 3, -1)
PASCAL: Exponents = (1, -1, -2)
FIELD_DIMENSIONS: dict[str, Exponents] = {
    "U": VELOCITY,
    "p": ENERGY,
    "k": ENERGY,
    "R": ENERGY,
    "epsilon": (0, 2, -3),
    "omega": (0, 0, -1),
    "nut": VISCOSITY,
    "nuTilda": VISCOSITY,
}
_NAMES: dict[Exponents, dict[str, float]] = {
    DIMENSIONLESS: {"1": 1, "%": 0.01, "rad": 1, "rot": math.tau, "deg": math.pi / 180},
    (1, 0, 0): {"kg": 1, "g": 1e-3, "mass": 1},
    LENGTH: {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "length": 1},
    (0, 0, 1): {"s": 1, "ms": 1e-3, "us": 1e-6, "min": 60, "hr": 3600, "day": 86400, "time": 1},
    (0, 0, -1): {"Hz": 1, "rpm": math.tau / 60, "rate": 1, "turbulentOmega": 1},
    (0, 2, 0): {"area": 1},
    (0, 3, 0): {"l": 1e-3, "L": 1e-3, "ml": 1e-6, "volume": 1},
    VELOCITY: {"velocity": 1},
    (0, 1, -2): {"acceleration": 1},
    VISCOSITY: {"St": 1e-4, "cSt": 1e-6, "kinematicViscosity": 1, "turbulentViscosity": 1},
    ENERGY: {"kinematicPressure": 1, "turbulentKineticEnergy": 1, "ReynoldsStress": 1},
    (0, 2, -3): {"turbulentEpsilon": 1},
    FLOW_RATE: {"volumetricFlux": 1},
    (1, -3, 0): {"density": 1},
    (1, 1, -2): {"N": 1},
    (1, 2, -2): {"J": 1},
    (1, 2, -3): {"W": 1},
    PASCAL: {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "atm": 101325, "pressure": 1},
    (1, -1, -1): {"cP": 1e-3, "dynamicViscosity": 1},
}
_UNITS = {
    name: Units(exponents, factor)
    for exponents, factors in _NAMES.items()
    for name, factor in factors.items()
}
_FACTOR = re.compile(r"\s*([*/]?)\s*([A-Za-z%]+|1)(?:\s*\^\s*(-?\d(?:\.\d+)?))?\s*")
_EXPONENTS = re.compile(r"(?:\s*-?\d{1,2}(?:\.\d*)?(?=\s|$)){5,7}\s*")


def parse_units(text: str) -> Units | None:
    """`0 2 -1 0 0 0 0`, `m^2/s` or `cSt`; None if it is not understood."""
    if _EXPONENTS.fullmatch(text):
        numbers = tuple(map(float, text.split()))
        return Units(numbers if any(numbers[3:]) else numbers[:3])
    if len(text) > 60 or _FACTOR.sub("", text).strip():
        return None
    exponents = DIMENSIONLESS
    factor = 1.0
    for sign, name, raised in _FACTOR.findall(text):
        if name not in _UNITS:
            return None
        power = float(raised or 1) * (-1 if sign == "/" else 1)
        unit = _UNITS[name]
        exponents = tuple(a + power * b for a, b in zip(exponents, unit.exponents, strict=True))
        factor *= unit.factor**power
    return Units(exponents, factor)


def spell(exponents: Exponents) -> str:
    """As OpenFOAM writes them."""
    padded = (*exponents, 0, 0, 0, 0)[:7]
    return "[" + " ".join(f"{exponent + 0:g}" for exponent in padded) + "]"
