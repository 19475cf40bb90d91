"""A polyhedral mesh addressed by faces, as OpenFOAM stores it, and its geometry."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from jaxtyping import Float, Int

CellGeometry = tuple[Float[np.ndarray, "cells 3"], Float[np.ndarray, " cells"]]
PatchKind = Literal["patch", "wall", "symmetry", "cyclic", "empty", "wedge"]


@dataclass(frozen=True)
class Patch:
    """A run of boundary faces. Face i of a cyclic patch meets face i of its `partner`."""

    name: str
    kind: PatchKind
    start: int
    size: int
    partner: str | None = None
    groups: tuple[str, ...] = ()
    match_tolerance: float | None = None  # of a cyclic patch; only OpenFOAM uses it

    @property
    def faces(self) -> slice:
        return slice(self.start, self.start + self.size)


@dataclass(frozen=True, eq=False)
class PolyMesh:
    """Internal faces come first, then each patch. A face's normal points out of its owner.

    Face f has the points `face_points[face_offsets[f]:face_offsets[f + 1]]`.
    """

    points: Float[np.ndarray, "points 3"]
    face_offsets: Int[np.ndarray, " faces+1"]
    face_points: Int[np.ndarray, " corners"]
    owner: Int[np.ndarray, " faces"]
    neighbour: Int[np.ndarray, " internal"]
    patches: tuple[Patch, ...]

    @cached_property
    def n_cells(self) -> int:
        return int(max(self.owner.max(), self.neighbour.max(initial=0))) + 1

    @property
    def n_internal_faces(self) -> int:
        return len(self.neighbour)

    def patch(self, name: str) -> Patch:
        return {patch.name: patch for patch in self.patches}[name]

    @property
    def face_centres(self) -> Float[np.ndarray, "faces 3"]:
        return self._face_geometry[0]

    @property
    def face_areas(self) -> Float[np.ndarray, "faces 3"]:
        return self._face_geometry[1]

    @property
    def centres(self) -> Float[np.ndarray, "cells 3"]:
        return self._cell_geometry[0]

    @property
    def volumes(self) -> Float[np.ndarray, " cells"]:
        return self._cell_geometry[1]

    @cached_property
    def next_face_points(self) -> Int[np.ndarray, " corners"]:
        """For each entry of `face_points`, the point that follows it around its face."""
        following = np.arange(1, len(self.face_points) + 1)
        following[self.face_offsets[1:] - 1] = self.face_offsets[:-1]
        return self.face_points[following]

    @cached_property
    def _face_geometry(self) -> tuple[Float[np.ndarray, "faces 3"], Float[np.ndarray, "faces 3"]]:
        """Sum over the triangles that each edge forms with the mean of its face's points."""
        starts = self.face_offsets[:-1]
        sizes = np.diff(self.face_offsets)
        first = self.points[self.face_points]
        second = self.points[self.next_face_points]
        middle = np.add.reduceat(first, starts) / sizes[:, None]
        apex = np.repeat(middle, sizes, axis=0)
        triangles = 0.5 * np.cross(first - apex, second - apex)
        weights = np.linalg.norm(triangles, axis=1, keepdims=True)
        moments = np.add.reduceat(weights * (first + second - 2 * apex) / 3, starts)
        total = np.maximum(np.add.reduceat(weights, starts), np.finfo(float).tiny)
        return middle + moments / total, np.add.reduceat(triangles, starts)

    @cached_property
    def _cell_geometry(self) -> CellGeometry:
        """Sum over the pyramids that each face forms with the mean of its cell's face centres."""
        internal = slice(self.n_internal_faces)
        cells = np.concatenate([self.owner, self.neighbour])
        bases = np.concatenate([self.face_centres, self.face_centres[internal]])
        outward = np.concatenate([self.face_areas, -self.face_areas[internal]])

        def by_cell(vectors: Float[np.ndarray, "sides 3"]) -> Float[np.ndarray, "cells 3"]:
            return np.stack([np.bincount(cells, v, self.n_cells) for v in vectors.T], axis=1)

        apex = by_cell(bases) / np.bincount(cells)[:, None]
        heights = bases - apex[cells]
        pyramids = np.einsum("fi,fi->f", outward, heights) / 3
        volumes = np.bincount(cells, pyramids, self.n_cells)
        return apex + by_cell(0.75 * pyramids[:, None] * heights) / volumes[:, None], volumes
