"""Wall functions for k, epsilon and omega."""

import jax.numpy as jnp

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.equations.conditions.base import Rule, Side, mix
from eddylearn.forward.rans.equations.conditions.wall_law import (
    WALL_CONSTANTS,
    beyond_sublayer,
    friction_velocity,
    shear_rate,
    wall_units,
)

_LEAST_K = 1e-15  # OpenFOAM's


def _low_reynolds_k(side: Side) -> Scalar:
    y_plus = wall_units(side)
    outer = side["Ck"] / side["kappa"] * jnp.log(y_plus) + side["Bk"]
    s = y_plus / side["C"]
    # 1/(1 + s)^2 + 2 s - 1, in a form that does not cancel as s vanishes.
    inner = 2400 / (side["Ceps2"] * side["C"]) ** 2 * (s / (1 + s)) ** 2 * (3 + 2 * s)
    k_plus = mix(beyond_sublayer(side, y_plus), outer, inner)
    return jnp.maximum(k_plus * friction_velocity(side) ** 2, _LEAST_K)


def _log_shear(side: Side) -> Scalar:
    return friction_velocity(side) / (side["kappa"] * side.faces.distance)


def _log_production(side: Side) -> Scalar:
    return (side.on_face("nut") + side.nu) * shear_rate(side) * _log_shear(side)


def _logarithmic(side: Side, switching: Scalar) -> Scalar:
    """The log law's share, which is all of it unless the wall function is `switching`."""
    return jnp.where(switching, beyond_sublayer(side, wall_units(side)), 1.0)


def _epsilon(side: Side) -> Scalar:
    inner = 2 * side.nu * side.inside("k") / side.faces.distance**2
    outer = friction_velocity(side) ** 2 * _log_shear(side)
    return mix(_logarithmic(side, side["lowReCorrection"] > 0), outer, inner)


def _epsilon_production(side: Side) -> Scalar:
    return _logarithmic(side, side["lowReCorrection"] > 0) * _log_production(side)


def _viscous_omega(side: Side) -> Scalar:
    return 6 * side.nu / (side["beta1"] * side.faces.distance**2)


def _omega(side: Side) -> Scalar:
    inner = _viscous_omega(side)
    outer = _log_shear(side) / jnp.sqrt(side["Cmu"])
    switched = mix(beyond_sublayer(side, wall_units(side)), outer, inner)
    return jnp.where(side["blended"] > 0, jnp.hypot(inner, outer), switched)


def _omega_production(side: Side) -> Scalar:
    return _logarithmic(side, side["blended"] == 0) * _log_production(side)


def _foundation_blend(side: Side) -> tuple[Scalar, Scalar]:
    """The log law's share, and the wall stress that it is given."""
    y_plus = wall_units(side)
    blended = side["blended"] > 0
    exponential = -jnp.expm1(-y_plus / (11 * side["Cmu"] ** 0.25))
    turbulent = friction_velocity(side) ** 2
    stress = mix(jnp.where(blended, exponential, 1.0), turbulent, side.nu * shear_rate(side))
    return jnp.where(blended, exponential, beyond_sublayer(side, y_plus)), stress


def _foundation_omega(side: Side) -> Scalar:
    share, stress = _foundation_blend(side)
    outer = jnp.sqrt(stress / side["Cmu"]) / (side["kappa"] * side.faces.distance)
    return mix(share, outer, _viscous_omega(side))


def _foundation_production(side: Side) -> Scalar:
    """The sublayer keeps the model's own production."""
    share, stress = _foundation_blend(side)
    y_plus = wall_units(side)
    # The floor removes the logarithm's zero, at y+ = 0.1, where the production would be infinite.
    u_plus = jnp.maximum(jnp.abs(jnp.log(side["E"] * y_plus)), 1.0) / side["kappa"]
    friction = shear_rate(side) * side.faces.distance / u_plus
    outer = stress * friction**2 / (side.nu * side["kappa"]) / y_plus
    return mix(share, outer, side.inside("production"))


Rule(
    "low_reynolds",
    ("k",),
    ("kLowReWallFunction",),
    "a value at the wall, for any y+",
    options={**WALL_CONSTANTS, "Ceps2": 1.9, "Ck": -0.416, "Bk": 8.366, "C": 11.0},
    apply=_low_reynolds_k,
)
Rule(
    "wall_function",
    ("epsilon",),
    ("epsilonWallFunction",),
    "the log law; with `lowReCorrection`, as in the Foundation's releases, the sublayer's too",
    options={**WALL_CONSTANTS, "lowReCorrection": 0.0},
    switches=("lowReCorrection",),
    impose=_epsilon,
    production=_epsilon_production,
)
Rule(
    "wall_function",
    ("omega",),
    ("omegaWallFunction",),
    "the viscous and logarithmic values, blended or switched",
    options={**WALL_CONSTANTS, "beta1": 0.075, "blended": 1.0},
    switches=("blended",),
    impose=_omega,
    production=_omega_production,
)
Rule(
    "wall_function_foundation",
    ("omega",),
    ("omegaWallFunction",),
    "the Foundation's: switched unless `blended`, with a production of its own",
    options={**WALL_CONSTANTS, "beta1": 0.075, "blended": 0.0},
    switches=("blended",),
    impose=_foundation_omega,
    production=_foundation_production,
    foundation=True,
)
