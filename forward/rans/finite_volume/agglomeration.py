"""A coarser mesh, made by joining whole rows of cells of a plane mesh of quadrilaterals.

A row runs from face to opposite face, across blocks and cyclic patches. Joining neighbouring rows
keeps thin cells aligned along curved walls, which joining cells one by one would not.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eddylearn.forward.mesh.polymesh import CellGeometry, PolyMesh
from eddylearn.forward.rans.finite_volume.grid import Faces, cyclic_pairs, flux_faces, slots

_PAIRINGS = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]])
_WIDEST = 0.06  # of the domain; in longer cells the pressure oscillates
_FEWEST_ROWS = 6  # that a run of rows is reduced to

Vectors = Float[np.ndarray, "faces 3"]


@dataclass(frozen=True, eq=False)
class _JoinedMesh(PolyMesh):
    """Its faces are sums of the finer mesh's, and have no points of their own."""

    faces: tuple[Vectors, Vectors]
    cells: CellGeometry

    @cached_property
    def _face_geometry(self) -> tuple[Vectors, Vectors]:
        return self.faces

    @cached_property
    def _cell_geometry(self) -> CellGeometry:
        return self.cells


class Agglomeration(NamedTuple):
    mesh: PolyMesh
    cell_of: Int[np.ndarray, " fine_cells"]
    face_means: sparse.csr_array  # from values on the finer mesh's faces to those on its own


def _components(
    first: Int[np.ndarray, " links"], second: Int[np.ndarray, " links"], count: int
) -> Int[np.ndarray, " count"]:
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    # Pairs of labels are packed into one number, which would overflow 32 bits.
    return connected_components(links, directed=False)[1].astype(np.int64)


def _rows(mesh: PolyMesh, faces: Faces) -> Int[np.ndarray, " faces"] | None:
    """The row that crosses each face. A triangle ends one of its two rows."""
    table, sign = slots(faces, mesh.n_cells)
    if len(table) != 4 or np.count_nonzero(sign, axis=0).min() < 3:
        return None
    areas = mesh.face_areas[faces.in_mesh]
    normals = (areas / np.linalg.norm(areas, axis=1, keepdims=True))[table] * sign[..., None]
    alignment = np.einsum("pkci,pkci->pc", normals[_PAIRINGS[:, ::2]], normals[_PAIRINGS[:, 1::2]])
    order = _PAIRINGS[alignment.argmin(axis=0)].T
    paired = np.take_along_axis(table, order, axis=0)
    present = np.take_along_axis(sign, order, axis=0) != 0
    both = present[::2] & present[1::2]
    return _components(paired[::2][both], paired[1::2][both], len(faces.owner))


def _side_by_side(
    mesh: PolyMesh, faces: Faces, row: Int[np.ndarray, " faces"], widest: float
) -> tuple[Int[np.ndarray, "2 internal"], Int[np.ndarray, "pairs 2"]]:
    """The rows on either side of each internal face, and the narrow pairs that touch all along."""
    table, sign = slots(faces, mesh.n_cells)
    lowest = np.where(sign != 0, row[table], row.max()).min(axis=0)
    highest = np.where(sign != 0, row[table], 0).max(axis=0)
    internal = slice(mesh.n_internal_faces)
    beside = (lowest + highest)[np.array([faces.owner, faces.neighbour])[:, internal]]
    beside = np.sort(beside - row[internal], axis=0)
    count = row.max() + 1
    length = np.bincount(lowest, minlength=count) + np.bincount(highest, minlength=count)

    # Rows that end on different patches stay apart, so that a leading edge stays where it is.
    patch = np.searchsorted([patch.start for patch in mesh.patches], faces.in_mesh, side="right")
    ends = np.bincount(row, np.sqrt(np.pi + patch) * (patch > 0), count)
    keys, pair = np.unique(beside[0] * count + beside[1], return_inverse=True)
    touching = np.bincount(pair)
    first, second = np.divmod(keys, count)
    whole = (touching == length[first]) & (touching == length[second]) & (first != second)
    whole &= np.isclose(ends[first], ends[second])
    gaps = mesh.centres[faces.owner[internal]] - mesh.centres[mesh.neighbour]
    whole &= np.bincount(pair, np.linalg.norm(gaps, axis=1)) < widest * touching
    return beside, np.column_stack([first, second])[whole]


