"""All that simpleFoam carries from one iteration to the next, as one vector that can be mixed."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary, read_dictionary
from eddylearn.forward.openfoam.write.case import FORCE, write_fields
from eddylearn.forward.openfoam.write.files import Tree, as_tree, write_file

Vector = Float[np.ndarray, " entries"]

_FORCE_FILE = Path("uniform", f"{FORCE}Properties")


class _Slot(NamedTuple):
    field: str
    patch: str | None
    shape: tuple[int, ...]
    span: slice


class Restart:
    """The layout of that vector, taken from a time folder that simpleFoam wrote.

    The turbulence `variables` are held as logarithms, so that any mixture is positive.
    """

    def __init__(self, folder: Path, mesh: PolyMesh, variables: Sequence[str] | str) -> None:
        self._positive = ("k", variables) if isinstance(variables, str) else tuple(variables)
        self._names = ("U", "p", *self._positive, "phi")
        self._trees: dict[str, Tree] = {
            name: as_tree(read_dictionary(folder / name)) for name in self._names
        }
        self._driven = (folder / _FORCE_FILE).exists()
        self._slots: list[_Slot] = []
        start = 0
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

    def read(self, folder: Path) -> Vector:
        files = {name: read_dictionary(folder / name) for name in self._names}
        parts = []
        for slot in self._slots:
            holder: Dictionary = files[slot.field]
            holder = holder.section("boundaryField").section(slot.patch) if slot.patch else holder
            values = holder.array("value" if slot.patch else "internalField", slot.shape).ravel()
            parts.append(
                np.log(np.maximum(values, 1e-30)) if slot.field in self._positive else values
            )
        force = read_dictionary(folder / _FORCE_FILE).number("gradient") if self._driven else 0.0
        return np.concatenate([*parts, [force]])

    def _values(self, vector: Vector, slot: _Slot) -> Float[np.ndarray, "places ..."]:
        values = vector[slot.span].reshape(slot.shape)
        return np.exp(values) if slot.field in self._positive else values

    def cells(self, vector: Vector) -> dict[str, Float[np.ndarray, "cells ..."]]:
        return {
            slot.field: self._values(vector, slot) for slot in self._slots if slot.patch is None
        }

    def write(self, folder: Path, vector: Vector) -> None:
        trees = copy.deepcopy(self._trees)
        for slot in self._slots:
            holder = (
                trees[slot.field]["boundaryField"][slot.patch] if slot.patch else trees[slot.field]
            )
            holder["value" if slot.patch else "internalField"] = self._values(vector, slot)
        write_fields(folder, trees)
        if self._driven:
            write_file(folder / _FORCE_FILE, {"gradient": float(vector[-1])})
