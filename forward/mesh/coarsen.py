"""A coarser copy of a mesh that is one layer of hexahedra on a single curvilinear grid."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.mesh.structured import extrude


class Coarsening(NamedTuple):
    """
    Attributes:
        cells: the coarse cell that holds each fine one.
        faces: for each patch along the grid's edges, the same for its faces.
    """

    mesh: PolyMesh
    cells: Int[np.ndarray, " fine"]
    faces: dict[str, Int[np.ndarray, " faces"]]


def _refusal(found: str) -> InputError:
    expected = "one layer of hexahedra on a single grid, with one patch along each open edge"
    return InputError("The mesh cannot be coarsened.", expected, found, "set coarsening=1")


def _places(quads: Int[np.ndarray, "cells 4"], n_points: int) -> Int[np.ndarray, "points 2"]:
    """The column and row of each point, from its steps to two neighbouring corners."""
    ends = quads.ravel(), np.roll(quads, 1, axis=1).ravel()
    edges = sparse.csr_array((np.ones(quads.size), ends), shape=(n_points, n_points))
    corners = np.flatnonzero(np.bincount(quads.ravel()) == 1)
    if len(corners) != 4:
        raise _refusal(f"a grid with {len(corners)} corners")
    steps = shortest_path(edges, directed=False, unweighted=True, indices=corners)
    steps = np.where(np.isfinite(steps), steps, -1).astype(int)
    neighbour = np.argsort(steps[0, corners])[1]
    column = (steps[0] - steps[neighbour] + steps[0, corners[neighbour]]) // 2
    return np.where(steps[0, :, None] < 0, -1, np.stack([column, steps[0] - column], axis=1))


def _lines(cells: int, factor: int) -> Int[np.ndarray, " lines"]:
    return np.linspace(0, cells, max(cells // factor, 1) + 1).round().astype(int)


def coarsened(mesh: PolyMesh, factor: int, across: int) -> Coarsening:
    """Keep about every `factor`-th grid line. The layer is one cell thick along `across`."""
    if (np.diff(mesh.face_offsets) != 4).any():
        raise _refusal("faces that are not quadrilaterals")
    corners = mesh.face_points.reshape(-1, 4)
    depth = np.ptp(mesh.points[:, across]) * np.eye(3)[across]
    is_near = mesh.points[:, across] < mesh.points[:, across].min() + depth[across] / 2
    near_faces = np.flatnonzero(is_near[corners].all(axis=1))
    if len(near_faces) != mesh.n_cells:
        raise _refusal("several layers")
    quads = corners[near_faces[np.argsort(mesh.owner[near_faces])]]
    places = _places(quads, len(mesh.points))
    if places.max(axis=0).prod() != mesh.n_cells:
        raise _refusal("cells that do not fill a grid")

    def grid() -> Float[np.ndarray, "rows columns 3"]:
        points = np.zeros((*places.max(axis=0)[::-1] + 1, 3))
        points[places[is_near, 1], places[is_near, 0]] = mesh.points[is_near]
        return points

    plane = grid()
    if np.cross(plane[0, 1] - plane[0, 0], plane[1, 0] - plane[0, 0]) @ depth < 0:
        places = places[:, ::-1]
        plane = grid()
    lines = [_lines(cells, factor) for cells in places.max(axis=0)]
    in_coarse = [
        np.searchsorted(kept, place, side="right") - 1
        for kept, place in zip(lines, places[quads].min(axis=1).T, strict=True)
    ]

    def side_of(patch: Patch) -> int:
        """In the order of `extrude`."""
        points = np.unique(corners[patch.faces])
        own = places[points[is_near[points]]]
        if np.ptp(own, axis=0).all():
            raise _refusal(f"the patch {patch.name}, which turns a corner")
        axis = int(np.ptp(own, axis=0).argmin())
        return 2 * axis + int(own[0, axis] > 0)

    sides: dict[int, Patch] = {}
    faces = {}
    for patch in (patch for patch in mesh.patches if patch.size):
        if is_near[corners[patch.start]].sum() != 2:  # an end of the layer
            ends = patch.kind
            continue
        side = side_of(patch)
        first = sides.setdefault(side, patch)
        if first is not patch and {first.kind, patch.kind} != {"cyclic"}:
            raise _refusal(f"{first.name} and {patch.name} along one edge")
        faces[patch.name] = in_coarse[1 - side // 2][mesh.owner[patch.faces]]
    names = [(sides[side].name, sides[side].kind) for side in range(4)]
    names += [("nearEnd", ends), ("farEnd", ends)]
    coarse = extrude(plane[np.ix_(lines[1], lines[0])], depth.tolist(), names)
    return Coarsening(coarse, in_coarse[1] * (len(lines[0]) - 1) + in_coarse[0], faces)
