"""The field files of one time, and which of them hold a model's turbulence."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.dictionary import Dictionary, Entry, read_dictionary
from eddylearn.forward.openfoam.read.properties import Model
from eddylearn.forward.openfoam.read.times import field_file
from eddylearn.forward.openfoam.read.units import FIELD_DIMENSIONS, PASCAL, spell
from eddylearn.forward.rans.transport import LAMINAR, TRANSPORT_MODELS, variables_of
from eddylearn.forward.rans.transport.variables import CMU

Values = Float[np.ndarray, "*faces"]
# The files of each family of models, and how the name of one that we do not solve gives it away.
FAMILIES = {
    ("kt", "omega"): re.compile(r"kkL"),
    ("R", "epsilon"): re.compile(r"LRR|SSG|RSM|RSTM|Gibson"),
    ("k", "omega"): re.compile(r"(?i:omega)|SST|GEKO|BSL"),
    ("k", "epsilon"): re.compile(r"(?i:epsilon)|KE|v2f|Zeta|Lien"),
    ("nuTilda",): re.compile(r"Spalart|^SA"),
}
_VALUE_KEYS = (
    "internalField",
    "value",
    "inletValue",
    "outletValue",
    "freestreamValue",
    "uniformValue",
)


def _half_trace(stress: Values) -> Values:
    return stress[..., [0, 3, 5]].sum(axis=-1) / 2 if stress.shape[-1:] == (6,) else stress


def _transform(holder: Dictionary, change: Callable[[Values], Values]) -> None:
    """Change every value of a field file, in place."""
    for key, entry in holder.entries.items():
        if isinstance(entry, Dictionary):
            _transform(entry, change)
        elif key in _VALUE_KEYS and isinstance(
            value := holder.value(key), np.ndarray | float | int
        ):
            values = change(np.asarray(value, float))
            numbers = " ".join(map(repr, values.ravel().tolist()))
            text = f"nonuniform ({numbers})" if values.ndim else f"uniform {numbers}"
            holder.entries[key] = Entry(text.encode(), entry.path)


class FieldFolder:
    """Each file is read once.

    Attributes:
        family: the files that hold the turbulence of the case's own model.
        names: the same as k, epsilon, omega or nuTilda, which is how `file` gives them.
    """

    def __init__(self, case: Path, path: Path, family: tuple[str, ...] = ()) -> None:
        self.case = case
        self.path = path
        self.family = family
        self.names = tuple("k" if name in ("R", "kt") else name for name in family)
        self._files: dict[str, Dictionary] = {}

    def has(self, *names: str) -> bool:
        return all(field_file(self.path, name) for name in names)

    def file(self, name: str) -> Dictionary:
        if name not in self._files:
            stored = dict(zip(self.names, self.family, strict=True)).get(name, name)
            file = read_dictionary(field_file(self.path, stored) or self.path / stored, self.case)
            _require_plain(file, stored)
            if stored == "R":
                _transform(file, _half_trace)
            elif name == "omega" and "kt" in self.family:  # there it is epsilon over k
                _transform(file, lambda omega: omega / CMU)
            self._files[name] = file
        return self._files[name]

    def cell_values(self, name: str, n_cells: int) -> Float[np.ndarray, "cells *components"]:
        return self.file(name).array("internalField", (n_cells, 3) if name == "U" else (n_cells,))


def _require_plain(file: Dictionary, name: str) -> None:
    wanted = FIELD_DIMENSIONS.get(name)
    units = file.units("dimensions") if "dimensions" in file else None
    if wanted and units and units != (wanted, 1.0):
        remedy = "divide the pressure by the density" if units.exponents == PASCAL else ""
        found = file.entry("dimensions").text.decode("latin-1")
        raise file.error("dimensions", spell(wanted), found, remedy)
    if "referenceLevel" in file and np.any(file.value("referenceLevel") != 0):
        raise file.error("referenceLevel", "none", "one", "add it to the values instead")


def own_family(case: Path, model: Model, folders: list[Path]) -> tuple[str, ...]:
    """The files to take the turbulence from. `folders` lists the most telling first."""
    wanted = tuple(variable.name for variable in variables_of(model.name))
    if model.name in (model.own, LAMINAR):
        return wanted
    if model.own in TRANSPORT_MODELS:
        likely = [TRANSPORT_MODELS[model.own].names]
    else:
        likely = [family for family, hint in FAMILIES.items() if hint.search(model.own)]
    # Files that a model does not solve are often left from another case, so they come last.
    for families in (likely, [wanted, *reversed(FAMILIES)]):
        for folder in folders:
            for family in families:
                if FieldFolder(case, folder).has(*family):
                    return family
    raise InputError(
        f"There is no turbulence in {case} to convert for {model.name}.",
        "a time folder with k and epsilon, k and omega, R and epsilon, or nuTilda",
        "none of these",
        f"add {', '.join(wanted)} and nut, which give the turbulence that enters",
    )
