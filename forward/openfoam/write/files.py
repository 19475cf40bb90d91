"""Write OpenFOAM files in binary: dictionaries, fields, cell sets and meshes."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Int, Shaped

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.entries import Dictionary, Entry
from eddylearn.forward.openfoam.read.tokens import flat_tokens

Tree = dict[str, Any]  # leaves: text, numbers, tuples for lists, and arrays for whole fields
_TYPES = {(): "scalar", (3,): "vector", (6,): "symmTensor", (9,): "tensor"}
_ARCH = f'"{"LSB" if sys.byteorder == "little" else "MSB"};label=32;scalar=64"'
# No directive, macro or comment can be spelt with these.
_INERT = re.compile(
    r""""[^"#$\n]*(?<!\\)"|\[[\w\s.^/*%+-]*\]|(?!.*/[/*])[^\s"'#$\\\[\]]+""", re.ASCII
)
_CODE_WORD = re.compile(r"coded\w*|code([A-Z]\w*)?|localCode|\w*[lL]ibs|systemCall")


def _binary(array: Shaped[np.ndarray, "rows *columns"]) -> bytes:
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


def _rebuilt(entry: Entry) -> bytes | None:
    """A value written afresh from its numbers and words; None if it holds anything else."""
    tokens = list(flat_tokens(entry.text))
    words = [token for token in tokens if isinstance(token, str)]
    if entry.obstacle or entry.binary or not all(map(_is_inert, words)):
        return None
    depth = 0
    for word in words:  # a stray brace or semicolon would let the value run into other entries
        depth += (word in "({") - (word in ")}")
        if depth < 0 or (word == ";" and not depth):
            return None
    # A count that #calc gave as 20.0 must reach OpenFOAM as 20.
    spelt = (
        token if isinstance(token, str) else repr(token).removesuffix(".0") for token in tokens
    )
    return None if depth else " ".join(spelt).encode("latin-1")


def _is_inert(word: str) -> bool:
    return bool(_INERT.fullmatch(word)) and not _CODE_WORD.fullmatch(word.strip('"'))


def as_tree(dictionary: Dictionary, left_out: list[str] | None = None) -> Tree:
    """The parsed values, from which whatever OpenFOAM could expand, load or run is left out."""
    tree: Tree = {}
    for key in dictionary:
        entry = dictionary.entries[key]
        kind = entry.find("type") if isinstance(entry, Dictionary) else None
        value: Any
        if not _is_inert(key) or (isinstance(kind, Entry) and _rebuilt(kind) is None):
            value = None
        elif isinstance(entry, Dictionary):
            value = as_tree(entry, left_out)
        elif entry.text.startswith(b"nonuniform") and not entry.obstacle:
            value = dictionary.listed(key)
        else:
            value = _rebuilt(entry)
        if value is not None:
            tree[key] = value
        elif left_out is not None:
            left_out.append(dictionary.label(key))
    return tree


def write_file(path: Path, body: Mapping[str, Any] | bytes, kind: str = "dictionary") -> None:
    layout = "ascii" if kind in ("dictionary", "polyBoundaryMesh") else "binary"
    header = {"version": "2.0", "format": layout, "arch": _ARCH, "class": kind, "object": path.name}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        render({"FoamFile": header}) + (body if isinstance(body, bytes) else render(body))
    )


def write_cell_set(case: Path, name: str, cells: Int[np.ndarray, " cells"]) -> None:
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
        | ({"matchTolerance": patch.match_tolerance} if patch.match_tolerance else {})
        for patch in mesh.patches
    }
    write_file(
        folder / "boundary", b"%d\n(\n%b)\n" % (len(patches), render(patches)), "polyBoundaryMesh"
    )
