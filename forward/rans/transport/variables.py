"""The quantities that models transport, and the common form through which they convert."""

from collections.abc import Callable
from typing import NamedTuple

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.flow import Condition

CMU = 0.09


class Turbulence(NamedTuple):
    """What every model can state and start from. The time scale is k over epsilon."""

    k: Scalar
    time_scale: Scalar
    eddy_viscosity: Scalar


class Variable(NamedTuple):
    """A positive field that a model transports.

    Attributes:
        name: of OpenFOAM's file.
        dimensions: as that file gives them.
        resolved: the condition on a wall whose viscous sublayer the mesh resolves.
        modelled: the condition on a wall whose first cell lies in the logarithmic layer.
        sublayer: of the viscosity and the wall distance: the size to which the variable is
            bound to rise towards a wall, which a first guess has to respect.
    """

    name: str
    dimensions: str
    from_common: Callable[[Turbulence], Scalar]
    resolved: Condition = Condition("fixed")
    modelled: Condition = Condition("zero_gradient")
    sublayer: Callable[[Scalar, Scalar], Scalar] = lambda nu, y: 0.0


K = Variable("k", "[0 2 -2 0 0 0 0]", lambda common: common.k)
EPSILON = Variable(
    "epsilon",
    "[0 2 -3 0 0 0 0]",
    lambda common: common.k / common.time_scale,
    resolved=Condition("wall_function", options={"lowReCorrection": 1.0}),
    modelled=Condition("wall_function"),
)
OMEGA = Variable(
    "omega",
    "[0 0 -1 0 0 0 0]",
    lambda common: 1 / (CMU * common.time_scale),
    resolved=Condition("wall_function"),
    modelled=Condition("wall_function"),
    sublayer=lambda nu, y: 80 * nu / y**2,
)
