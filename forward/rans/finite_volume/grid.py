"""A mesh in the form that the finite-volume operators read.

Values live on *nodes*: the cells, followed by the boundary faces. A boundary face joins its cell
to its own node, so the operators need no special case for it. Cyclic pairs become internal
faces, and faces that no flux crosses (empty, or joining a cell to itself) are dropped. So are
a wedge's, whose effect is known in closed form.
"""

from typing import NamedTuple

import jax
import numpy as np
from flax import struct
from jaxtyping import Float, Int
from scipy.spatial import KDTree

from eddylearn.forward.closure.tensor import Tensor
from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import Patch, PatchKind, PolyMesh

Array = jax.Array | np.ndarray  # NumPy while a system is built, JAX once it is on the device
Vectors = Float[np.ndarray, "faces 3"]
_NODE_KINDS: tuple[PatchKind, ...] = ("wall", "patch", "symmetry")


class Hoop(struct.PyTreeNode):
    """What the two faces of a wedge add to each cell: the terms of cylindrical coordinates."""

    curvature: Tensor  # by node: the radial direction over the radius
    axis: int = struct.field(pytree_node=False)  # the circumferential one


class Grid(struct.PyTreeNode):
    """Geometry by face, by node and by cell. Slot s of a cell is its s-th face."""

    owner: Int[Array, "faces"]
    neighbour: Int[Array, "faces"]
    weight: Float[Array, "faces"]  # of the owner, in linear interpolation
    area: Tensor
    magnitude: Float[Array, "faces"]
    delta: Float[Array, "faces"]  # the inverse of the normal distance between the two nodes
    skew: Tensor  # the normal's part that the two nodes' difference misses; empty if orthogonal
    from_owner: Tensor  # to the face centre
    from_neighbour: Tensor

    home: Int[Array, "nodes"]  # its cell
    across: tuple[Int[Array, "nodes"], ...]  # by slot: the node behind that face of its cell
    gradient_weights: tuple[Tensor, ...]
    wall_distance: Float[Array, "nodes"]

    volume: Float[Array, "cells"]
    faces: tuple[Int[Array, "cells"], ...]  # by slot
    outward: tuple[Float[Array, "cells"], ...]  # by slot: +1, -1 or 0 (padding), over the volume
    projected: Tensor  # by cell: the faces' area seen along each axis, halved, over the volume
    conductance: Float[Array, "cells"]  # the sum of area times delta, over the volume

    hoop: Hoop | None = None
    wall_gap: Float[Array, "cells"] | None = None  # the true distance, for a first guess
    wall_extent: Float[Array, ""] | float = 0.0  # the longest side of the box around all walls
    star: Int[Array, "slots+1 nodes"] | None = None  # `home` and `across`, for one gather

    @property
    def n_cells(self) -> int:
        return len(self.volume)

    @property
    def n_nodes(self) -> int:
        return len(self.home)

    @property
    def n_internal_faces(self) -> int:
        return len(self.owner) - (self.n_nodes - self.n_cells)


class Faces(NamedTuple):
    """The faces that carry flux: internal, then cyclic, then boundary."""

    in_mesh: Int[np.ndarray, "faces"]
    owner: Int[np.ndarray, "faces"]
    neighbour: Int[np.ndarray, "faces"]
    from_neighbour: Vectors


def faces_of(mesh: PolyMesh, *kinds: PatchKind) -> Int[np.ndarray, "faces"]:
    """The faces of all patches of these kinds."""
    runs = [p.start + np.arange(p.size) for p in mesh.patches if p.kind in kinds]
    return np.concatenate([np.zeros(0, int), *runs])


def boundary_patches(mesh: PolyMesh) -> list[Patch]:
    """The patches whose faces are nodes, in node order."""
    return [patch for patch in mesh.patches if patch.kind in _NODE_KINDS]


def boundary_faces(mesh: PolyMesh) -> Int[np.ndarray, "faces"]:
    """The mesh face of each boundary node."""
    return faces_of(mesh, *_NODE_KINDS)


def patch_nodes(mesh: PolyMesh) -> dict[str, slice]:
    nodes = {}
    start = mesh.n_cells
    for patch in boundary_patches(mesh):
        nodes[patch.name] = slice(start, start + patch.size)
        start += patch.size
    return nodes


def node_positions(mesh: PolyMesh) -> Float[np.ndarray, "nodes 3"]:
    return np.concatenate([mesh.centres, mesh.face_centres[boundary_faces(mesh)]])


