"""Wall functions that set a variable, and the production of k, in the cells next to a wall."""

from collections.abc import Mapping, Sequence

import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Bool, Float

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.equations.conditions import rule_for
from eddylearn.forward.rans.equations.conditions.base import Group, Side
from eddylearn.forward.rans.finite_volume.grid import Array

DEFAULT_OPTIONS = {
    **rule_for("epsilon", "wall_function").options,
    **rule_for("omega", "wall_function").options,
}


class WallFunctions(struct.PyTreeNode):
    """A cell with several wall faces takes the mean of what they impose."""

    groups: tuple[Group, ...]
    counts: dict[str, Float[Array, "cells"]]  # by variable: the faces that impose it
    imposed: Bool[Array, "cells"]  # where any variable is

    def impose(
        self, name: str, field: Scalar, nu: Scalar, known: Mapping[str, Scalar | Tensor]
    ) -> Scalar:
        """A variable by cell, with the wall cells' values replaced."""
        if name not in self.counts:
            return field
        by_face = [
            (group, group.rule.impose(Side(group, nu, known)))
            for group in self.groups
            if group.field == name and group.rule.impose
        ]
        return _averaged(by_face, self.counts[name], field)

    def production(self, rate: Scalar, nu: Scalar, known: Mapping[str, Scalar | Tensor]) -> Scalar:
        """The production of k by cell, with the wall cells' values replaced."""
        for name, count in self.counts.items():
            by_face = [
                (group, group.rule.production(Side(group, nu, {**known, "production": rate})))
                for group in self.groups
                if group.field == name and group.rule.production
            ]
            rate = _averaged(by_face, count, rate) if by_face else rate
        return rate


def _averaged(by_face: Sequence[tuple[Group, Scalar]], count: Scalar, field: Scalar) -> Scalar:
    field = jnp.where(count > 0, 0.0, field)
    for group, values in by_face:
        field = field.at[group.cells].add(values / count[group.cells])
    return field


def build_wall_functions(groups: Sequence[Group], n_cells: int) -> WallFunctions | None:
    imposing = tuple(group for group in groups if group.rule.impose)
    if not imposing:
        return None
    counts = {group.field: np.zeros(n_cells) for group in imposing}
    for group in imposing:
        counts[group.field] += np.bincount(group.cells, minlength=n_cells)
    return WallFunctions(imposing, dict(counts), np.any(list(counts.values()), axis=0))
