"""Translate OpenFOAM's boundary conditions into the solver's.

Most are read as their `Rule` describes. The table here holds the rest: types that come down to
another rule once their values are worked out.
"""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary
from eddylearn.forward.openfoam.read.flow_rate import flow_rate_inlet
from eddylearn.forward.openfoam.read.mapped_inlet import mapped_inlet
from eddylearn.forward.rans.equations.conditions import rule_for, rules_of
from eddylearn.forward.rans.equations.conditions.base import TRANSPORTED, Rule, role_of
from eddylearn.forward.rans.equations.conditions.inlet_turbulence import (
    from_mixing_length,
    intensity_k,
)
from eddylearn.forward.rans.equations.conditions.wall_law import WALL_CONSTANTS
from eddylearn.forward.rans.flow import Condition

HARMLESS_KEYS = ("value",)  # where it is not the condition's own value, only a first guess
_FIELD_NAMES = ("phi", "U", "k", "nut")  # keys that could point a condition at other fields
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


class Translation(NamedTuple):
    fields: tuple[str, ...]
    read: Callable[[Site], Condition]
    remark: str = ""


def _option(site: Site, rule: Rule, name: str) -> FaceValues | float:
    entry = site.entry
    if name in rule.switches:
        return float(entry.switch(name, False))
    value = entry.array(name, (site.patch.size,)) if name in rule.by_face else entry.number(name)
    if name not in _MAY_BE_ZERO and np.any(np.asarray(value) <= 0):
        raise entry.error(name, "a positive number", np.min(value))
    return value


def _by_rule(site: Site, rule: Rule) -> Condition:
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


def _wall_options(site: Site, rule: Rule) -> dict[str, float]:
    """What later releases, and the Foundation's, spell differently from v1912."""
    entry = site.entry
    if site.patch.kind != "wall":
        raise entry.error("type", "a patch of type wall", site.patch.kind, "make the patch a wall")
    options = {"lowReCorrection": 1.0} if site.foundation and site.field == "epsilon" else {}
    blending = entry.word("blending", "")
    entry.ignore(*(["n"] if blending else []))
    if "blended" in rule.switches and blending in ("stepwise", "binomial2"):
        options["blended"] = float(blending == "binomial2")
    elif blending not in ("", "stepwise"):
        site.note(f"blending {blending} is replaced by the default of OpenFOAM v1912")
    if "blended" in rule.switches and blending != "stepwise":
        if entry.switch("lowReCorrection", False):
            site.note("lowReCorrection is not applied, so the sublayer keeps its production")
    elif "blended" in rule.switches and not entry.switch("lowReCorrection", False):
        site.note("the wall cell has no production in the sublayer, as in OpenFOAM v1912")
    return options


def _fixed(values: Callable[[Site], FaceValues | float]) -> Callable[[Site], Condition]:
    return lambda site: Condition("fixed", values(site))


def _mapped(site: Site) -> FaceValues:
    return mapped_inlet(site.entry, site.case, site.mesh, site.patch, site.field, site.notes)


def _normal_velocity(site: Site) -> FaceValues:
    return site.normals * site.entry.array("refValue", (site.patch.size,))[:, None]


def _rotating_wall(site: Site) -> FaceValues:
    entry = site.entry
    axis = entry.array("axis", (3,))
    if not axis.any():
        raise entry.error("axis", "a direction", axis)
    arm = site.mesh.face_centres[site.patch.faces] - entry.array("origin", (3,))
    velocity = entry.number("omega") * np.cross(axis / np.linalg.norm(axis), arm)
    return velocity - site.normals * np.einsum("fi,fi->f", velocity, site.normals)[:, None]


def _resolved_wall(site: Site) -> Condition:
    """The other wall functions on the patch take their constants from this entry."""
    rule = rule_for("nut", "nutk")
    return Condition("fixed", options=_by_rule(site, rule).options)


def _intensity(site: Site) -> Condition:
    condition = _by_rule(site, rule_for("k", "intensity"))
    velocity = site.given("U")
    if velocity is None:
        return condition
    speed_squared = (np.broadcast_to(velocity, site.areas.shape) ** 2).sum(axis=1)
    return Condition("fixed", intensity_k(condition.options["intensity"], speed_squared))


def _mixing_length(site: Site) -> Condition:
    options = {"Cmu": site.coefficients.get("Cmu", WALL_CONSTANTS["Cmu"])}
    condition = _by_rule(site, rule_for(site.field, "mixing_length"))
    merged = {**options, **condition.options}
    k = site.given("k")
    if k is None or site.given("U") is None:
        return Condition(condition.kind, options=merged)
    return Condition(
        "fixed", from_mixing_length(site.field, k, merged["mixingLength"], merged["Cmu"])
    )


def _jump(site: Site, key: str) -> Condition:
    """Only the first of the two patches holds the jump."""
    entry = site.entry
    entry.ignore(*rule_for("p", "jump").harmless)
    if site.patch.start > site.mesh.patch(str(site.patch.partner)).start:
        entry.ignore("jump", key)
        return Condition("jump")
    entry.ignore("jump")
    return Condition("jump", site.values(key))


