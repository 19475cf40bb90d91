"""A cheap copy of a flow, on which a closure can take its first steps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Float, Int

from eddylearn.forward.mesh.coarsen import coarsened
from eddylearn.forward.rans.finite_volume.grid import varying_axes
from eddylearn.forward.rans.flow import Condition, Flow

Values = Float[np.ndarray, "items ..."]


def _averaged(
    parents: Int[np.ndarray, " items"], sizes: Float[np.ndarray, " items"], values: Values
) -> Values:
    sums = np.zeros((parents.max() + 1, *values.shape[1:]))
    np.add.at(sums, parents, (values.T * sizes).T)
    return (sums.T / np.bincount(parents, sizes)).T


def coarse_flow(flow: Flow, factor: int) -> tuple[Flow, Callable[[Values], Values]]:
    """The flow at the same flow rate on a coarser mesh, and what takes cell values to that mesh."""
    mesh = flow.mesh
    across = max(set(range(3)) - set(varying_axes(mesh)), default=2)
    coarse, cells, faces = coarsened(mesh, factor, across)
    restricted = partial(_averaged, cells, mesh.volumes)

    def on_patch(patch: str, field: str, condition: Condition) -> Condition:
        areas = np.linalg.norm(mesh.face_areas[mesh.patch(patch).faces], axis=1)

        def averaged(value: Values | float, *shape: int) -> Values | float:
            if np.ndim(value) <= len(shape):
                return value
            return _averaged(faces[patch], areas, np.broadcast_to(value, (len(areas), *shape)))

        value = averaged(condition.value, 3) if field == "U" else averaged(condition.value)
        options = {name: averaged(option) for name, option in condition.options.items()}
        return Condition(condition.kind, value, options)

    boundaries = {
        patch: {field: on_patch(patch, field, each) for field, each in conditions.items()}
        for patch, conditions in flow.boundaries.items()
    }
    start = flow.start and {name: restricted(values) for name, values in flow.start.items()}
    copy = replace(flow, mesh=coarse, boundaries=boundaries, start=start)
    if flow.mean_velocity is not None:
        x, y, z = np.multiply(flow.mean_velocity, mesh.volumes.sum() / coarse.volumes.sum())
        copy = replace(copy, mean_velocity=(x, y, z))
    return copy, restricted
