"""A flow's boundary conditions as arrays over the nodes."""

import operator
from collections.abc import Mapping, Sequence
from typing import Self

import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Bool, Float

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.rans.equations.conditions import rule_for
from eddylearn.forward.rans.equations.conditions.base import TRANSPORTED, Group, Side, role_of
from eddylearn.forward.rans.equations.conditions.wall_law import (
    SUBLAYER_EDGE,
    WALL_CONSTANTS,
    sublayer_edge,
)
from eddylearn.forward.rans.finite_volume.grid import (
    Array,
    Grid,
    boundary_patches,
    patch_nodes,
    velocity_axes,
)
from eddylearn.forward.rans.flow import Condition, Flow

# Transported variables vanish at resolved walls, where their ratios and roots must stay finite.
_TURBULENCE_FLOOR = 1e-20


def conditions(flow: Flow, field: str) -> list[tuple[slice, Condition]]:
    """The nodes of each patch with the field's condition there."""
    mirror = Condition({"U": "slip", "nut": "calculated"}.get(field, "zero_gradient"))
    nodes = patch_nodes(flow.mesh)
    return [
        (
            nodes[patch.name],
            mirror if patch.kind == "symmetry" else flow.boundaries[patch.name][field],
        )
        for patch in boundary_patches(flow.mesh)
    ]


def node_mask(flow: Flow, field: str, kind: str, n_nodes: int) -> Bool[np.ndarray, "nodes"]:
    """Which nodes have a condition of this kind."""
    mask = np.zeros(n_nodes, bool)
    for nodes, condition in conditions(flow, field):
        mask[nodes] = condition.kind == kind
    return mask


def node_data(flow: Flow, field: str, n_nodes: int) -> Float[np.ndarray, "nodes *components"]:
    """The `value` of each node's condition; zero in cells."""
    values = np.zeros((n_nodes, 3) if field == "U" else n_nodes)
    for nodes, condition in conditions(flow, field):
        values[nodes] = condition.value
    return np.maximum(values, _TURBULENCE_FLOOR) if role_of(field) == TRANSPORTED else values


class Prescribed(struct.PyTreeNode):
    """Where one scalar is fixed; elsewhere a node takes the value of its cell, or of a rule."""

    always: Bool[Array, "nodes"]
    anchored: Bool[Array, "nodes"]  # fixed, or under a rule that fixes it at times
    value: Float[Array, "nodes"]

    @classmethod
    def build(cls, flow: Flow, field: str, n_nodes: int, axis: int | None = None) -> Self:
        anchored = np.zeros(n_nodes, bool)
        for nodes, condition in conditions(flow, field):
            anchored[nodes] = rule_for(field, condition.kind).anchors
        values = node_data(flow, field, n_nodes)
        always = node_mask(flow, field, "fixed", n_nodes)
        return cls(always, anchored, values if axis is None else values[:, axis])

    def apply(self, field: Scalar, *, positive: bool = False) -> Scalar:
        # A quotient's derivative divides by the square, which float32 must still hold.
        floor = 1e3 * float(jnp.finfo(self.value.dtype).tiny) ** 0.5
        return jnp.where(
            self.always, jnp.maximum(self.value, floor) if positive else self.value, field
        )


def apply_rules(
    groups: Sequence[Group], nu: Scalar, known: Mapping[str, Scalar | Tensor], field: Scalar
) -> Scalar:
    """`field`, a scalar or a vector on the nodes, with each group's rule applied to its faces."""
    for group in groups:
        assert group.rule.apply is not None
        values = group.rule.apply(Side(group, nu, {**known, group.field: field}))
        field = replace_on(group, field, values)
    return field


def replace_on(group: Group, field: Scalar | Tensor, values: Scalar | Tensor) -> Scalar:
    if isinstance(field, Tensor):
        parts = field.components.items()
        return Tensor({index: replace_on(group, part, values[index]) for index, part in parts})
    return field.at[group.nodes].set(values, unique_indices=True, indices_are_sorted=True)


def _options(
    flow: Flow, field: str, kind: str, n_nodes: int
) -> dict[str, Float[np.ndarray, "nodes"]]:
    defaults = rule_for(field, kind).options
    options = {name: np.full(n_nodes, value, float) for name, value in defaults.items()}
    for nodes, condition in conditions(flow, field):
        for name, value in condition.options.items() if condition.kind == kind else ():
            require_choice(f"An option of the condition {kind} for {field}", name, options)
            options[name][nodes] = value
    if WALL_CONSTANTS.keys() <= options.keys():
        for nodes, condition in conditions(flow, "nut"):
            for name in WALL_CONSTANTS.keys() & condition.options.keys():
                options[name][nodes] = condition.options[name]
        options[SUBLAYER_EDGE] = sublayer_edge(options["kappa"], options["E"])
    return options


def build_groups(flow: Flow, grid: Grid, field: str) -> tuple[Group, ...]:
    """One group for each kind of the field's conditions that has a formula."""
    groups = []
    for kind in sorted({condition.kind for _, condition in conditions(flow, field)}):
        rule = rule_for(field, kind)
        nodes = np.flatnonzero(node_mask(flow, field, kind, grid.n_nodes)).astype(np.int32)
        if not len(nodes) or not (rule.apply or rule.impose):
            continue
        options = {k: v[nodes] for k, v in _options(flow, field, kind, grid.n_nodes).items()}
        if missing := [name for name, values in options.items() if np.isnan(values).any()]:
            subject = f"The condition {kind} for {field} is incomplete."
            raise InputError(subject, ", ".join(missing), "none", "add it to the options")
        faces = grid.n_internal_faces + nodes - grid.n_cells
        values = node_data(flow, field, grid.n_nodes)[nodes]
        group = Group(
            field=field,
            kind=kind,
            nodes=nodes,
            cells=grid.home[nodes],
            normal=(grid.area * (1 / grid.magnitude)).map(operator.itemgetter(faces)),
            distance=1 / grid.delta[faces],
            depth=grid.volume[grid.home[nodes]] / grid.magnitude[faces],
            value=Tensor.vector(values, velocity_axes(flow.mesh)) if field == "U" else values,
            options=dict(options),
        )
        groups.append(group)
    return tuple(groups)
