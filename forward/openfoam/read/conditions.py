"""Translate OpenFOAM's boundary conditions into the solver's."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary
from eddylearn.forward.openfoam.read.mapped_inlet import mapped_values
from eddylearn.forward.rans.equations.walls import DEFAULT_OPTIONS
from eddylearn.forward.rans.flow import Condition, ConditionKind


@dataclass
class Site:
    """One field's entry for one patch, with the conditions already read on that patch."""

    case: Path
    mesh: PolyMesh
    patch: Patch
    field: str
    entry: Dictionary
    earlier: dict[str, Condition]
    notes: list[str]

    def values(self, key: str) -> np.ndarray:
        return self.entry.array(
            key, (self.patch.size, 3) if self.field == "U" else (self.patch.size,)
        )

    def given(self, field: str) -> np.ndarray:
        """The values prescribed for another field, from which this one's are derived."""
        if self.earlier[field].kind != "fixed":
            expected = f"a patch on which {field} is fixed"
            raise self.entry.error("type", expected, self.entry.word("type"), "use fixedValue")
        return np.asarray(self.earlier[field].value)

    @property
    def areas(self) -> np.ndarray:
        return self.mesh.face_areas[self.patch.faces]

    @property
    def normals(self) -> np.ndarray:
        return self.areas / np.linalg.norm(self.areas, axis=1, keepdims=True)


Translation = Callable[[Site], Condition]


def _plain(kind: ConditionKind, key: str = "") -> Translation:
    return lambda site: Condition(kind, site.values(key) if key else 0.0)


def _near(translation: Translation, substitute: str) -> Translation:
    def translate(site: Site) -> Condition:
        name = site.entry.word("type")
        site.notes.append(
            f"{name} for {site.field} on {site.patch.name} is treated as {substitute}."
        )
        return translation(site)

    return translate


def _wall_function(kind: ConditionKind) -> Translation:
    def translate(site: Site) -> Condition:
        entry = site.entry
        options = {name: entry.number(name) for name in DEFAULT_OPTIONS if name in entry}
        blending = entry.word("blending", "")
        if site.field == "omega" and blending in ("stepwise", "binomial2"):
            options["blended"] = float(blending == "binomial2")
        elif blending not in ("", "stepwise"):
            site.notes.append(
                f"blending {blending} for {site.field} on {site.patch.name} is replaced by the "
                "default of OpenFOAM v1912."
            )
        return Condition(kind, options=options)

    return translate


def _mapped(site: Site) -> Condition:
    if site.entry.value("setAverage", False):
        raise site.entry.error("setAverage", "off", "on", "scale the boundary data instead")
    folder = site.case / "constant" / "boundaryData" / site.patch.name
    table = site.entry.word("fieldTable", site.field)
    values = mapped_values(folder, table, site.mesh.face_centres[site.patch.faces])
    return Condition("fixed", values + (site.values("offset") if "offset" in site.entry else 0.0))


def _normal_velocity(site: Site) -> Condition:
    return Condition(
        "fixed", site.normals * site.entry.array("refValue", (site.patch.size,))[:, None]
    )


def _flow_rate(site: Site) -> Condition:
    if site.entry.value("extrapolateProfile", False):
        raise site.entry.error("extrapolateProfile", "off", "on", "give the profile as fixedValue")
    speed = site.entry.number("volumetricFlowRate") / np.linalg.norm(site.areas, axis=1).sum()
    return Condition("fixed", -speed * site.normals)


def _intensity(site: Site) -> Condition:
    speed_squared = (np.broadcast_to(site.given("U"), site.areas.shape) ** 2).sum(axis=1)
    return Condition("fixed", 1.5 * site.entry.number("intensity") ** 2 * speed_squared)


def _mixing_length(site: Site) -> Condition:
    k, length = site.given("k"), site.entry.number("mixingLength")
    scale = 0.09**0.75 * k**1.5 if site.field == "epsilon" else np.sqrt(k) / 0.09**0.25
    return Condition("fixed", scale / length)


