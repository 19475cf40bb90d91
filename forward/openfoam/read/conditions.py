"""Translate OpenFOAM's boundary conditions into the solver's.

Most are read as their `Rule` describes. The table here holds the rest: types that come down to
another rule once their values are worked out.
"""

import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.flow_rate import flow_rate_inlet
from eddylearn.forward.openfoam.read.mapped_inlet import mapped_inlet
from eddylearn.forward.openfoam.read.site import FaceValues, Site, by_rule
from eddylearn.forward.rans.equations.conditions import rule_for, rules_of
from eddylearn.forward.rans.equations.conditions.base import TRANSPORTED, role_of
from eddylearn.forward.rans.equations.conditions.inlet_turbulence import (
    from_mixing_length,
    intensity_k,
)
from eddylearn.forward.rans.equations.conditions.wall_law import WALL_CONSTANTS
from eddylearn.forward.rans.flow import Condition

# Where a type does not read them, they hold a first guess or the state at the time of writing.
_STATE_KEYS = ("value", "gradient", "refValue", "refGradient", "valueFraction", "source")
HARMLESS_KEYS = (*_STATE_KEYS, "inletValue", "patchType", "useImplicit", "libs", "rho")
_FIELD_NAMES = ("phi", "U", "k", "nut")  # keys that could point a condition at other fields


class Translation(NamedTuple):
    fields: tuple[str, ...]
    read: Callable[[Site], Condition]
    remark: str = ""


def _fixed(values: Callable[[Site], FaceValues | float]) -> Callable[[Site], Condition]:
    return lambda site: Condition("fixed", values(site))


def _mapped(site: Site) -> FaceValues:
    return mapped_inlet(site.entry, site.case, site.mesh, site.patch, site.field, site.notes)


def _uniform(site: Site) -> FaceValues:
    nested = isinstance(site.entry.find("uniformValue"), Dictionary)
    options = site.entry.section("uniformValue") if nested else site.entry
    key = "type" if nested else "uniformValue"
    if options.entry(key).text != b"mappedFile":
        return site.values("uniformValue")
    options.word("fieldTable")  # required, since its default here is not the field's name
    values = _mapped(replace(site, entry=options))
    for unknown in options.unused() if nested else ():
        raise options.error(unknown, "no such option of mappedFile", unknown)
    return values


def _normal_velocity(site: Site, key: str) -> Condition:
    entry = site.entry
    factor = entry.ramp_end("ramp") if "ramp" in entry else 1.0
    return Condition("fixed", factor * site.normals * entry.array(key, (site.patch.size,))[:, None])


def _fixed_gradient(site: Site) -> Condition:
    if (gradient := site.values("gradient")).any():
        found = f"up to {np.abs(gradient).max():g}"
        raise site.entry.error("gradient", "zero", found, "use another boundary condition")
    return Condition("zero_gradient")


def _pressure_inlet(site: Site) -> Condition:
    site.note("pressureInletVelocity is replaced by pressureInletOutletVelocity")
    return Condition("normal_inflow")


def _turbulent_inlet(site: Site) -> FaceValues:
    site.entry.ignore("fluctuationScale", "alpha")
    site.note("turbulentInlet is given without its random fluctuations")
    return site.values("referenceField")


def _freestream_pressure(site: Site) -> Condition:
    """Until the Foundation's release 6 it had no value, and only corrected the flux."""
    entry = site.entry
    if entry.switch("supersonic", False):
        raise entry.error("supersonic", "off", "on", "switch it off")
    if "freestreamValue" in entry:
        return by_rule(site, rule_for("p", "freestream_pressure"))
    site.note("freestreamPressure without a freestreamValue is replaced by outletInlet, at zero")
    return Condition("outlet_inlet")


def _along(site: Site, velocity: FaceValues) -> FaceValues:
    return velocity - site.normals * np.einsum("fi,fi->f", velocity, site.normals)[:, None]


