"""`fields.npz` and `fields.vtu`."""

from pathlib import Path
from typing import Any

import meshio
import numpy as np
from jaxtyping import Bool, Int, Shaped

from eddylearn.experiments.outputs.solution import Z_95, Solution
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.support.archive import replacing

FORMAT_VERSION = 1
_VTK_SYMMETRIC_ORDER = [0, 3, 5, 1, 4, 2]  # xx, yy, zz, xy, yz, xz

Indices = Int[np.ndarray, " _"]


def _cell_faces(mesh: PolyMesh) -> tuple[Indices, Bool[np.ndarray, " sides"], Indices]:
    """Faces sorted by cell, whether each points into its cell, and how many each cell has."""
    cells = np.concatenate([mesh.owner, mesh.neighbour])
    order = np.argsort(cells, kind="stable")
    return order % len(mesh.owner), order >= len(mesh.owner), np.bincount(cells)


def _hexahedra(mesh: PolyMesh) -> Int[np.ndarray, "cells 8"] | None:
    """VTK's eight corners for every cell, or None if some cell is not a hexahedron."""
    faces, inward, counts = _cell_faces(mesh)
    if (counts != 6).any() or (np.diff(mesh.face_offsets) != 4).any():
        return None
    quads = mesh.face_points.reshape(-1, 4)[faces]
    quads = np.where(inward[:, None], quads, quads[:, ::-1]).reshape(-1, 6, 4)
    base = quads[:, 0]
    starts = quads.reshape(-1, 24)
    ends = np.roll(quads, -1, axis=2).reshape(-1, 24)
    leaves_base = (ends[:, None] != base[..., None]).all(axis=1)
    rising = (starts[:, None] == base[..., None]) & leaves_base[:, None]
    if (rising.sum(axis=2) != 1).any():
        return None
    return np.concatenate([base, np.take_along_axis(ends, rising.argmax(axis=2), axis=1)], axis=1)


def _polyhedra(mesh: PolyMesh) -> tuple[list[tuple[str, list]], list[Indices]]:
    """meshio's blocks, one for each number of corners, and the cells in each."""
    faces, inward, counts = _cell_faces(mesh)
    loops = np.split(mesh.face_points, mesh.face_offsets[1:-1])
    outward = [
        loops[face][::-1] if flip else loops[face] for face, flip in zip(faces, inward, strict=True)
    ]
    cells = [
        outward[end - count : end] for end, count in zip(np.cumsum(counts), counts, strict=True)
    ]
    corners = np.array([len(set(np.concatenate(cell).tolist())) for cell in cells])
    groups = [np.flatnonzero(corners == count) for count in np.unique(corners)]
    return [
        (f"polyhedron{corners[group[0]]}", [cells[i] for i in group]) for group in groups
    ], groups


def write_vtu(
    path: Path, mesh: PolyMesh, arrays: dict[str, Shaped[np.ndarray, "cells ..."]]
) -> None:
    every = np.arange(mesh.n_cells)
    hexahedra = _hexahedra(mesh)
    blocks, groups = (
        _polyhedra(mesh) if hexahedra is None else ([("hexahedron", hexahedra)], [every])
    )
    data = {
        name: [
            values[group][:, _VTK_SYMMETRIC_ORDER] if name.startswith("tau") else values[group]
            for group in groups
        ]
        for name, values in {**arrays, "cell": every}.items()
    }
    with replacing(path) as scratch:
        meshio.write(scratch, meshio.Mesh(mesh.points, blocks, cell_data=data), "vtu")


def write_fields(folder: Path, solution: Solution) -> None:
    case = solution.part.case
    mesh = case.solver.flow.mesh
    arrays = {name: getattr(solution.fields, name) for name in ("U", "k", "tau", "p", "nut")}
    if solution.spread:
        arrays |= {"U_band": Z_95 * solution.spread.U, "tau_band": Z_95 * solution.spread.tau}
    if solution.turbulent:
        g = np.broadcast_arrays(solution.features.reynolds, *solution.coefficients.g)[1:]
        arrays |= {"invariants": solution.invariants["model"], "g": np.column_stack(g)}
        if "truth" in solution.invariants:
            arrays["true_invariants"] = solution.invariants["truth"]
    if beyond := list(solution.beyond_training().values()):
        arrays["outside_training_range"] = np.any(beyond, axis=0).astype(np.uint8)
    arrays = {name: np.asarray(values[: mesh.n_cells]) for name, values in arrays.items()}
    with replacing(folder / "fields.npz") as scratch, scratch.open("wb") as stream:
        labels: dict[str, Any] = {"format_version": FORMAT_VERSION, "truth": case.source}
        labels |= {"model_truth": solution.model.truth}
        np.savez(stream, allow_pickle=False, centres=mesh.centres, **arrays, **labels)
    synthetic = "synthetic" in (case.source, solution.model.truth)
    mark = {"synthetic": np.ones(mesh.n_cells, np.uint8)} if synthetic else {}
    write_vtu(folder / "fields.vtu", mesh, arrays | mark)
