"""Write OpenFOAM files in binary: dictionaries, fields, cell sets and meshes."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary

Tree = dict[str, Any]  # leaves: text, numbers, tuples for lists, and arrays for whole fields
_TYPES = {(): "scalar", (3,): "vector", (6,): "symmTensor", (9,): "tensor"}
_ARCH = f'"{"LSB" if sys.byteorder == "little" else "MSB"};label=32;scalar=64"'


def _binary(array: np.ndarray) -> bytes:
    data = np.ascontiguousarray(array, np.int32 if array.dtype.kind in "iu" else np.float64)
    return b"%d\n(%b)\n" % (len(data), data.tobytes()) if len(data) else b"0\n"


def _value(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        return b"nonuniform List<%b> %b" % (
            _TYPES[value.shape[1:]].encode(),
            _binary(value.astype(float)),
        )
    if isinstance(value, tuple):
        return b"(%b)" % b" ".join(map(_value, value))
    return value if isinstance(value, bytes) else str(value).encode("latin-1")


def render(tree: Mapping[str, Any], indent: bytes = b"") -> bytes:
    lines = []
    for key, value in tree.items():
        name = indent + key.encode("latin-1")
        if isinstance(value, Mapping):
            lines.append(
                b"%b\n%b{\n%b%b}\n" % (name, indent, render(value, indent + b"    "), indent)
            )
        else:
            lines.append(b"%b %b;\n" % (name, _value(value)))
    return b"".join(lines)


def as_tree(dictionary: Dictionary) -> Tree:
    """With includes and macros expanded. Entries that hold code are left out, so none is run."""
    tree: Tree = {}
    for key in dictionary:
        entry = dictionary.entries[key]
        if isinstance(entry, Dictionary):
            tree[key] = as_tree(entry)
        elif entry.text.startswith(b"nonuniform"):
            tree[key] = np.asarray(dictionary.value(key), float)
        elif not entry.obstacle and b"#{" not in entry.text:
            tree[key] = entry.text
    return tree


def write_file(path: Path, body: Mapping[str, Any] | bytes, kind: str = "dictionary") -> None:
    layout = "ascii" if kind in ("dictionary", "polyBoundaryMesh") else "binary"
    header = {"version": "2.0", "format": layout, "arch": _ARCH, "class": kind, "object": path.name}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        render({"FoamFile": header}) + (body if isinstance(body, bytes) else render(body))
    )


def write_cell_set(case: Path, name: str, cells: np.ndarray) -> None:
    body = f"{len(cells)}\n({' '.join(map(str, cells.tolist()))})\n"  # sets have no binary form
    write_file(case / "constant" / "polyMesh" / "sets" / name, body.encode(), "cellSet")


def patch_type(mesh: PolyMesh, name: str) -> str:
    patch = mesh.patch(name)
    return "symmetryPlane" if "symmetryPlane" in patch.groups else patch.kind


def write_mesh(case: Path, mesh: PolyMesh) -> None:
    folder = case / "constant" / "polyMesh"
    write_file(folder / "points", _binary(mesh.points), "vectorField")
    write_file(
        folder / "faces", _binary(mesh.face_offsets) + _binary(mesh.face_points), "faceCompactList"
    )
    write_file(folder / "owner", _binary(mesh.owner), "labelList")
    write_file(folder / "neighbour", _binary(mesh.neighbour), "labelList")
    patches = {
        patch.name: {
            "type": patch_type(mesh, patch.name),
            "nFaces": patch.size,
            "startFace": patch.start,
        }
        | ({"neighbourPatch": patch.partner} if patch.kind == "cyclic" else {})
        for patch in mesh.patches
    }
    write_file(
        folder / "boundary", b"%d\n(\n%b)\n" % (len(patches), render(patches)), "polyBoundaryMesh"
    )
