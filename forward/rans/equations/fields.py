"""The fields of a solved flow, as observations and reports read them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure, Features, Weights, anisotropy
from eddylearn.forward.closure.tensor import SYMMETRIC_ORDER, Tensor
from eddylearn.forward.interface import ClosureOutput
from eddylearn.forward.rans.equations.nodes import (
    features,
    kinetic_energy,
    node_values,
    reynolds_stress,
)
from eddylearn.forward.rans.equations.residual import traction
from eddylearn.forward.rans.equations.system import State, System
from eddylearn.forward.rans.finite_volume.grid import Array
from eddylearn.forward.support.compilation import compiled

_VECTOR_ORDER = ((0,), (1,), (2,))


class Fields(NamedTuple):
    """Values on the nodes: the cells in the mesh's order, then the boundary faces.

    Attributes:
        p: kinematic and, as in OpenFOAM, including 2/3 k.
        k: an estimate, if the transport model has none.
        tau: the Reynolds stress: xx, xy, xz, yy, yz, zz.
        wall_stress: the viscous and turbulent force per area on the boundary; zero in cells.
    """

    U: Float[Array, "nodes 3"]
    p: Float[Array, "nodes"]
    k: Float[Array, "nodes"]
    nut: Float[Array, "nodes"]
    tau: Float[Array, "nodes 6"]
    wall_stress: Float[Array, "nodes 3"]


def node_fields(system: System, closure: Closure, weights: Weights, state: State) -> Fields:
    grid = system.grid
    size = grid.n_nodes
    flow, pressure = node_values(system, state)
    stress = reynolds_stress(system, closure, weights, flow)
    k = kinetic_energy(system.transport, flow)
    twice_strain = (flow.velocity_gradient + flow.velocity_gradient.T).deviatoric()
    tau = Tensor.isotropic(2 / 3 * k) - twice_strain * stress.nut + stress.nonlinear
    force = traction(system, flow, stress).stack(_VECTOR_ORDER, len(grid.owner))
    on_boundary = (-force / grid.magnitude[:, None])[grid.n_internal_faces :]
    return Fields(
        U=flow.velocity.stack(_VECTOR_ORDER, size),
        p=pressure,
        k=k,
        nut=stress.nut,
        tau=tau.stack(SYMMETRIC_ORDER, size),
        wall_stress=jnp.pad(on_boundary, ((grid.n_cells, 0), (0, 0))),
    )


compiled_fields = compiled(node_fields)


def velocity_and_stress(fields: Fields) -> Float[jax.Array, "nodes 9"]:
    return jnp.concatenate([fields.U, fields.tau], axis=1)


@compiled
def cell_features(system: System, state: State) -> tuple[Features, Float[jax.Array, "cells"]]:
    """The closure's view of each cell, and k."""
    assert system.transport is not None
    flow = node_values(system, state)[0]
    on_nodes = (features(system.transport, flow), kinetic_energy(system.transport, flow))
    return jax.tree.map(lambda value: value[: system.grid.n_cells], on_nodes)


def closure_output(
    closure: Closure, local: Features, k: Float[jax.Array, "cells"], weights: Weights
) -> ClosureOutput:
    g, production, destruction = closure(weights, local)
    return ClosureOutput(
        anisotropy=anisotropy(g, local).deviatoric().stack(SYMMETRIC_ORDER, len(k)),
        k=k,
        g=jnp.stack([jnp.broadcast_to(value, k.shape) for value in g], axis=1),
        production=jnp.broadcast_to(production, k.shape),
        destruction=jnp.broadcast_to(destruction, k.shape),
    )
