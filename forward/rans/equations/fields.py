"""The fields of a solved flow, as observations and reports read them."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from eddylearn.forward.closure.base import Closure, Features, anisotropy
from eddylearn.forward.closure.tensor import SYMMETRIC_ORDER, Tensor
from eddylearn.forward.interface import ClosureOutput
from eddylearn.forward.rans.equations.nodes import features, node_values, reynolds_stress
from eddylearn.forward.rans.equations.residual import traction
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.support.compilation import compiled

_VECTOR_ORDER = ((0,), (1,), (2,))


class Fields(NamedTuple):
    """Values on the nodes: the cells in the mesh's order, then the boundary faces.

    Attributes:
        U: (nodes, 3).
        p: kinematic and, as in OpenFOAM, including 2/3 k.
        tau: the Reynolds stress, (nodes, 6): xx, xy, xz, yy, yz, zz.
        wall_stress: the viscous and turbulent force per area on the boundary; zero in cells.
    """

    U: Any
    p: Any
    k: Any
    nut: Any
    tau: Any
    wall_stress: Any


def node_fields(system: System, closure: Closure, weights: jax.Array, state: jax.Array) -> Fields:
    grid, size = system.grid, system.grid.n_nodes
    flow, pressure = node_values(system, state)
    stress = reynolds_stress(system, closure, weights, flow)
    twice_strain = (flow.velocity_gradient + flow.velocity_gradient.T).deviatoric()
    tau = Tensor.isotropic(2 / 3 * flow.k) - twice_strain * stress.nut + stress.nonlinear
    force = traction(system, flow, stress).stack(_VECTOR_ORDER, len(grid.owner))
    on_boundary = (-force / grid.magnitude[:, None])[grid.n_internal_faces :]
    return Fields(
        U=flow.velocity.stack(_VECTOR_ORDER, size),
        p=pressure,
        k=flow.k,
        nut=stress.nut,
        tau=tau.stack(SYMMETRIC_ORDER, size),
        wall_stress=jnp.pad(on_boundary, ((grid.n_cells, 0), (0, 0))),
    )


compiled_fields = compiled(node_fields)


@compiled
def cell_features(system: System, state: jax.Array) -> tuple[Features, jax.Array]:
    """The closure's view of each cell, and k."""
    assert system.transport is not None
    flow = node_values(system, state)[0]
    on_nodes = (features(system.transport, flow), flow.k)
    return jax.tree.map(lambda value: value[: system.grid.n_cells], on_nodes)


def closure_output(
    closure: Closure, local: Features, k: jax.Array, weights: jax.Array
) -> ClosureOutput:
    g, production, _ = closure(weights, local)
    return ClosureOutput(
        anisotropy=anisotropy(g, local).deviatoric().stack(SYMMETRIC_ORDER, len(k)),
        k=k,
        g=jnp.stack([jnp.broadcast_to(value, k.shape) for value in g], axis=1),
        production=jnp.broadcast_to(production, k.shape),
    )
