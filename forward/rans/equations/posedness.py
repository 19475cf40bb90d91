"""Where a closure makes a solved flow's momentum equation ill posed."""

import jax
import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure, Weights, anisotropy
from eddylearn.forward.closure.tangent import least_over_waves, stiffness
from eddylearn.forward.closure.tensor import Tensor
from eddylearn.forward.rans.equations.nodes import features, node_values, transport_with
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.support.compilation import compiled


@compiled
def _moduli(
    system: System, closure: Closure, weights: Weights, state: Float[jax.Array, " unknowns"]
) -> tuple[Float[jax.Array, "cells 3 3 3 3"], Tensor]:
    flow = node_values(system, state)[0]
    transport = transport_with(system, closure, weights)

    def stress(gradient: Tensor) -> Tensor:
        local = features(transport, flow._replace(velocity_gradient=gradient))
        return anisotropy(closure(weights, local).g, local) * (2 * transport.scales(flow).k)

    moduli = stiffness(stress, flow.velocity_gradient)[: system.grid.n_cells]
    return moduli, flow.velocity_gradient.map(lambda value: value[:0])


def tangent_viscosity(
    system: System, closure: Closure, weights: Weights, state: Float[np.ndarray, " unknowns"]
) -> Float[np.ndarray, " cells"]:
    """The least viscosity, molecular and turbulent, that a short wave feels in each cell."""
    if system.transport is None:
        return np.full(system.grid.n_cells, float(system.viscosity))
    moduli, gradient = _moduli(system, closure, weights, state)
    space_axes = sorted({derivative for derivative, _ in gradient.components})
    return float(system.viscosity) + least_over_waves(np.asarray(moduli), space_axes, system.axes)
