"""Read `constant/polyMesh`: ASCII, binary or gzipped, with cells of any shape."""

import math
import re
from dataclasses import replace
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
from eddylearn.forward.openfoam.read.times import mesh_file

PATCH_KINDS: dict[str, PatchKind] = {
    "patch": "patch",
    "wall": "wall",
    "mappedPatch": "patch",  # what maps is a condition, which is judged by itself
    "mappedWall": "wall",
    "symmetry": "symmetry",
    "symmetryPlane": "symmetry",
    "cyclic": "cyclic",
    "empty": "empty",
    "wedge": "wedge",
}
MESH_FILES = ("points", "faces", "owner", "neighbour", "boundary")
_MATCH_TOLERANCE = 1e-4  # OpenFOAM's default
_NAME = re.compile(r"""[^\s"'/;{}#$\\]+""")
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


def _patches(name: str, entry: Dictionary) -> list[Patch]:
    """One patch, or the two halves of a cyclic from before OpenFOAM 2.0."""
    kind = entry.word("type")
    if kind not in PATCH_KINDS:
        remedy = _PATCH_REMEDIES.get(kind, "change the patch")
        raise entry.error("type", "one of " + ", ".join(PATCH_KINDS), kind, remedy)
    groups = tuple(entry.words("inGroups")) if "inGroups" in entry else ()
    if PATCH_KINDS[kind] != "patch":  # OpenFOAM puts each of the others in a group of its type
        groups += ("wall" if kind == "mappedWall" else kind,)
    if not all(map(_NAME.fullmatch, (name, *groups))):
        raise entry.error("type", "a patch and groups with plain names", " ".join((name, *groups)))
    patch = Patch(
        name,
        PATCH_KINDS[kind],
        _whole_number(entry, "startFace"),
        _whole_number(entry, "nFaces"),
        entry.word("neighbourPatch", "") or None,
        groups,
        match_tolerance=entry.number("matchTolerance") if "matchTolerance" in entry else None,
    )
    if kind != "cyclic" or patch.partner:
        return [patch]
    half = replace(patch, size=patch.size // 2, groups=(*groups, name))
    first = f"{name}_half0"
    second = f"{name}_half1"
    return [
        replace(half, name=first, partner=second),
        replace(half, name=second, partner=first, start=half.start + half.size),
    ]


def _read_patches(path: Path) -> tuple[Patch, ...]:
    entries = _named_entries(path)
    findings = Findings()
    patches: list[Patch] = []
    for name in entries:
        with findings.step():
            patches += _patches(name, entries.section(name))
    findings.raise_obstacles()
    return tuple(patches)


def _check_addressing(mesh: PolyMesh, folder: Path) -> None:
    n_faces = len(mesh.face_offsets) - 1
    if len(mesh.owner) != n_faces or n_faces < 1:
        raise damaged(
            folder / "owner", f"one owner for each of {n_faces} faces", str(len(mesh.owner))
        )
    offsets = mesh.face_offsets
    points = mesh.face_points
    if offsets[0] or offsets[-1] != len(points) or np.diff(offsets).min() < 3:
        raise damaged(folder / "faces", "faces of three points or more", "others")
    if points.min() < 0 or points.max() >= len(mesh.points):
        found = f"labels {points.min()} to {points.max()}"
        raise damaged(folder / "faces", f"labels of the {len(mesh.points)} points", found)
    if not (np.abs(mesh.points) < 1e30).all():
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
        cells = np.concatenate([mesh.owner, mesh.neighbour])
        outward = np.concatenate([mesh.face_areas, -mesh.face_areas[: mesh.n_internal_faces]])
        magnitudes = np.linalg.norm(outward, axis=1)
        net = np.linalg.norm([np.bincount(cells, component) for component in outward.T], axis=0)
        bad = ~((mesh.volumes > 0) & (net <= 1e-6 * np.bincount(cells, magnitudes)))
    bad[cells[magnitudes == 0]] = True
    if bad.any():
        found = f"{bad.sum()} that are not, first cell {bad.argmax()}; run checkMesh"
        raise damaged(folder, "closed cells of positive volume", found)


def _check_cyclic(mesh: PolyMesh, patch: Patch, path: Path) -> None:
    partner = next((other for other in mesh.patches if other.name == patch.partner), None)
    if partner is None or partner.partner != patch.name or partner.size != patch.size:
        raise damaged(path, f"a cyclic partner of {patch.name}", str(patch.partner))
    shifts = mesh.face_centres[partner.faces] - mesh.face_centres[patch.faces]
    here = mesh.face_areas[patch.faces]
    there = mesh.face_areas[partner.faces]
    tolerance = patch.match_tolerance or _MATCH_TOLERANCE
    areas = np.linalg.norm(here, axis=1)
    turned = np.linalg.norm(here + there, axis=1) > max(0.02, tolerance) * areas
    # Two sectors of a small angle are nearly parallel, but their faces all turn the same way.
    turned |= np.linalg.norm((here + there).sum(axis=0)) > 2e-3 * areas.sum()
    slack = max(1e-3 * np.linalg.norm(shifts[0]), tolerance * np.sqrt(areas.max()))
    if turned.any() or np.ptp(shifts, axis=0).max() > slack:
        raise InputError(
            f"Cyclic patch {patch.name} in {path} is not supported.",
            "a translational cyclic whose faces match its partner's in order",
            "a rotation, or faces that do not match",
            "model the whole domain or a wedge of it, or reorder the faces with createPatch",
        )


def _check_wedges(mesh: PolyMesh, path: Path) -> None:
    wedges = [patch for patch in mesh.patches if patch.kind == "wedge" and patch.size]
    if not wedges:
        return
    cells = np.concatenate([mesh.owner[patch.faces] for patch in wedges])
    sides = [mesh.face_areas[patch.faces] for patch in wedges]
    normals = [areas.sum(axis=0) / np.linalg.norm(areas, axis=1).sum() for areas in sides]
    flat = bool(np.linalg.norm(normals, axis=1).min() > 0.9999)
    if not flat or (np.bincount(cells, minlength=mesh.n_cells) != 2).any():
        raise InputError(
            f"The wedge patches in {path} do not bound an axisymmetric mesh.",
            "two plane sides, with one layer of cells between them",
            "more layers or one side" if flat else "a side that is not plane",
            "make the mesh with extrudeMesh, or correct the patches' types",
        )
    across = np.sort(np.abs(normals[0] - min(normals, key=normals[0].dot)))
    if across[1] > 1e-3 * across[2]:
        raise InputError(
            f"The wedge in {path} is not aligned with the axes.",
            "a coordinate plane midway between its two sides, as OpenFOAM requires",
            f"a plane that is {np.degrees(across[1] / across[2]):.2g} degrees off",
            "turn the mesh with transformPoints",
        )


def covers_mesh(case: Path, time: float, kind: str, name: str, n_cells: int) -> bool:
    """Whether the `cellZone` or `cellSet` of this name holds every cell."""
    if kind == "cellSet":
        text = body_of(read_bytes(mesh_file(case, f"sets/{name}", time)))
    else:
        zones = _named_entries(mesh_file(case, "cellZones", time))
        text = zones.section(name).entry("cellLabels").text
    count = re.search(rb"(\d{1,12})\s*\(", text[:100])
    return count is not None and int(count[1]) == n_cells


def read_mesh(case: Path, time: float = -math.inf) -> PolyMesh:
    """The mesh that holds at `time`; by default, the one under `constant`."""
    paths = {name: mesh_file(case, name, time) for name in MESH_FILES}
    if locate(paths["points"]) is None:
        remedy = "run blockMesh or your mesher first, or correct the path"
        raise InputError(f"{case} has no mesh.", f"{paths['points']}", "no such file", remedy)
    patches = _read_patches(paths["boundary"])
    offsets, face_points = _read_faces(paths["faces"])
    neighbour = _read_array(paths["neighbour"], b"label")
    mesh = PolyMesh(
        points=_read_array(paths["points"], b"vector"),
        face_offsets=offsets,
        face_points=face_points,
        owner=_read_array(paths["owner"], b"label"),
        neighbour=neighbour[neighbour != -1],  # old versions pad it to the length of owner
        patches=patches,
    )
    _check_addressing(mesh, paths["faces"].parent)
    _check_geometry(mesh, paths["faces"].parent)
    _check_wedges(mesh, paths["boundary"])
    for patch in mesh.patches:
        if patch.kind == "cyclic" and patch.size:
            _check_cyclic(mesh, patch, paths["boundary"])
    return mesh