def cyclic_pairs(mesh: PolyMesh) -> list[tuple[Patch, Patch]]:
    cyclic = [patch for patch in mesh.patches if patch.kind == "cyclic" and patch.size]
    pairs = [(patch, mesh.patch(str(patch.partner))) for patch in cyclic]
    return [(first, second) for first, second in pairs if first.start < second.start]


def flux_faces(mesh: PolyMesh) -> Faces:
    every = np.arange(len(mesh.owner))
    internal = every[: mesh.n_internal_faces]
    parts = [(internal, mesh.neighbour, mesh.face_centres[internal] - mesh.centres[mesh.neighbour])]
    for first, second in cyclic_pairs(mesh):
        distinct = mesh.owner[first.faces] != mesh.owner[second.faces]
        behind = every[second.faces][distinct]
        cells = mesh.owner[behind]
        parts.append(
            (every[first.faces][distinct], cells, mesh.face_centres[behind] - mesh.centres[cells])
        )
    boundary = boundary_faces(mesh)
    parts.append((boundary, mesh.n_cells + np.arange(len(boundary)), np.zeros((len(boundary), 3))))
    index, neighbour, from_neighbour = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Faces(index, mesh.owner[index], neighbour, from_neighbour)


def _axes_spanned(areas: Vectors) -> tuple[int, ...]:
    cosines = np.abs(areas) / np.linalg.norm(areas, axis=1, keepdims=True)
    return tuple(int(axis) for axis in np.flatnonzero(cosines.max(axis=0, initial=0.0) > 1e-3))


def varying_axes(mesh: PolyMesh) -> tuple[int, ...]:
    """The axes along which anything can vary."""
    spanned = _axes_spanned(mesh.face_areas[flux_faces(mesh).in_mesh])
    return tuple(axis for axis in spanned if axis != circumferential_axis(mesh))


def circumferential_axis(mesh: PolyMesh) -> int | None:
    """The normal of the plane that lies midway between a wedge's two sides."""
    areas = mesh.face_areas[faces_of(mesh, "wedge")]
    return int(np.abs(areas).sum(axis=0).argmax()) if len(areas) else None


def velocity_axes(mesh: PolyMesh) -> tuple[int, ...]:
    """The velocity components that are solved for: all but those normal to empty patches."""
    excluded = _axes_spanned(mesh.face_areas[faces_of(mesh, "empty")])
    if set(excluded) & set(varying_axes(mesh)):
        raise InputError(
            "The mesh is not a single flat layer between its empty patches.",
            "empty patches normal to a coordinate axis, with one cell between them",
            f"faces that carry flux along {', '.join('xyz'[axis] for axis in excluded)}",
            "run checkMesh, and align the mesh with transformPoints or flattenMesh",
        )
    return tuple(axis for axis in range(3) if axis not in excluded)


def _hoop(mesh: PolyMesh, home: Int[np.ndarray, "nodes"]) -> Hoop | None:
    """The area vectors of a cell's two wedge faces add up to its volume over the radius."""
    axis = circumferential_axis(mesh)
    if axis is None:
        return None
    sides = faces_of(mesh, "wedge")
    inward = np.zeros((mesh.n_cells, 3))
    np.add.at(inward, mesh.owner[sides], mesh.face_areas[sides])
    curvature = -inward / mesh.volumes[:, None]
    radial = [i for i in _axes_spanned(curvature) if i != axis]
    return Hoop(Tensor.vector(curvature[home], radial), axis)


def _wall_distances(mesh: PolyMesh) -> Float[np.ndarray, "2 cells"]:
    """As meshWave gives it, and to the wall itself, which in a skewed thin cell is far less.

    meshWave measures to the nearest face's centre, and along its normal in wall cells.
    """
    walls = faces_of(mesh, "wall")
    if not len(walls):
        return np.full((2, mesh.n_cells), 1e6 * np.ptp(mesh.face_centres))
    centres = images = mesh.face_centres[walls]
    for first, second in cyclic_pairs(mesh):
        shift = mesh.face_centres[second.start] - mesh.face_centres[first.start]
        images = np.concatenate([images, centres + shift, centres - shift])
    tree = KDTree(images)
    distance, nearest = tree.query(mesh.centres)
    areas = mesh.face_areas[walls]
    normals = areas / np.linalg.norm(areas, axis=1, keepdims=True)
    face = nearest % len(walls)
    height = np.abs(np.einsum("ci,ci->c", normals[face], images[nearest] - mesh.centres))
    spacing = tree.query(centres, k=2)[0][face, 1]
    beyond = np.maximum(np.sqrt(np.abs(distance**2 - height**2)) - 0.75 * spacing, 0.0)

    cells = mesh.owner[walls]
    normal = np.einsum("fi,fi->f", normals, centres - mesh.centres[cells])
    np.minimum.at(distance, cells, normal)
    gap = np.maximum(np.hypot(height, beyond), normal.min())
    return np.array([distance, np.minimum(gap, distance)])