def _bands(pairs: Int[np.ndarray, "pairs 2"], count: int, stride: int) -> Int[np.ndarray, " rows"]:
    """Cut each run of rows that lie side by side into bands of about `stride`."""
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for first, second in pairs.tolist():
        neighbours[first].add(second)
        neighbours[second].add(first)
    band = np.full(count, -1)
    for start in sorted(range(count), key=lambda row: len(neighbours[row])):
        run = []
        following = start if band[start] < 0 else None
        while following is not None:
            run.append(following)
            band[following] = 0
            following = next((row for row in neighbours[following] if band[row] < 0), None)
        if run:
            parts = max(round(len(run) / stride), min(len(run), _FEWEST_ROWS))
            for part in np.array_split(run, parts):
                band[part] = part[0]
    return band


def _means(
    group: Int[np.ndarray, " members"],
    members: Int[np.ndarray, " members"],
    weights: Float[np.ndarray, " fine"],
) -> sparse.csr_array:
    shares = weights[members] / np.bincount(group, weights[members])[group]
    return sparse.csr_array((shares, (group, members)), shape=(group.max() + 1, len(weights)))


def _joined(
    mesh: PolyMesh, cell_of: Int[np.ndarray, " cells"], crossing: Int[np.ndarray, " faces"]
) -> Agglomeration:
    """Faces join if they have the same two sides and the same `crossing`."""
    owner = cell_of[mesh.owner]
    neighbour = cell_of[mesh.neighbour]
    between = np.flatnonzero(owner[: len(neighbour)] != neighbour)
    sides = np.sort([owner[between], neighbour[between]], axis=0)
    flip = np.ones(len(owner))
    flip[between] = np.sign(neighbour[between] - owner[between])
    span = len(owner) + 1
    keys, group = np.unique(sides[0] * span + sides[1], return_inverse=True)
    owners, neighbours = np.divmod(keys, span)

    members = [between]
    groups = [group]
    patches = []
    leader = {second.name: first for first, second in cyclic_pairs(mesh)}
    for patch in mesh.patches:
        led = leader.get(patch.name, patch).faces
        _, first, group = np.unique(
            owner[led] * span + crossing[led], return_index=True, return_inverse=True
        )
        patches.append(replace(patch, start=len(owners), size=len(first)))
        members.append(patch.start + np.arange(patch.size))
        groups.append(len(owners) + group)
        owners = np.append(owners, owner[patch.faces][first])

    member = np.concatenate(members)
    group = np.concatenate(groups)
    sums = sparse.csr_array((flip[member], (group, member)), shape=(len(owners), len(owner)))
    face_means = _means(group, member, np.linalg.norm(mesh.face_areas, axis=1) + 1e-300)
    cell_means = _means(cell_of, np.arange(mesh.n_cells), mesh.volumes)
    coarse = _JoinedMesh(
        points=mesh.points,
        face_offsets=np.zeros(len(owners) + 1, int),
        face_points=np.zeros(0, int),
        owner=owners,
        neighbour=neighbours,
        patches=tuple(patches),
        faces=(face_means @ mesh.face_centres, sums @ mesh.face_areas),
        cells=(cell_means @ mesh.centres, np.bincount(cell_of, mesh.volumes)),
    )
    return Agglomeration(coarse, cell_of, face_means)


def _centres_are_inside(mesh: PolyMesh) -> bool:
    faces = flux_faces(mesh)
    areas = mesh.face_areas[faces.in_mesh]
    from_owner = mesh.face_centres[faces.in_mesh] - mesh.centres[faces.owner]
    ahead = np.einsum("fi,fi->f", areas, from_owner)
    behind = np.einsum("fi,fi->f", areas, faces.from_neighbour)
    return bool((ahead > 0).all() and (behind <= 0).all())


def agglomerate(mesh: PolyMesh, stride: int) -> Agglomeration | None:
    """Cells of about `stride` by `stride`. None unless that gives a sound and much smaller mesh."""
    faces = flux_faces(mesh)
    if (row := _rows(mesh, faces)) is None:
        return None
    widest = _WIDEST * float(np.linalg.norm(np.ptp(mesh.centres, axis=0))) / stride
    beside, pairs = _side_by_side(mesh, faces, row, widest)
    band = _bands(pairs, row.max() + 1, stride)
    inside = (band[beside[0]] == band[beside[1]]) & (beside[0] != beside[1])
    cell_of = _components(mesh.owner[: len(inside)][inside], mesh.neighbour[inside], mesh.n_cells)
    if cell_of.max() > mesh.n_cells / 3:
        return None
    crossing = np.arange(len(mesh.owner))  # faces that no flux crosses stay as they are
    crossing[faces.in_mesh] = band[row]
    result = _joined(mesh, cell_of, crossing)
    return result if _centres_are_inside(result.mesh) else None
