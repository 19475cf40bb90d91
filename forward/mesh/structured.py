"""One layer of hexahedra on a curvilinear grid."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import Patch, PatchKind, PolyMesh

Side = tuple[str, PatchKind]


def graded(cells: int, ratio: float) -> Float[np.ndarray, " cells+1"]:
    """Points on [0, 1] whose last interval is `ratio` times the first."""
    edges = np.concatenate([[0.0], np.cumsum(np.geomspace(1.0, ratio, cells))])
    return edges / edges[-1]


def extrude(
    plane: Float[np.ndarray, "rows+1 columns+1 3"], depth: Sequence[float], sides: Sequence[Side]
) -> PolyMesh:
    """Sweep a grid of points along `depth`.

    Args:
        plane: its column, row and `depth` directions are right-handed.
            Cells are numbered along each row in turn.
        sides: the first and last column, first and last row, and the two ends of the sweep.
            Opposite cyclic sides are partners.
    """
    rows = plane.shape[0] - 1
    columns = plane.shape[1] - 1
    near = np.arange(plane.shape[0] * plane.shape[1]).reshape(plane.shape[:2])
    far = near + near.size
    cell = np.arange(rows * columns).reshape(rows, columns)

    across_columns = np.stack([near[:-1], near[1:], far[1:], far[:-1]], axis=-1)
    across_rows = np.stack([near[:, :-1], far[:, :-1], far[:, 1:], near[:, 1:]], axis=-1)
    end = np.stack([near[:-1, :-1], near[:-1, 1:], near[1:, 1:], near[1:, :-1]], axis=-1)

    faces = np.concatenate(
        [across_columns[:, 1:-1].reshape(-1, 4), across_rows[1:-1].reshape(-1, 4)]
    )
    owner = np.concatenate([cell[:, :-1].ravel(), cell[:-1].ravel()])
    neighbour = np.concatenate([cell[:, 1:].ravel(), cell[1:].ravel()])
    order = np.lexsort((neighbour, owner))  # OpenFOAM's upper-triangular order
    all_faces = [faces[order]]
    owners = [owner[order]]

    reverse = [0, 3, 2, 1]  # keeps the first point, which cyclic partners must share
    boundaries = [
        (across_columns[:, 0][..., reverse], cell[:, 0]),
        (across_columns[:, -1], cell[:, -1]),
        (across_rows[0][..., reverse], cell[0]),
        (across_rows[-1], cell[-1]),
        (end[..., reverse], cell),
        (end + near.size, cell),
    ]
    patches = []
    start = len(order)
    for index, ((name, kind), (quads, cells)) in enumerate(zip(sides, boundaries, strict=True)):
        partner = sides[index ^ 1][0] if kind == "cyclic" else None
        patches.append(Patch(name, kind, start, cells.size, partner))
        all_faces.append(quads.reshape(-1, 4))
        owners.append(cells.ravel())
        start += cells.size

    points = plane.reshape(-1, 3)
    return PolyMesh(
        points=np.concatenate([points, points + np.asarray(depth)]),
        face_offsets=4 * np.arange(start + 1),
        face_points=np.concatenate(all_faces).ravel(),
        owner=np.concatenate(owners),
        neighbour=neighbour[order],
        patches=tuple(patches),
    )
