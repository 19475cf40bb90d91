"""A cheaper version of a flow, on which the first, violent steps of a cold start are taken."""

from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.rans.finite_volume.agglomeration import Agglomeration, agglomerate
from eddylearn.forward.rans.finite_volume.grid import faces_of, flux_faces, velocity_axes
from eddylearn.forward.rans.flow import Coarse, Condition, Flow, Scheme

_SMALLEST = 4000  # cells; below this a coarse level saves less than it costs
_SMALLEST_LAYER = 1000  # likewise, for dropping a velocity component
_COARSE_CELLS = 1500  # on fewer, a resolved wall is too coarse for its model
_OUTLINE_FACES = 32  # with fewer, an aerofoil stalls, and is a worse start than potential flow


def _averaged(condition: Condition, means: sparse.csr_array, is_vector: bool) -> Condition:
    def mean(values: Float[np.ndarray, "..."] | float, *shape: int) -> Float[np.ndarray, "..."]:
        return means @ np.broadcast_to(values, (means.shape[1], *shape))

    options = {key: mean(v) if np.ndim(v) else v for key, v in condition.options.items()}
    return replace(condition, value=mean(condition.value, *[3] * is_vector), options=options)


def _refined(
    cell_of: Int[np.ndarray, " fine"],
    smoother: sparse.csr_array,
    sweeps: int,
    values: Float[np.ndarray, "coarse columns"],
) -> Float[np.ndarray, "fine columns"]:
    """Nearly linear in the cells' indices, which suits a stretched mesh better than in space."""
    values = values[cell_of]
    for _ in range(sweeps):
        values = values + smoother @ values
    return values


def _smoother(flow: Flow) -> sparse.csr_array:
    n_cells = flow.mesh.n_cells
    faces = flux_faces(flow.mesh)
    inner = faces.neighbour < n_cells
    ends = faces.owner[inner], faces.neighbour[inner]
    links = sparse.coo_array((np.full(inner.sum(), 0.2), ends), shape=(n_cells, n_cells))
    links = sparse.csr_array(links + links.T)
    return sparse.csr_array(links - sparse.diags_array(links.sum(axis=1)))


def _flattened(flow: Flow) -> Coarse | None:
    """A single layer of cells between symmetry planes, as the plane flow that it is."""
    mesh = flow.mesh
    cosines = np.abs(mesh.face_areas) / np.linalg.norm(mesh.face_areas, axis=1, keepdims=True)
    for column, axis in enumerate(velocity_axes(mesh)):
        facing = cosines[:, axis] > 1e-3
        sides = [
            patch
            for patch in mesh.patches
            if patch.kind == "symmetry" and (cosines[patch.faces, axis] > 1 - 1e-6).all()
        ]
        if facing.sum() == sum(patch.size for patch in sides) == 2 * mesh.n_cells:
            patches = [replace(p, kind="empty") if p in sides else p for p in mesh.patches]
            plane = replace(flow, mesh=replace(mesh, patches=tuple(patches)), start=None)
            return Coarse(plane, partial(np.insert, obj=column, values=0.0, axis=1))
    return None


def _blunts_walls(mesh: PolyMesh, joined: Agglomeration) -> bool:
    """Whether curved walls are left with too few faces to keep their shape."""
    walls = faces_of(joined.mesh, "wall")
    normals = mesh.face_areas / np.linalg.norm(mesh.face_areas, axis=1, keepdims=True)
    flatness = np.linalg.norm(joined.face_means[walls] @ normals, axis=1)
    return len(walls) < _OUTLINE_FACES and bool((flatness < 0.999).any())


def coarsened(flow: Flow) -> Coarse | None:
    """The flow's own `coarse`, if any, for a small mesh or one not made of quadrilaterals."""
    if flow.mesh.n_cells >= _SMALLEST_LAYER and (plane := _flattened(flow)):
        return plane
    if flow.mesh.n_cells < _SMALLEST:
        return flow.coarse
    stride = int(np.clip(round((flow.mesh.n_cells / _COARSE_CELLS) ** 0.5), 2, 4))
    if (joined := agglomerate(flow.mesh, stride)) is None or _blunts_walls(flow.mesh, joined):
        return flow.coarse
    boundaries = {}
    for name, conditions in flow.boundaries.items():
        means = joined.face_means[joined.mesh.patch(name).faces, flow.mesh.patch(name).faces]
        boundaries[name] = {
            field: _averaged(condition, means, field == "U")
            for field, condition in conditions.items()
        }
    # Central differences wiggle on a coarse mesh, and limiters make Newton's method chatter.
    schemes = dict.fromkeys(flow.schemes, Scheme("upwind"))
    if flow.schemes["U"].name != "upwind":
        schemes["U"] = Scheme("linearUpwind")
    plain = replace(flow, schemes=schemes, start=None, coarse=None)
    coarse = replace(plain, mesh=joined.mesh, boundaries=boundaries)
    return Coarse(coarse, partial(_refined, joined.cell_of, _smoother(flow), stride**2 // 4))
