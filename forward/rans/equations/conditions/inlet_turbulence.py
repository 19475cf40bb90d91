"""Turbulence that enters with the fluid, from an intensity and a mixing length."""

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.equations.conditions.base import Rule, Side, mix

_LEAST = 1e-15  # keeps the variables positive where the fluid is at rest


def intensity_k(intensity: Scalar, speed_squared: Scalar) -> Scalar:
    return 1.5 * intensity**2 * speed_squared


def from_mixing_length(field: str, k: Scalar, length: Scalar, cmu: Scalar) -> Scalar:
    """Epsilon or omega."""
    omega = k**0.5 / (cmu**0.25 * length)
    return cmu * k * omega if field == "epsilon" else omega


def _intensity(side: Side) -> Scalar:
    velocity = side.on_face("U")
    k = intensity_k(side["intensity"], velocity.inner(velocity))
    return mix(side.inflow, k + _LEAST, side.inside())


def _mixing_length(side: Side) -> Scalar:
    k = side.on_face("k")
    value = from_mixing_length(side.faces.field, k, side["mixingLength"], side["Cmu"])
    return mix(side.inflow, value + _LEAST, side.inside())


Rule(
    "intensity",
    ("k",),
    ("turbulentIntensityKineticEnergyInlet",),
    options={"intensity": None},
    apply=_intensity,
)
for _field, _quantity in (("epsilon", "DissipationRate"), ("omega", "Frequency")):
    Rule(
        "mixing_length",
        (_field,),
        (f"turbulentMixingLength{_quantity}Inlet",),
        options={"mixingLength": None, "Cmu": 0.09},
        apply=_mixing_length,
    )
