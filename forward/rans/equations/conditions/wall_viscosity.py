"""Wall functions for nut: the value at the wall that makes the two-point shear stress right."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.equations.conditions.base import Rule, Side
from eddylearn.forward.rans.equations.conditions.wall_law import (
    SUBLAYER_EDGE,
    WALL_CONSTANTS,
    beyond_sublayer,
    shear_rate,
    wall_units,
)

_ITERATIONS = 12
_SOLVER_KEYS = ("maxIter", "tolerance")  # of OpenFOAM's own iteration
_SMOOTH_LIMIT = 2.25  # roughness heights in wall units, between which a wall is transitional
_ROUGH_LIMIT = 90.0


def _log_law(side: Side) -> Scalar:
    y_plus = jnp.maximum(wall_units(side), side[SUBLAYER_EDGE])
    return side.nu * (y_plus * side["kappa"] / jnp.log(side["E"] * y_plus) - 1)


def _roughness_shift(height: Scalar, constant: Scalar) -> Scalar:
    """Cebeci and Bradshaw's drop in kappa u+, for a `height` in wall units."""
    height = jnp.maximum(height, _SMOOTH_LIMIT)
    capped = jnp.minimum(height, _ROUGH_LIMIT)
    progress = (capped - _SMOOTH_LIMIT) / (_ROUGH_LIMIT - _SMOOTH_LIMIT)
    phase = jnp.log(capped / _SMOOTH_LIMIT) / jnp.log(_ROUGH_LIMIT / _SMOOTH_LIMIT)
    return jnp.log(progress + constant * height) * jnp.sin(0.5 * jnp.pi * phase)


def _rough_intercept(side: Side) -> Scalar:
    """What replaces E."""
    height = wall_units(side) * side["Ks"] / side.faces.distance
    return side["E"] * jnp.exp(-_roughness_shift(height, side["Cs"]))


def _rough_log_law(side: Side) -> Scalar:
    """OpenFOAM limits the change in each iteration, which leaves a floor of half the viscosity."""
    y_plus = wall_units(side)
    logarithm = jnp.log(jnp.maximum(_rough_intercept(side) * y_plus, 1 + 1e-4))
    return side.nu * jnp.maximum(y_plus * side["kappa"] / logarithm - 1, 0.5)


def _foundation_rough_log_law(side: Side) -> Scalar:
    intercept = _rough_intercept(side)
    y_plus = jnp.maximum(wall_units(side), jnp.e / intercept)
    return side.nu * jnp.maximum(y_plus * side["kappa"] / jnp.log(intercept * y_plus) - 1, 0.0)


def _cell_reynolds(side: Side) -> Scalar:
    """u+ y+, which is known without the friction velocity."""
    return shear_rate(side) * side.faces.distance**2 / side.nu + 1e-12


def _root(product: Callable[[Scalar], Scalar], target: Scalar, start: Scalar) -> Scalar:
    """Where a rising, positive function meets `target`: Newton's method in the logarithms."""

    def improve(x: Scalar, _: None) -> tuple[Scalar, None]:
        value, slope = jax.jvp(product, (x,), (x,))
        return x * jnp.exp(jnp.clip(jnp.log(target / value) * value / slope, -2.0, 2.0)), None

    # One step from the root carries the root's derivative, so the loop need not.
    root = jax.lax.stop_gradient(jax.lax.scan(improve, start, length=_ITERATIONS)[0])
    return improve(root, None)[0]


def _spalding(side: Side) -> Scalar:
    def product(u_plus: Scalar) -> Scalar:
        x = side["kappa"] * u_plus
        return u_plus * (u_plus + (jnp.expm1(x) - x - x**2 / 2 - x**3 / 6) / side["E"])

    reynolds = _cell_reynolds(side)
    u_plus = _root(product, reynolds, jnp.minimum(jnp.sqrt(reynolds), 25.0))
    return side.nu * (reynolds / u_plus**2 - 1)


def _blended(side: Side) -> Scalar:
    def product(y_plus: Scalar) -> Scalar:
        # The floor removes the logarithm's zero, deep in the sublayer where it has no weight.
        outer = jnp.maximum(jnp.log(side["E"] * y_plus), 1.0) / side["kappa"]
        return y_plus**2 * (1 + (y_plus / outer) ** side["n"]) ** (-1 / side["n"])

    reynolds = _cell_reynolds(side)
    return side.nu * (_root(product, reynolds, jnp.sqrt(reynolds)) ** 2 / reynolds - 1)


def _velocity_log_law(side: Side, shift: Callable[[Scalar], Scalar] = jnp.zeros_like) -> Scalar:
    def product(y_plus: Scalar) -> Scalar:
        logarithm = jnp.log(side["E"] * y_plus) - shift(y_plus)
        return y_plus * jnp.maximum(logarithm, 0.1) / side["kappa"]

    reynolds = _cell_reynolds(side)
    y_plus = _root(product, reynolds, jnp.sqrt(reynolds))
    return side.nu * beyond_sublayer(side, y_plus) * jnp.maximum(y_plus**2 / reynolds - 1, 0.0)


def _rough_velocity_log_law(side: Side) -> Scalar:
    relative = side["roughnessHeight"] * side["roughnessFactor"] / side.faces.distance
    return _velocity_log_law(
        side, lambda y_plus: _roughness_shift(relative * y_plus, side["roughnessConstant"])
    )


Rule(
    "nutk",
    ("nut",),
    ("nutkWallFunction", "nutWallFunction"),
    "the log law, with the friction velocity from k",
    options=WALL_CONSTANTS,
    apply=_log_law,
)
Rule(
    "nutk_rough",
    ("nut",),
    ("nutkRoughWallFunction",),
    "the log law from k, over sand-grain roughness",
    options={**WALL_CONSTANTS, "Ks": None, "Cs": None},
    by_face=("Ks", "Cs"),
    apply=_rough_log_law,
)
Rule(
    "nutk_rough_foundation",
    ("nut",),
    ("nutkRoughWallFunction",),
    "the Foundation's: nut may fall to zero, and stays finite inside the roughness",
    options={**WALL_CONSTANTS, "Ks": None, "Cs": None},
    by_face=("Ks", "Cs"),
    apply=_foundation_rough_log_law,
    foundation=True,
)
Rule(
    "nutU",
    ("nut",),
    ("nutUWallFunction",),
    "the log law, with the friction velocity from U",
    options=WALL_CONSTANTS,
    apply=_velocity_log_law,
)
Rule(
    "nutU_rough",
    ("nut",),
    ("nutURoughWallFunction",),
    "the log law from U, over sand-grain roughness",
    options={
        **WALL_CONSTANTS,
        "roughnessHeight": None,
        "roughnessConstant": None,
        "roughnessFactor": None,
    },
    harmless=_SOLVER_KEYS,
    apply=_rough_velocity_log_law,
)
Rule(
    "spalding",
    ("nut",),
    ("nutUSpaldingWallFunction", "nutSpalartAllmarasWallFunction"),
    "Spalding's profile, for any y+",
    options=WALL_CONSTANTS,
    harmless=_SOLVER_KEYS,
    apply=_spalding,
)
Rule(
    "blended",
    ("nut",),
    ("nutUBlendedWallFunction",),
    "a blend of the linear and logarithmic laws, for any y+",
    options={**WALL_CONSTANTS, "n": 4.0},
    apply=_blended,
)
