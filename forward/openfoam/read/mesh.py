"""Read `constant/polyMesh`: ASCII, binary or gzipped, with cells of any shape."""

import re
from pathlib import Path

import numpy as np
from jaxtyping import Int, Shaped

from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import Patch, PatchKind, PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary, parse_dictionary
from eddylearn.forward.openfoam.read.files import damaged, locate, read_bytes
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.lists import (
    COMMENT,
    ascii_array,
    ascii_faces,
    binary_array,
    binary_layout,
    body_of,
    header_end,
)

PATCH_KINDS: dict[str, PatchKind] = {
    "patch": "patch",
    "wall": "wall",
    "symmetry": "symmetry",
    "symmetryPlane": "symmetry",
    "cyclic": "cyclic",
    "empty": "empty",
}
_PATCH_REMEDIES = {
    "processor": "run reconstructParMesh, and give the folder above processor0",
    "cyclicAMI": "mesh the two sides alike, and make them cyclic",
}
_LIST_OPENING = re.compile(rb"(?:\s++|%b)*+(\d{0,9})\s*+\(" % COMMENT, re.S)


def _read_array(path: Path, kind: bytes) -> Shaped[np.ndarray, "rows *columns"]:
    contents = read_bytes(path)
    if layout := binary_layout(contents, path):
        return binary_array(contents, header_end(contents), path, layout, kind)[0]
    values = ascii_array(body_of(contents), path, int if kind == b"label" else float)
    columns = (3,) if kind == b"vector" else ()
    if values.size and values.shape[1:] != columns:
        raise damaged(path, f"a list of {kind.decode()}s", "something else")
    return values.reshape(-1, *columns)


def _read_faces(path: Path) -> tuple[Int[np.ndarray, " faces+1"], Int[np.ndarray, " corners"]]:
    contents = read_bytes(path)
    if layout := binary_layout(contents, path):
        offsets, end = binary_array(contents, header_end(contents), path, layout, b"label")
        return offsets, binary_array(contents, end, path, layout, b"label")[0]
    return ascii_faces(body_of(contents), path)


def _named_entries(path: Path) -> Dictionary:
    """A file that holds `N ( name {...} ... )`, as a dictionary."""
    contents = read_bytes(path)
    start = header_end(contents)
    opening = _LIST_OPENING.match(contents, start)
    closing = contents.rfind(b")")
    if (
        opening is None
        or closing < opening.end()
        or body_of(contents[closing + 1 :]).strip(b"; \t\r\n")
    ):
        raise damaged(path, "a complete list in parentheses", "none: the file may be cut short")
    entries = parse_dictionary(contents[:start] + contents[opening.end() : closing], path)
    if opening[1] and int(opening[1]) != len(list(entries)):
        raise damaged(path, f"the {int(opening[1])} entries that it declares", "another number")
    return entries


def _whole_number(entry: Dictionary, key: str) -> int:
    match entry.items(key):
        case [int(number)]:
            return number
    raise entry.error(key, "a whole number", entry.value(key))


def _patch(name: str, entry: Dictionary) -> Patch:
    kind = entry.word("type")
    if kind not in PATCH_KINDS:
        remedy = _PATCH_REMEDIES.get(kind, "change the patch")
        raise entry.error("type", "one of " + ", ".join(PATCH_KINDS), kind, remedy)
    return Patch(
        name,
        PATCH_KINDS[kind],
        _whole_number(entry, "startFace"),
        _whole_number(entry, "nFaces"),
        entry.word("neighbourPatch", "") or None,
        (*(entry.words("inGroups") if "inGroups" in entry else ()), kind),
    )


def _read_patches(path: Path) -> tuple[Patch, ...]:
    entries = _named_entries(path)
    findings = Findings()
    patches = []
    for name in entries:
        with findings.step():
            patches.append(_patch(name, entries.section(name)))
    findings.raise_obstacles()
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
    neighbour = _read_array(folder / "neighbour", b"label")
    mesh = PolyMesh(
        points=_read_array(folder / "points", b"vector"),
        face_offsets=offsets,
        face_points=face_points,
        owner=_read_array(folder / "owner", b"label"),
        neighbour=neighbour[neighbour != -1],  # old versions pad it to the length of owner
        patches=_read_patches(folder / "boundary"),
    )
    _check_addressing(mesh, folder)
    _check_geometry(mesh, folder)
    _check_cyclics(mesh, folder / "boundary")
    return mesh
