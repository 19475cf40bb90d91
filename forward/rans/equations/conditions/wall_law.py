"""The law of the wall, as all wall functions use it."""

import jax.numpy as jnp
import numpy as np

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.equations.conditions.base import Side

# All wall functions on a patch take these from nut's, as in OpenFOAM.
WALL_CONSTANTS = {"Cmu": 0.09, "kappa": 0.41, "E": 9.8}
SUBLAYER_EDGE = "yPlusLam"  # an option that is derived from them
_EDGE_WIDTH = 0.02  # relative; Newton's method would chatter on a sharp switch of laws


def sublayer_edge(kappa: Scalar, intercept: Scalar) -> Scalar:
    """The y+ at which the linear and logarithmic laws meet."""
    edge = 11.0
    for _ in range(30):
        edge = np.log(np.maximum(intercept * edge, 1.0)) / kappa
    return edge


def friction_velocity(side: Side) -> Scalar:
    """From k, as if it were in equilibrium."""
    return side["Cmu"] ** 0.25 * jnp.sqrt(side.inside("k"))


def wall_units(side: Side) -> Scalar:
    """The y+ of the cell's centre, by that friction velocity."""
    return friction_velocity(side) * side.faces.distance / side.nu


def shear_rate(side: Side) -> Scalar:
    slip = side.inside("U") - side.on_face("U")
    return jnp.sqrt(slip.inner(slip) + 1e-30) / side.faces.distance


def beyond_sublayer(side: Side, y_plus: Scalar) -> Scalar:
    """0 under the linear law and 1 under the logarithmic one."""
    return jnp.clip(0.5 + (y_plus / side[SUBLAYER_EDGE] - 1) / _EDGE_WIDTH, 0.0, 1.0)