def slots(
    faces: Faces, n_cells: int
) -> tuple[Int[np.ndarray, "slots cells"], Float[np.ndarray, "slots cells"]]:
    """Each cell's faces, and +1 where it is the owner, -1 or 0 for padding."""
    inner = np.flatnonzero(faces.neighbour < n_cells)
    cells = np.concatenate([faces.owner, faces.neighbour[inner]])
    order = np.argsort(cells, kind="stable")
    cells = cells[order]
    slot = np.arange(len(cells)) - np.searchsorted(cells, cells)
    table = np.zeros((slot.max() + 1, n_cells), int)
    sign = np.zeros(table.shape)
    table[slot, cells] = np.concatenate([np.arange(len(faces.owner)), inner])[order]
    sign[slot, cells] = np.where(order < len(faces.owner), 1.0, -1.0)
    return table, sign


def build_grid(mesh: PolyMesh) -> Grid:
    faces = flux_faces(mesh)
    axes = varying_axes(mesh)
    n_cells = mesh.n_cells
    on_boundary = faces.neighbour >= n_cells
    area = mesh.face_areas[faces.in_mesh]
    magnitude = np.linalg.norm(area, axis=1)
    normal = area / magnitude[:, None]
    from_owner = mesh.face_centres[faces.in_mesh] - mesh.centres[faces.owner]
    span = from_owner - faces.from_neighbour
    near = np.abs(np.einsum("fi,fi->f", normal, from_owner))
    far = np.abs(np.einsum("fi,fi->f", normal, faces.from_neighbour))
    weight = far / (near + far)
    floor = np.where(on_boundary, 0.0, 0.05 * np.linalg.norm(span, axis=1))
    delta = 1 / np.maximum(np.einsum("fi,fi->f", normal, span), floor)
    skew = np.where(on_boundary[:, None], 0.0, normal - span * delta[:, None])

    table, sign = slots(faces, n_cells)
    outward = sign / mesh.volumes
    home = np.concatenate([np.arange(n_cells), faces.owner[on_boundary]])
    across = np.where(sign > 0, faces.neighbour[table], faces.owner[table])
    across = np.where(sign == 0, np.arange(n_cells), across)[:, home]
    share = np.where(sign > 0, 1 - weight[table], weight[table])
    gradient = ((outward * share)[..., None] * area[table])[:, home]
    # On the boundary the normal derivative is the two-point one, as in OpenFOAM.
    edge = gradient[:, n_cells:]
    edge_normal = normal[on_boundary]
    is_own_face = across[:, n_cells:] == faces.neighbour[on_boundary]
    normal_part = is_own_face * delta[on_boundary] - np.einsum("sfi,fi->sf", edge, edge_normal)
    edge += normal_part[..., None] * edge_normal

    walls = mesh.face_centres[faces_of(mesh, "wall")]
    wall_distance, wall_gap = _wall_distances(mesh)

    def vector(array: Vectors) -> Tensor:
        return Tensor.vector(array, axes)

    return Grid(
        owner=faces.owner.astype(np.int32),
        neighbour=faces.neighbour.astype(np.int32),
        weight=weight,
        area=vector(area),
        magnitude=magnitude,
        delta=delta,
        skew=vector(skew) if np.abs(skew).max() > 1e-8 else Tensor(),
        from_owner=vector(from_owner),
        from_neighbour=vector(faces.from_neighbour),
        home=home.astype(np.int32),
        across=tuple(across.astype(np.int32)),
        gradient_weights=tuple(map(vector, gradient)),
        wall_distance=wall_distance[home],
        volume=mesh.volumes,
        faces=tuple(table.astype(np.int32)),
        outward=tuple(outward),
        projected=vector(0.5 * np.abs(outward[..., None] * area[table]).sum(axis=0)),
        conductance=(np.abs(outward) * (magnitude * delta)[table]).sum(axis=0),
        star=np.vstack([home, across]).astype(np.int32),
        hoop=_hoop(mesh, home),
        wall_gap=wall_gap,
        wall_extent=np.ptp(walls, axis=0).max() if len(walls) else np.float64(0),
    )
