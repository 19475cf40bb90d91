"""Values at points, in cells and on walls, and forces on patches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.spatial import KDTree

from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.observations.operators.observables import Observable, Sum, WeightedSum
from eddylearn.forward.rans.finite_volume.grid import (
    boundary_faces,
    build_grid,
    node_positions,
    patch_nodes,
    varying_axes,
)


class Component(NamedTuple):
    field: str
    column: int = 0
    width: int = 1


QUANTITIES = {
    **{f"U{axis}": Component("U", i, 3) for i, axis in enumerate("xyz")},
    "p": Component("p"),
    "k": Component("k"),
    **{
        f"R{ij}": Component("tau", i, 6)
        for i, ij in enumerate(("xx", "xy", "xz", "yy", "yz", "zz"))
    },
}
_STARTS = 4  # walks from further cells find points behind thin walls


@dataclass(frozen=True, eq=False)
class Sites:
    """For each point, the nodes and weights that interpolate to it, and whether it was found."""

    nodes: Int[np.ndarray, "points terms"]
    weights: Float[np.ndarray, "points terms"]
    found: Bool[np.ndarray, " points"]

    def __getitem__(self, rows: Int[np.ndarray, " rows"]) -> "Sites":
        return Sites(self.nodes[rows], self.weights[rows], self.found[rows])

    def groups(self) -> Int[np.ndarray, " points"]:
        """A number from 0 for each point, shared by those in one cell or between two wall faces."""
        keys = self.nodes[:, 0].astype(np.int64) * (self.nodes.max() + 1) + self.nodes[:, -1]
        return np.unique(keys, return_inverse=True)[1]

    def observe(self, quantity: str, scale: float = 1.0) -> WeightedSum:
        field, index, width = QUANTITIES[quantity]
        return WeightedSum(field, self.nodes * width + index, self.weights * scale)


def in_cells(cells: Int[np.ndarray, " points"]) -> Sites:
    return Sites(cells[:, None], np.ones((len(cells), 1)), np.ones(len(cells), bool))


class Prober:
    """Finds points in one mesh. Coordinates along which nothing varies are ignored."""

    def __init__(self, mesh: PolyMesh) -> None:
        self.mesh = mesh
        self.axes = list(varying_axes(mesh))
        self.walls = [patch.name for patch in mesh.patches if patch.kind == "wall"]
        self._grid = build_grid(mesh)
        self._positions = node_positions(mesh)

    @cached_property
    def _planes(
        self,
    ) -> tuple[Float[np.ndarray, "cells slots axes"], Float[np.ndarray, "cells slots"]]:
        """Each cell's outward normals, and offsets from its centre."""
        grid = self._grid
        faces = np.stack(grid.faces, 1)
        sign = np.sign(grid.outward).T
        area, near, far = (
            np.stack([vector[(axis,)] for axis in self.axes], axis=1)[faces]
            for vector in (grid.area, grid.from_owner, grid.from_neighbour)
        )
        normals = sign[..., None] * area / grid.magnitude[faces][..., None]
        offsets = (normals * np.where(sign[..., None] > 0, near, far)).sum(axis=2)
        return normals, np.where(sign == 0, 1.0, offsets)

    def _walk(
        self, points: Float[np.ndarray, "points axes"], cells: Int[np.ndarray, " points"]
    ) -> tuple[Int[np.ndarray, " points"], Bool[np.ndarray, " points"]]:
        """Cross the face that each point lies furthest behind, until it lies behind none."""
        normals, offsets = self._planes
        centres = self.mesh.centres[:, self.axes]
        across = np.stack(self._grid.across, axis=1)[: self.mesh.n_cells]
        faces = np.stack(self._grid.faces, axis=1)
        passable = faces < self.mesh.n_internal_faces  # not boundaries, nor cyclics
        cells = cells.copy()
        inside = np.zeros(len(points), bool)
        active = np.arange(len(points))
        for _ in range(4 * int(self.mesh.n_cells**0.5) + 20):
            here = cells[active]
            beyond = np.einsum("psi,pi->ps", normals[here], points[active] - centres[here])
            beyond = beyond - offsets[here] * (1 + np.where(passable[here], 1e-9, 0.05))
            inside[active] = beyond.max(axis=1) <= 0
            beyond = np.where(passable[here], beyond, 0.0)
            moving = beyond.max(axis=1) > 0
            active = active[moving]
            cells[active] = across[here[moving], beyond[moving].argmax(axis=1)]
            if not len(active):
                break
        return cells, inside

    def at_points(self, points: Float[np.ndarray, "points 3"]) -> Sites:
        """The containing cell's value, plus its gradient times the offset."""
        local = points[:, self.axes]
        centres = self.mesh.centres[:, self.axes]
        cells = np.zeros(len(points), int)
        found = np.zeros(len(points), bool)
        tree = KDTree(centres)
        for attempt in range(_STARTS):
            if len(lost := np.flatnonzero(~found)):
                start = tree.query(local[lost], [min(3**attempt, len(centres))])[1][:, 0]
                cells[lost], found[lost] = self._walk(local[lost], start)
        offset = local - centres[cells]
        slopes = np.stack(
            [
                sum(weights[(axis,)][cells] * offset[:, i] for i, axis in enumerate(self.axes))
                for weights in self._grid.gradient_weights
            ],
            axis=1,
        )
        nodes = np.column_stack([cells, *(across[cells] for across in self._grid.across)])
        return Sites(nodes, np.column_stack([1 - slopes.sum(axis=1), slopes]), found)

    def wall_nodes(self, patches: Sequence[str] | None = None) -> Int[np.ndarray, " faces"]:
        nodes = patch_nodes(self.mesh)
        every = np.arange(len(self._positions))
        names = [patches] if isinstance(patches, str) else patches or self.walls
        if not names:
            raise InputError("There is no wall to observe.", "a wall patch", "none", "name a patch")
        for name in names:
            require_choice("The patch", name, nodes)
        return np.concatenate([every[nodes[name]] for name in names])

    def areas(self, nodes: Int[np.ndarray, "*faces"]) -> Float[np.ndarray, "*faces 3"]:
        return self.mesh.face_areas[boundary_faces(self.mesh)[nodes - self.mesh.n_cells]]

    def on_walls(
        self,
        points: Float[np.ndarray, "points 3"],
        axes: Sequence[int],
        patches: Sequence[str] | None = None,
    ) -> Sites:
        """Linear between the two nearest wall faces, by distance along `axes` alone."""
        nodes = self.wall_nodes(patches)
        centres = self._positions[nodes][:, axes]
        local = points[:, axes]
        distance, pair = KDTree(centres).query(local, [1, min(2, len(nodes))])
        span = centres[pair[:, 1]] - centres[pair[:, 0]]
        length = np.linalg.norm(span, axis=1)
        share = ((local - centres[pair[:, 0]]) * span).sum(axis=1) / np.maximum(length**2, 1e-300)
        share = np.clip(share, -0.5, 1.0)
        return Sites(nodes[pair], np.column_stack([1 - share, share]), distance[:, 0] <= length)

    def friction(self, sites: Sites, direction: Sequence[float], scale: float) -> Observable:
        """The wall stress along `direction` as projected onto the wall, times `scale`."""
        areas = self.areas(sites.nodes)
        heading = np.asarray(direction, float)
        tangent = heading - areas * ((areas @ heading) / (areas**2).sum(axis=2))[..., None]
        tangent /= np.maximum(np.linalg.norm(tangent, axis=2, keepdims=True), 1e-12)
        entries = 3 * sites.nodes[..., None] + np.arange(3)
        weights = sites.weights[..., None] * tangent
        count = len(entries)
        return WeightedSum(
            "wall_stress", entries.reshape(count, -1), scale * weights.reshape(count, -1)
        )

    def force(
        self, patches: Sequence[str] | None, direction: Sequence[float], scale: float
    ) -> Observable:
        """The pressure and friction force on the patches along `direction`, times `scale`."""
        nodes = self.wall_nodes(patches)
        areas = self.areas(nodes)
        heading = scale * np.asarray(direction, float) / np.linalg.norm(direction)
        friction = np.linalg.norm(areas, axis=1, keepdims=True) * heading
        entries = 3 * nodes[:, None] + np.arange(3)
        return Sum(
            (
                WeightedSum("p", nodes[None], (areas @ heading)[None]),
                WeightedSum("wall_stress", entries.reshape(1, -1), friction.reshape(1, -1)),
            )
        )