def _rotating_wall(site: Site) -> FaceValues:
    entry = site.entry
    axis = entry.array("axis", (3,))
    if not axis.any():
        raise entry.error("axis", "a direction", axis)
    arm = site.mesh.face_centres[site.patch.faces] - entry.array("origin", (3,))
    return _along(site, entry.number("omega") * np.cross(axis / np.linalg.norm(axis), arm))


def _translating_wall(site: Site) -> FaceValues:
    return _along(site, site.values("U"))


def _resolved_wall(site: Site) -> Condition:
    """The other wall functions on the patch take their constants from this entry."""
    rule = rule_for("nut", "nutk")
    return Condition("fixed", options=by_rule(site, rule).options)


def _low_reynolds_epsilon(site: Site) -> Condition:
    site.note("epsilonLowReWallFunction is replaced by epsilonWallFunction with lowReCorrection")
    condition = by_rule(site, rule_for("epsilon", "wall_function"))
    return Condition(condition.kind, options={**condition.options, "lowReCorrection": 1.0})


def _intensity(site: Site) -> Condition:
    condition = by_rule(site, rule_for("k", "intensity"))
    velocity = site.given("U")
    if velocity is None:
        return condition
    speed_squared = (np.broadcast_to(velocity, site.areas.shape) ** 2).sum(axis=1)
    return Condition("fixed", intensity_k(condition.options["intensity"], speed_squared))


def _mixing_length(site: Site) -> Condition:
    options = {"Cmu": site.coefficients.get("Cmu", WALL_CONSTANTS["Cmu"])}
    condition = by_rule(site, rule_for(site.field, "mixing_length"))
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
    by_rule(site, rule_for("nut", "nutk"))
    site.note("nutkWallFunction gives zero, because the model has no k")
    return Condition("fixed")


_ANY = ("U", "p", TRANSPORTED, "nut")
TRANSLATIONS = {
    "noSlip": Translation(("U",), _fixed(lambda site: 0.0)),
    "movingWallVelocity": Translation(
        ("U",), _fixed(lambda site: site.values("value")), "on a mesh at rest"
    ),
    "rotatingWallVelocity": Translation(("U",), _fixed(_rotating_wall)),
    "translatingWallVelocity": Translation(("U",), _fixed(_translating_wall)),
    "uniformInletOutlet": Translation(
        ("U", TRANSPORTED), lambda site: Condition("inlet_outlet", site.values("uniformInletValue"))
    ),
    "surfaceNormalFixedValue": Translation(("U",), lambda site: _normal_velocity(site, "refValue")),
    "uniformNormalFixedValue": Translation(
        ("U",), lambda site: _normal_velocity(site, "uniformValue")
    ),
    "pressureInletVelocity": Translation(("U",), _pressure_inlet, "as pressureInletOutletVelocity"),
    "turbulentInlet": Translation(_ANY, _fixed(_turbulent_inlet), "its mean"),
    "fixedGradient": Translation(_ANY, _fixed_gradient, "only if the gradient is zero"),
    "freestreamPressure": Translation(
        ("p",), _freestream_pressure, rule_for("p", "freestream_pressure").remark
    ),
    "flowRateInletVelocity": Translation(
        ("U",),
        _fixed(lambda site: flow_rate_inlet(site.entry, site.mesh, site.patch)),
        "by volume, mass or mean velocity; with the Foundation's `profile`",
    ),
    "uniformFixedValue": Translation(_ANY, _fixed(_uniform), "a Function1, or a `mappedFile`"),
    "timeVaryingMappedFixedValue": Translation(
        _ANY, _fixed(_mapped), "its last time; with `mapMethod`, `offset` and `setAverage`"
    ),
    "freestream": Translation(
        ("U", TRANSPORTED, "nut"),
        lambda site: Condition("inlet_outlet", site.values("freestreamValue")),
        "as inletOutlet",
    ),
    "uniformTotalPressure": Translation(
        ("p",), lambda site: by_rule(site, rule_for("p", "total_pressure"))
    ),
    "fixedJump": Translation(("p",), lambda site: _jump(site, "jump"), "on a cyclic patch"),
    "uniformJump": Translation(("p",), lambda site: _jump(site, "jumpTable"), "on a cyclic patch"),
    "turbulentIntensityKineticEnergyInlet": Translation(("k",), _intensity),
    "turbulentMixingLengthDissipationRateInlet": Translation(("epsilon",), _mixing_length),
    "turbulentMixingLengthFrequencyInlet": Translation(("omega",), _mixing_length),
    "epsilonLowReWallFunction": Translation(
        ("epsilon",), _low_reynolds_epsilon, "as epsilonWallFunction with `lowReCorrection`"
    ),
    "nutLowReWallFunction": Translation(("nut",), _resolved_wall, "zero"),
    "nutkWallFunction": Translation(("nuTilda",), _without_k, "zero, as OpenFOAM makes it"),
}
_CONSTRAINT = re.compile("cyclic|empty|wedge|processor|overset|nonConformal")
_JUMPS = ("fixedJump", "uniformJump")