_FIXED: dict[str, Translation] = {
    "fixedValue": _plain("fixed", "value"),
    "uniformFixedValue": _plain("fixed", "uniformValue"),
}
_SCALAR = _FIXED | dict.fromkeys(
    ("zeroGradient", "slip", "symmetry", "symmetryPlane"), _plain("zero_gradient")
)
_CONVECTED = _SCALAR | {
    "inletOutlet": _plain("inlet_outlet", "inletValue"),
    "freestream": _plain("inlet_outlet", "freestreamValue"),
    "timeVaryingMappedFixedValue": _mapped,
}
_TRANSLATIONS: dict[str, dict[str, Translation]] = {
    "U": _CONVECTED
    | dict.fromkeys(("slip", "symmetry", "symmetryPlane"), _plain("slip"))
    | {
        "noSlip": _plain("fixed"),
        "movingWallVelocity": _plain("fixed", "value"),
        "surfaceNormalFixedValue": _normal_velocity,
        "flowRateInletVelocity": _flow_rate,
        "pressureInletOutletVelocity": _near(_plain("zero_gradient"), "zeroGradient"),
    },
    "p": _SCALAR
    | {
        "fixedFluxPressure": _plain("zero_gradient"),
        "totalPressure": _near(
            _plain("fixed", "p0"), "fixedValue, which is exact for outflow only"
        ),
    },
    "k": _CONVECTED
    | {
        "kqRWallFunction": _plain("zero_gradient"),
        "turbulentIntensityKineticEnergyInlet": _intensity,
    },
    "epsilon": _CONVECTED
    | {
        "epsilonWallFunction": _wall_function("wall_function"),
        "turbulentMixingLengthDissipationRateInlet": _mixing_length,
    },
    "omega": _CONVECTED
    | {
        "omegaWallFunction": _wall_function("wall_function"),
        "turbulentMixingLengthFrequencyInlet": _mixing_length,
    },
    "nut": _FIXED
    | dict.fromkeys(("calculated", "slip", "symmetry", "symmetryPlane"), _plain("calculated"))
    | dict.fromkeys(("zeroGradient", "freestream"), _near(_plain("calculated"), "calculated"))
    | dict.fromkeys(
        ("nutUWallFunction", "nutUBlendedWallFunction"),
        _near(_wall_function("spalding"), "nutUSpaldingWallFunction"),
    )
    | {
        "nutLowReWallFunction": _wall_function("fixed"),
        "nutkWallFunction": _wall_function("nutk"),
        "nutUSpaldingWallFunction": _wall_function("spalding"),
    },
}


def patch_entry(field: Dictionary, patch: Patch) -> Dictionary:
    """OpenFOAM's precedence: the patch's name, then its groups, then regular expressions."""
    boundary = field.section("boundaryField")
    groups = [key for key in boundary if key in patch.groups]
    named = boundary.find(patch.name, patterns=False) is not None
    return boundary.section(patch.name if named or not groups else groups[-1])


def read_conditions(
    case: Path, mesh: PolyMesh, fields: dict[str, Dictionary], notes: list[str]
) -> dict[str, dict[str, Condition]]:
    """patch -> field -> condition. `fields` lists U before k, and k before epsilon or omega."""
    boundaries: dict[str, dict[str, Condition]] = {}
    for patch in (patch for patch in mesh.patches if patch.kind in ("wall", "patch")):
        conditions = boundaries[patch.name] = {}
        for name, field in fields.items():
            entry, known = patch_entry(field, patch), _TRANSLATIONS[name]
            kind = entry.word("type")
            if kind not in known:
                expected = "one of " + ", ".join(sorted(known))
                raise entry.error("type", expected, kind, "use a supported boundary condition")
            conditions[name] = known[kind](Site(case, mesh, patch, name, entry, conditions, notes))
    return boundaries
