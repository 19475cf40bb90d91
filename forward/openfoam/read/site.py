"""One entry of a field's `boundaryField`, and how a rule's options are read from it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary
from eddylearn.forward.rans.equations.conditions.base import Rule
from eddylearn.forward.rans.equations.conditions.wall_law import WALL_CONSTANTS
from eddylearn.forward.rans.flow import Condition

_OPTIONAL_VALUES = ("tangentialVelocity",)
_MAY_BE_ZERO = ("Ck", "Bk", "Ks", "Cs", "roughnessHeight", "roughnessConstant", "roughnessFactor")
FaceValues = Float[np.ndarray, "faces *components"]


@dataclass
class Site:
    """One field's entry for one patch, with the conditions already read on that patch.

    Attributes:
        foundation: whether the case is one for the Foundation's OpenFOAM.
        coefficients: the transport model's, with its defaults.
    """

    case: Path
    mesh: PolyMesh
    patch: Patch
    field: str
    entry: Dictionary
    earlier: dict[str, Condition]
    notes: list[str]
    foundation: bool = False
    coefficients: Mapping[str, float] = dataclasses.field(default_factory=dict)

    def values(self, key: str) -> FaceValues:
        return self.entry.array(
            key, (self.patch.size, 3) if self.field == "U" else (self.patch.size,)
        )

    def given(self, field: str) -> FaceValues | None:
        """The values that are fixed for another field, if they are."""
        condition = self.earlier.get(field)
        return np.asarray(condition.value) if condition and condition.kind == "fixed" else None

    def note(self, text: str) -> None:
        self.notes.append(f"{self.field} on {self.patch.name}: {text}.")

    @property
    def areas(self) -> Float[np.ndarray, "faces 3"]:
        return self.mesh.face_areas[self.patch.faces]

    @property
    def normals(self) -> Float[np.ndarray, "faces 3"]:
        return self.areas / np.linalg.norm(self.areas, axis=1, keepdims=True)


def _option(site: Site, rule: Rule, name: str) -> FaceValues | float:
    entry = site.entry
    if name in rule.switches:
        return float(entry.switch(name, False))
    value = entry.array(name, (site.patch.size,)) if name in rule.by_face else entry.number(name)
    if name not in _MAY_BE_ZERO and np.any(np.asarray(value) <= 0):
        raise entry.error(name, "a positive number", np.min(value))
    return value


def by_rule(site: Site, rule: Rule) -> Condition:
    entry = site.entry
    entry.ignore(*rule.harmless)
    wanted = [name for name, default in rule.options.items() if default is None or name in entry]
    options = {name: _option(site, rule, name) for name in wanted}
    if WALL_CONSTANTS.keys() <= rule.options.keys():
        options |= _wall_options(site, rule)
    absent = not rule.value_key or (
        rule.value_key in _OPTIONAL_VALUES and rule.value_key not in entry
    )
    return Condition(rule.kind, 0.0 if absent else site.values(rule.value_key), options)


def _blending(site: Site, rule: Rule) -> dict[str, float]:
    """From v2006, `blending` names how a wall function joins its two laws."""
    entry = site.entry
    if not (blending := entry.word("blending", "")):
        return {}
    exponent = entry.number("n", 2.0)
    if "blended" not in rule.switches:
        if blending != "stepwise":
            site.note(f"blending {blending} is replaced by stepwise")
        return {}
    if blending == "stepwise":
        if "lowReCorrection" in entry and not entry.switch("lowReCorrection", False):
            site.note("the wall cell has no production in the sublayer, as in OpenFOAM v1912")
        return {"blended": 0.0}
    if blending != "binomial2" and (blending, exponent) != ("binomial", 2):
        site.note(f"blending {blending} is replaced by binomial2")
    return {"blended": 1.0}


def _wall_options(site: Site, rule: Rule) -> dict[str, float]:
    """What later releases, and the Foundation's, spell differently from v1912."""
    entry = site.entry
    if site.patch.kind != "wall":
        raise entry.error("type", "a patch of type wall", site.patch.kind, "make the patch a wall")
    options = _blending(site, rule)
    if site.foundation and site.field == "epsilon":
        options["lowReCorrection"] = 1.0
    is_corrected = site.field == "omega" and entry.switch("lowReCorrection", False)
    if is_corrected and options.get("blended", 1.0):
        site.note("lowReCorrection is not applied, so the sublayer keeps its production")
    return options