def _translations(field: str, foundation: bool = False) -> dict[str, Translation]:
    """By OpenFOAM's type."""
    found: dict[str, Translation] = {}
    # Later entries win: the field's own rules over general ones, and the Foundation's over both.
    for rule in sorted(rules_of(field), key=lambda rule: (rule.foundation, field in rule.fields)):
        if foundation or not rule.foundation:
            read = functools.partial(by_rule, rule=rule)
            found |= dict.fromkeys(rule.types, Translation(rule.fields, read, rule.remark))
    roles = {field, role_of(field)}
    return found | {name: entry for name, entry in TRANSLATIONS.items() if roles & {*entry.fields}}


def supported_types(field: str) -> dict[str, str]:
    """Each of OpenFOAM's types that is read for this field, with a remark for the manual."""
    return {name: entry.remark for name, entry in sorted(_translations(field).items())}


def _unsupported(entry: Dictionary, known: Iterable[str]) -> InputError:
    expected = "one of " + ", ".join(sorted(known))
    kind = entry.word("type")
    is_code = kind.startswith(("coded", "expr", "groovy"))
    remedy = "use a supported boundary condition"
    if is_code:
        remedy = "code is never run: give the values that it makes as fixedValue"
    return entry.error("type", expected, kind, remedy)


def read_condition(site: Site) -> Condition:
    """Keys that this leaves unused in the entry are ones that it does not know."""
    entry = site.entry
    kind = entry.word("type")
    known = _translations(site.field, site.foundation)
    known = {
        name: known[name] for name in known if (name in _JUMPS) == (site.patch.kind == "cyclic")
    }
    if kind not in known:
        raise _unsupported(entry, known or ["cyclic"])
    entry.ignore(*HARMLESS_KEYS)
    for key in _FIELD_NAMES:
        if key != site.field and entry.word(key, key) != key:
            raise entry.error(key, key, entry.word(key), "remove the entry")
    if kind.startswith(("nutk", "nutWall")) and "nuTilda" in site.earlier:
        if kind not in rule_for("nut", "nutk").types:
            remedy = "use a wall function that is based on U"
            raise entry.error("type", "a wall function that needs no k", kind, remedy)
        return _without_k(site)
    condition = known[kind].read(site)
    if role_of(site.field) == TRANSPORTED and np.min(condition.value, initial=0.0) < 0:
        raise entry.error("type", "values that are not negative", np.min(condition.value))
    return condition


def require_known_types(field: str, file: Dictionary, findings: Findings) -> None:
    """What can be said of a field's conditions without the mesh."""
    boundary = file.section("boundaryField")
    known = supported_types(field)
    for entry in boundary.entries.values():
        if isinstance(entry, Dictionary) and "type" in entry:
            with findings.step():
                if (kind := entry.word("type")) not in known and not _CONSTRAINT.match(kind):
                    raise _unsupported(entry, known)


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
