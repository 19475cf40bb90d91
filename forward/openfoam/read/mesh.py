"""Read `constant/polyMesh`: ASCII, binary or gzipped, with cells of any shape."""

from pathlib import Path
from typing import Any

import numpy as np

from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import Patch, PatchKind, PolyMesh
from eddylearn.forward.openfoam.read.files import damaged, locate, parse, read_bytes
from eddylearn.forward.openfoam.read.lists import ascii_array, ascii_faces, body_of, is_binary

_PATCH_KINDS: dict[str, PatchKind] = {
    "patch": "patch",
    "wall": "wall",
    "symmetry": "symmetry",
    "symmetryPlane": "symmetry",
    "cyclic": "cyclic",
    "empty": "empty",
}


def _standalone(contents: bytes, path: Path) -> Any:
    """What follows the header, in a file that holds nothing else."""
    parsed = parse(contents, path)
    return parsed.get(None) if hasattr(parsed, "get") else parsed


def _checked(data: Any, path: Path, dtype: type, columns: tuple[int, ...] = ()) -> np.ndarray:
    if isinstance(data, list) and not data:
        return np.zeros((0, *columns), dtype)
    if not isinstance(data, np.ndarray) or data.shape[1:] != columns:
        raise damaged(
            path, "one complete list of numbers, as long as it declares", "something else"
        )
    # foamlib takes 64-bit binary labels for doubles.
    return (data.view(np.int64) if dtype is int and data.dtype == np.float64 else data).astype(
        dtype
    )


def _read_array(path: Path, dtype: type, columns: tuple[int, ...] = ()) -> np.ndarray:
    contents = read_bytes(path)
    data = (
        _standalone(contents, path)
        if is_binary(contents)
        else ascii_array(body_of(contents), path, dtype)
    )
    return _checked(data, path, dtype, columns)


def _read_faces(path: Path) -> tuple[np.ndarray, np.ndarray]:
    contents = read_bytes(path)
    data = (
        _standalone(contents, path) if is_binary(contents) else ascii_faces(body_of(contents), path)
    )
    if not isinstance(data, tuple) or len(data) != 2:
        raise damaged(path, "one complete list of faces", "something else")
    return _checked(data[0], path, int), _checked(data[1], path, int)


def _read_patches(path: Path) -> tuple[Patch, ...]:
    patches = []
    try:
        for name, entry in _standalone(read_bytes(path), path):
            if entry["type"] not in _PATCH_KINDS:
                raise InputError(
                    f"Patch {name} in {path} has an unsupported type.",
                    "one of " + ", ".join(_PATCH_KINDS),
                    str(entry["type"]),
                    "change the patch; for processor patches, run reconstructParMesh",
                )
            groups = entry.get("inGroups", [])
            groups = [*(groups[-1] if isinstance(groups, tuple) else groups), entry["type"]]
            start, size = int(entry["startFace"]), int(entry["nFaces"])
            kind, partner = _PATCH_KINDS[entry["type"]], entry.get("neighbourPatch")
            patches.append(Patch(str(name), kind, start, size, partner, tuple(map(str, groups))))
    except InputError:
        raise
    except (TypeError, ValueError, KeyError) as error:
        expected = "a list of patches, each with type, nFaces and startFace"
        raise damaged(path, expected, f"something else ({error})") from None
    return tuple(patches)