def _without_k(site: Site) -> Condition:
    """In OpenFOAM a model without k reports it as zero, and this wall function then vanishes."""
    _by_rule(site, rule_for("nut", "nutk"))
    site.note("nutkWallFunction gives zero, because the model has no k")
    return Condition("fixed")


_ANY = ("U", "p", TRANSPORTED, "nut")
TRANSLATIONS = {
    "noSlip": Translation(("U",), _fixed(lambda site: 0.0)),
    "movingWallVelocity": Translation(
        ("U",), _fixed(lambda site: site.values("value")), "on a mesh at rest"
    ),
    "rotatingWallVelocity": Translation(("U",), _fixed(_rotating_wall)),
    "surfaceNormalFixedValue": Translation(("U",), _fixed(_normal_velocity)),
    "flowRateInletVelocity": Translation(
        ("U",), _fixed(lambda site: flow_rate_inlet(site.entry, site.mesh, site.patch))
    ),
    "uniformFixedValue": Translation(_ANY, _fixed(lambda site: site.values("uniformValue"))),
    "timeVaryingMappedFixedValue": Translation(_ANY, _fixed(_mapped)),
    "freestream": Translation(
        ("U", TRANSPORTED, "nut"),
        lambda site: Condition("inlet_outlet", site.values("freestreamValue")),
        "as inletOutlet",
    ),
    "uniformTotalPressure": Translation(
        ("p",), lambda site: _by_rule(site, rule_for("p", "total_pressure"))
    ),
    "fixedJump": Translation(("p",), lambda site: _jump(site, "jump"), "on a cyclic patch"),
    "uniformJump": Translation(("p",), lambda site: _jump(site, "jumpTable"), "on a cyclic patch"),
    "turbulentIntensityKineticEnergyInlet": Translation(("k",), _intensity),
    "turbulentMixingLengthDissipationRateInlet": Translation(("epsilon",), _mixing_length),
    "turbulentMixingLengthFrequencyInlet": Translation(("omega",), _mixing_length),
    "nutLowReWallFunction": Translation(("nut",), _resolved_wall, "zero"),
    "nutkWallFunction": Translation(("nuTilda",), _without_k, "zero, as OpenFOAM makes it"),
}
_JUMPS = ("fixedJump", "uniformJump")


def _translations(field: str, foundation: bool = False) -> dict[str, Translation]:
    """By OpenFOAM's type."""
    found = {}
    # Later entries win: the field's own rules over general ones, and the Foundation's over both.
    for rule in sorted(rules_of(field), key=lambda rule: (rule.foundation, field in rule.fields)):
        if foundation or not rule.foundation:
            read = functools.partial(_by_rule, rule=rule)
            found |= dict.fromkeys(rule.types, Translation(rule.fields, read, rule.remark))
    roles = {field, role_of(field)}
    return found | {name: entry for name, entry in TRANSLATIONS.items() if roles & {*entry.fields}}


def supported_types(field: str) -> dict[str, str]:
    """Each of OpenFOAM's types that is read for this field, with a remark for the manual."""
    return {name: entry.remark for name, entry in sorted(_translations(field).items())}


def read_condition(site: Site) -> Condition:
    """Keys that this leaves unused in the entry are ones that it does not know."""
    entry = site.entry
    kind = entry.word("type")
    known = _translations(site.field, site.foundation)
    known = {
        name: known[name] for name in known if (name in _JUMPS) == (site.patch.kind == "cyclic")
    }
    if kind not in known:
        expected = "one of " + ", ".join(sorted(known) or ["cyclic"])
        raise entry.error("type", expected, kind, "use a supported boundary condition")
    entry.ignore(*HARMLESS_KEYS)
    for key in _FIELD_NAMES:
        if entry.word(key, key) != key:
            raise entry.error(key, key, entry.word(key), "remove the entry")
    if kind.startswith("nutk") and "nuTilda" in site.earlier:
        if kind != "nutkWallFunction":
            remedy = "use a wall function that is based on U"
            raise entry.error("type", "a wall function that needs no k", kind, remedy)
        return _without_k(site)
    return known[kind].read(site)


def patch_entry(field: Dictionary, patch: Patch) -> Dictionary:
    """OpenFOAM's precedence: the patch's name, then its groups, then regular expressions."""
    boundary = field.section("boundaryField")
    groups = [key for key in boundary if key in patch.groups]
    named = boundary.find(patch.name, patterns=False) is not None
    return boundary.section(patch.name if named or not groups else groups[-1])


def read_conditions(
    case: Path, mesh: PolyMesh, fields: dict[str, Dictionary], notes: list[str]
) -> dict[str, dict[str, Condition]]:
    """patch -> field -> condition. `fields` lists U, then the model's variables, before nut."""
    boundaries: dict[str, dict[str, Condition]] = {}
    for patch in (patch for patch in mesh.patches if patch.kind in ("wall", "patch")):
        conditions = boundaries[patch.name] = {}
        for name, field in fields.items():
            site = Site(case, mesh, patch, name, patch_entry(field, patch), conditions, notes)
            conditions[name] = read_condition(site)
    return boundaries
