"""Boundary conditions as arrays over the nodes."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from flax import struct

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.finite_volume.grid import boundary_patches, patch_nodes
from eddylearn.forward.rans.flow import Condition, Flow

# k and epsilon vanish at resolved walls, where their ratio and roots must stay finite.
_TURBULENCE_FLOOR = 1e-20


def conditions(flow: Flow, field: str) -> list[tuple[slice, Condition]]:
    """The nodes of each patch with the field's condition there."""
    mirror = Condition({"U": "slip", "nut": "calculated"}.get(field, "zero_gradient"))  # type: ignore[arg-type]
    nodes = patch_nodes(flow.mesh)
    return [
        (
            nodes[patch.name],
            mirror if patch.kind == "symmetry" else flow.boundaries[patch.name][field],
        )
        for patch in boundary_patches(flow.mesh)
    ]


def node_mask(flow: Flow, field: str, kind: str, n_nodes: int) -> np.ndarray:
    """Which nodes have a condition of this kind."""
    mask = np.zeros(n_nodes, bool)
    for nodes, condition in conditions(flow, field):
        mask[nodes] = condition.kind == kind
    return mask


class Prescribed(struct.PyTreeNode):
    """Where one scalar is given; elsewhere a node takes the value of its cell."""

    always: Any
    on_inflow: Any  # None if no patch is inletOutlet
    value: Any

    @classmethod
    def build(cls, flow: Flow, field: str, n_nodes: int, axis: int | None = None) -> Self:
        value = np.zeros(n_nodes)
        for nodes, condition in conditions(flow, field):
            given = np.asarray(condition.value, float)
            value[nodes] = given[..., axis] if axis is not None and given.ndim else given
        if field in ("k", "epsilon", "omega"):
            value = np.maximum(value, _TURBULENCE_FLOOR)
        on_inflow = node_mask(flow, field, "inlet_outlet", n_nodes)
        always = node_mask(flow, field, "fixed", n_nodes)
        return cls(always, on_inflow if on_inflow.any() else None, value)

    def apply(self, field: Scalar, inflow: Scalar = False) -> Scalar:
        given = self.always if self.on_inflow is None else self.always | (self.on_inflow & inflow)
        return jnp.where(given, self.value, field)