def _check_addressing(mesh: PolyMesh, folder: Path) -> None:
    n_faces = len(mesh.face_offsets) - 1
    if len(mesh.owner) != n_faces or not n_faces:
        raise damaged(
            folder / "owner", f"one owner for each of {n_faces} faces", str(len(mesh.owner))
        )
    offsets, points = mesh.face_offsets, mesh.face_points
    if offsets[0] or offsets[-1] != len(points) or np.diff(offsets).min() < 3:
        raise damaged(folder / "faces", "faces of three points or more", "others")
    if points.min() < 0 or points.max() >= len(mesh.points):
        found = f"labels {points.min()} to {points.max()}"
        raise damaged(folder / "faces", f"labels of the {len(mesh.points)} points", found)
    if not np.isfinite(mesh.points).all():
        raise damaged(folder / "points", "finite coordinates", "NaN or infinity")
    start = mesh.n_internal_faces
    for patch in mesh.patches:
        if patch.start != start or patch.size < 0:
            expected = f"{patch.name} to start at face {start}"
            raise damaged(folder / "boundary", expected, f"startFace {patch.start}")
        start += patch.size
    if start != n_faces:
        raise damaged(folder / "boundary", f"patches that end at face {n_faces}", str(start))
    cells = np.concatenate([mesh.owner, mesh.neighbour])
    if cells.min() < 0 or cells.max() >= n_faces or np.bincount(cells).min() < 4:
        raise damaged(folder / "owner", "cells numbered from 0, with four faces or more", "others")


def _check_geometry(mesh: PolyMesh, folder: Path) -> None:
    with np.errstate(all="ignore"):
        areas, volumes = mesh.face_areas, mesh.volumes
    magnitudes = np.linalg.norm(areas, axis=1)
    net, total = np.zeros((mesh.n_cells, 3)), np.bincount(mesh.owner, magnitudes, mesh.n_cells)
    np.add.at(net, mesh.owner, areas)
    np.subtract.at(net, mesh.neighbour, areas[: mesh.n_internal_faces])
    total += np.bincount(mesh.neighbour, magnitudes[: mesh.n_internal_faces], mesh.n_cells)
    bad = ~((volumes > 0) & (np.linalg.norm(net, axis=1) <= 1e-6 * total))
    bad[mesh.owner[magnitudes == 0]] = True
    if bad.any():
        found = f"{bad.sum()} that are not, first cell {bad.argmax()}; run checkMesh"
        raise damaged(folder, "closed cells of positive volume", found)


def _check_cyclics(mesh: PolyMesh, path: Path) -> None:
    by_name = {patch.name: patch for patch in mesh.patches}
    for patch in (p for p in mesh.patches if p.kind == "cyclic" and p.size):
        partner = by_name.get(str(patch.partner))
        if partner is None or partner.partner != patch.name or partner.size != patch.size:
            raise damaged(path, f"a cyclic partner of {patch.name}", str(patch.partner))
        shifts = mesh.face_centres[partner.faces] - mesh.face_centres[patch.faces]
        here, there = mesh.face_areas[patch.faces], mesh.face_areas[partner.faces]
        turned = np.linalg.norm(here + there, axis=1) > 0.02 * np.linalg.norm(here, axis=1)
        if turned.any() or np.ptp(shifts, axis=0).max() > 1e-3 * np.linalg.norm(shifts[0]):
            raise InputError(
                f"Cyclic patch {patch.name} in {path} is not supported.",
                "a translational cyclic whose faces match its partner's in order",
                "a rotation, or faces that do not match",
                "model the whole domain, or reorder the faces with createPatch",
            )


def read_mesh(case: Path) -> PolyMesh:
    folder = case / "constant" / "polyMesh"
    if locate(folder / "points") is None:
        remedy = "run blockMesh or your mesher first, or correct the path"
        raise InputError(f"{case} has no mesh.", f"{folder / 'points'}", "no such file", remedy)
    offsets, face_points = _read_faces(folder / "faces")
    neighbour = _read_array(folder / "neighbour", int)
    mesh = PolyMesh(
        points=_read_array(folder / "points", float, (3,)),
        face_offsets=offsets,
        face_points=face_points,
        owner=_read_array(folder / "owner", int),
        neighbour=neighbour[neighbour != -1],  # old versions pad it to the length of owner
        patches=_read_patches(folder / "boundary"),
    )
    _check_addressing(mesh, folder)
    _check_geometry(mesh, folder)
    _check_cyclics(mesh, folder / "boundary")
    return mesh
