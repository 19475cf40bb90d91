"""Far fields and openings, through which fluid may pass either way."""

import jax.numpy as jnp

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.equations.conditions.base import TRANSPORTED, Rule, Side, mix

_CONVECTED = ("U", TRANSPORTED, "nut")
_FREESTREAM_ITERATIONS = 3


def _inlet_outlet(side: Side) -> Scalar | Tensor:
    return mix(side.inflow, side.faces.value, side.inside())


def _outlet_inlet(side: Side) -> Scalar | Tensor:
    return mix(side.inflow, side.inside(), side.faces.value)


def _leaving(velocity: Tensor, normal: Tensor) -> Scalar:
    """1 where the flow leaves along the normal, 1/2 where it grazes and 0 where it enters."""
    return 0.5 + 0.5 * velocity.inner(normal) / jnp.sqrt(velocity.inner(velocity) + 1e-30)


def _freestream_velocity(side: Side) -> Tensor:
    """The blend depends on the direction of its own result."""
    velocity = side.faces.value
    for _ in range(_FREESTREAM_ITERATIONS):
        velocity = mix(_leaving(velocity, side.faces.normal), side.inside(), side.faces.value)
    return velocity


def _freestream_pressure(side: Side) -> Scalar:
    return mix(_leaving(side.on_face("U"), side.faces.normal), side.faces.value, side.inside())


def _normal_inflow(side: Side) -> Tensor:
    normal = side.faces.normal
    slip = side.inside() - side.faces.value
    return side.inside() - (slip - normal * slip.inner(normal)) * side.inflow


def _total_pressure(side: Side) -> Scalar:
    velocity = side.on_face("U")
    return side.faces.value - 0.5 * side.inflow * velocity.inner(velocity)


def _extrapolated_pressure(side: Side) -> Scalar:
    """The gradient that turns the cell's velocity without pressure into the face's.

    The cell's gradient, which is known with no step to this face, depends on the step in turn.
    """
    faces = side.faces
    excess = (side.inside("U") - side.on_face("U")).inner(faces.normal)
    slope = side.inside("grad(p)").inner(faces.normal) + excess / side.inside("mobility")
    return side.inside() + slope * faces.distance / (1 - faces.distance / faces.depth)


Rule(
    "inlet_outlet",
    _CONVECTED,
    ("inletOutlet",),
    "fixed where fluid enters, zero gradient where it leaves",
    value_key="inletValue",
    apply=_inlet_outlet,
    open=True,
)
Rule(
    "outlet_inlet",
    (*_CONVECTED, "p"),
    ("outletInlet",),
    "fixed where fluid leaves, zero gradient where it enters",
    value_key="outletValue",
    apply=_outlet_inlet,
    anchors=True,
)
Rule(
    "freestream_velocity",
    ("U",),
    ("freestreamVelocity",),
    "from fixed to zero gradient, by the angle of the flow",
    value_key="freestreamValue",
    apply=_freestream_velocity,
)
Rule(
    "freestream_pressure",
    ("p",),
    ("freestreamPressure",),
    "from zero gradient to fixed, by the angle of the flow",
    value_key="freestreamValue",
    apply=_freestream_pressure,
    anchors=True,
)
Rule(
    "normal_inflow",
    ("U",),
    ("pressureInletOutletVelocity",),
    "zero gradient, but fluid enters with the given tangential velocity, or none",
    value_key="tangentialVelocity",
    apply=_normal_inflow,
    open=True,
)
Rule(
    "total_pressure",
    ("p",),
    ("totalPressure",),
    "p0, less the dynamic pressure where fluid enters",
    value_key="p0",
    harmless=("rho", "psi", "gamma"),  # of compressible flow
    apply=_total_pressure,
    anchors=True,
)
Rule(
    "extrapolated_pressure",
    ("p",),
    ("fixedFluxExtrapolatedPressure",),
    "the gradient that keeps the flux of the velocity's condition",
    apply=_extrapolated_pressure,
)
