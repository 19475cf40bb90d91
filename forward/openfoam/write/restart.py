"""All that simpleFoam carries from one iteration to the next, as one vector that can be mixed."""

import copy
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary, read_dictionary
from eddylearn.forward.openfoam.write.case import FORCE, write_fields
from eddylearn.forward.openfoam.write.files import Tree, as_tree, write_file

_POSITIVE = ("k", "epsilon", "omega")  # held as logarithms, so that any mixture is positive
_FORCE_FILE = Path("uniform", f"{FORCE}Properties")


class _Slot(NamedTuple):
    field: str
    patch: str | None
    shape: tuple[int, ...]
    span: slice


class Restart:
    """The layout of that vector, taken from a time folder that simpleFoam wrote."""

    def __init__(self, folder: Path, mesh: PolyMesh, second: str) -> None:
        self._names = ("U", "p", "k", second, "phi")
        self._trees: dict[str, Tree] = {
            name: as_tree(read_dictionary(folder / name)) for name in self._names
        }
        self._driven, self._slots, start = (folder / _FORCE_FILE).exists(), [], 0
        for name, tree in self._trees.items():
            sizes: dict[str | None, int] = {
                None: mesh.n_internal_faces if name == "phi" else mesh.n_cells
            }
            for patch in mesh.patches:
                if (
                    patch.kind != "empty"
                    and patch.size
                    and "value" in tree["boundaryField"][patch.name]
                ):
                    sizes[patch.name] = patch.size
            for place, size in sizes.items():
                shape = (size, 3) if name == "U" else (size,)
                self._slots.append(
                    _Slot(name, place, shape, slice(start, start := start + int(np.prod(shape))))
                )

    def read(self, folder: Path) -> np.ndarray:
        files, parts = {name: read_dictionary(folder / name) for name in self._names}, []
        for slot in self._slots:
            holder: Dictionary = files[slot.field]
            holder = holder.section("boundaryField").section(slot.patch) if slot.patch else holder
            values = holder.array("value" if slot.patch else "internalField", slot.shape).ravel()
            parts.append(np.log(np.maximum(values, 1e-30)) if slot.field in _POSITIVE else values)
        force = read_dictionary(folder / _FORCE_FILE).number("gradient") if self._driven else 0.0
        return np.concatenate([*parts, [force]])

    def _values(self, vector: np.ndarray, slot: _Slot) -> np.ndarray:
        values = vector[slot.span].reshape(slot.shape)
        return np.exp(values) if slot.field in _POSITIVE else values

    def cells(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        return {
            slot.field: self._values(vector, slot) for slot in self._slots if slot.patch is None
        }

    def write(self, folder: Path, vector: np.ndarray) -> None:
        trees = copy.deepcopy(self._trees)
        for slot in self._slots:
            holder = (
                trees[slot.field]["boundaryField"][slot.patch] if slot.patch else trees[slot.field]
            )
            holder["value" if slot.patch else "internalField"] = self._values(vector, slot)
        write_fields(folder, trees)
        if self._driven:
            write_file(folder / _FORCE_FILE, {"gradient": float(vector[-1])})
