"""Every field's condition on every patch, with an obstacle for each that cannot be read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.openfoam.read.conditions import patch_entry, read_condition
from eddylearn.forward.openfoam.read.conversion import Conversion, wall_entries
from eddylearn.forward.openfoam.read.dictionary import Dictionary, Entry
from eddylearn.forward.openfoam.read.field_folder import FieldFolder
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.origin import Origin
from eddylearn.forward.openfoam.read.properties import Model
from eddylearn.forward.openfoam.read.site import Site
from eddylearn.forward.rans.equations.conditions import rule_for
from eddylearn.forward.rans.equations.conditions.wall_law import WALL_CONSTANTS
from eddylearn.forward.rans.flow import Condition
from eddylearn.forward.rans.transport import TRANSPORT_MODELS
from eddylearn.forward.rans.transport.base import Transport

Conditions = dict[str, Condition]
_MIRRORS = ("slip", "symmetry", "symmetryPlane", "zeroGradient", "calculated", "empty", "wedge")
# No release gives these an option, so any other key is left over from an earlier type.
_WITHOUT_OPTIONS = (*_MIRRORS, "fixedValue", "noSlip", "kqRWallFunction", "inletOutlet")
_RESOLVED = ("nutLowReWallFunction", "fixedValue", "calculated", "zeroGradient")


@dataclass(frozen=True)
class BoundaryReader:
    folder: FieldFolder
    mesh: PolyMesh
    model: Model
    origin: Origin
    viscosity: float
    findings: Findings

    @cached_property
    def transport(self) -> Transport | None:
        model = TRANSPORT_MODELS.get(self.model.name)
        return model(**self.model.coefficients) if model else None

    @cached_property
    def conversion(self) -> Conversion | None:
        if self.transport is None or self.transport.names == self.folder.names:
            return None
        speeds = [np.abs(self.folder.cell_values("U", self.mesh.n_cells)).max()]
        for patch in (patch for patch in self.mesh.patches if patch.kind == "patch"):
            scratch: Conditions = {}
            self._read(patch, "U", scratch, findings=Findings())
            speeds += [np.abs(found.value).max(initial=0.0) for found in scratch.values()]
        length = np.ptp(self.mesh.centres, axis=0).max() or 1.0
        rate = (max(speeds) or self.viscosity / length) / length
        return Conversion(self.folder.names, self.transport, self.viscosity, float(rate))

    @property
    def _has_built_in_walls(self) -> bool:
        return self.model.built_in_walls is not None and not self.folder.has("nut")

    @property
    def _has_pressure(self) -> bool:
        return self.origin.application != "boundaryFoam"

    def _read(
        self,
        patch: Patch,
        name: str,
        into: Conditions,
        entry: Dictionary | None = None,
        findings: Findings | None = None,
    ) -> None:
        findings = findings or self.findings
        with findings.step():
            entry = entry or patch_entry(self.folder.file(name), patch)
            notes: list[str] = []
            coefficients = vars(self.transport) if self.transport else {}
            site = Site(
                self.folder.case,
                self.mesh,
                patch,
                name,
                entry,
                into,
                notes,
                self.origin.foundation,
                coefficients,
            )
            into[name] = read_condition(site)
            findings.note(*notes)
            if entry.word("type") in _WITHOUT_OPTIONS and not entry.skipped:
                findings.note_unused(entry)
            else:
                findings.require_used(entry)

    def _rebuilt_wall(self, patch: Patch, transport: Transport) -> dict[str, Dictionary]:
        """The entries that a wall needs in place of the case's own, if any."""
        folder = self.folder
        if self._has_built_in_walls:
            resolved = patch_entry(folder.file(folder.names[0]), patch).word("type") == "fixedValue"
            return wall_entries(transport, resolved, self.model.built_in_walls or {}, folder.path)
        if self.model.name == self.model.own:
            return {}
        nut = patch_entry(folder.file("nut"), patch)
        resolved = nut.word("type") in _RESOLVED
        # On a resolved wall, each model of epsilon has a condition of its own.
        if transport.names == folder.family and not (resolved and "epsilon" in folder.names):
            return {}
        constants = {key: nut.number(key) for key in ("Cmu", "kappa", "E") if key in nut}
        entries = wall_entries(transport, resolved, constants, folder.path)
        needs_k = nut.word("type") == "nutkWallFunction" and "k" not in transport.names
        if not resolved and not needs_k:
            del entries["nut"]  # roughness, for one, belongs to the wall and not to the model
        types = ", ".join(f"{name} {entry.word('type')}" for name, entry in entries.items())
        self.findings.note(f"For {self.model.name}, {patch.name} gets {types}.")
        return entries

    def _convert(self, patch: Patch, conversion: Conversion, conditions: Conditions) -> None:
        own = dict(conditions)
        for name in conversion.names:
            self._read(patch, name, own)
        if not all(name in own for name in conversion.names):
            return
        cells = self.mesh.owner[patch.faces]
        inside = {
            name: self.folder.cell_values(name, self.mesh.n_cells)[cells]
            for name in conversion.names
        }
        converted, guessed = conversion.conditions(own, inside)
        conditions |= converted
        if guessed:
            self.findings.note(
                f"The turbulence that enters at {patch.name} is the initial field's."
            )

    def _turbulence(self, patch: Patch, transport: Transport, conditions: Conditions) -> None:
        sticks = patch.kind == "wall" and conditions.get("U", Condition("fixed")).kind == "fixed"
        entries = self._rebuilt_wall(patch, transport) if sticks else {}
        if self.conversion and not entries:
            self._convert(patch, self.conversion, conditions)
        else:
            for name in transport.names:
                self._read(patch, name, conditions, entries.get(name))
        if self._has_built_in_walls and not entries:
            conditions["nut"] = Condition("calculated")
        else:
            self._read(patch, "nut", conditions, entries.get("nut"))
        self._note_constants(patch, conditions)

    def _note_constants(self, patch: Patch, conditions: Conditions) -> None:
        """Some releases give each wall function its own constants, and others share nut's."""
        walls = [
            found.options
            for name, found in conditions.items()
            if WALL_CONSTANTS.keys() <= rule_for(name, found.kind).options.keys()
        ]
        for key, default in WALL_CONSTANTS.items():
            if len({float(options.get(key, default)) for options in walls}) > 1:
                self.findings.note(
                    f"The wall functions on {patch.name} differ in {key}. "
                    "All take nut's where it gives one, as in OpenFOAM v1912."
                )

    def _constraint(self, patch: Patch, name: str, conditions: Conditions) -> None:
        """Such a patch imposes its own condition, unless a field overrides it with `patchType`."""
        boundary = self.folder.file(name).section("boundaryField")
        named = isinstance(boundary.find(patch.name, patterns=False), Dictionary)
        if not (patch.name in boundary or any(group in boundary.entries for group in patch.groups)):
            return
        entry = patch_entry(self.folder.file(name), patch)
        kind = entry.word("type") if isinstance(entry.find("type"), Entry) else patch.kind
        if kind == patch.kind or not (named or "patchType" in entry):
            return
        if patch.kind == "cyclic":
            self._read(patch, name, conditions, entry)
        elif kind not in _MIRRORS:
            expected = f"{patch.kind}, the type of the patch"
            raise entry.error("type", expected, kind, "change the patch's type, or this one")

    def read(self) -> dict[str, Conditions]:
        """patch -> field -> condition. It is incomplete where an obstacle was found."""
        names = ["U", *["p"] * self._has_pressure, *self.folder.names]
        names += ["nut"] * (self.transport is not None and not self._has_built_in_walls)
        boundaries = {}
        for patch in self.mesh.patches:
            conditions: Conditions = {}
            if patch.kind in ("wall", "patch"):
                self._read(patch, "U", conditions)
                if self._has_pressure:
                    self._read(patch, "p", conditions)
                conditions.setdefault("p", Condition("zero_gradient"))
                with self.findings.step():
                    if self.transport:
                        self._turbulence(patch, self.transport, conditions)
                boundaries[patch.name] = conditions
                continue
            for name in names if patch.size else ():
                with self.findings.step():
                    self._constraint(patch, name, conditions)
            if conditions and patch.start < self.mesh.patch(str(patch.partner)).start:
                boundaries[patch.name] = conditions
            elif conditions and patch.partner not in boundaries:
                with self.findings.step():
                    entry = patch_entry(self.folder.file("p"), patch)
                    found = f"none on {patch.partner}"
                    raise entry.error("type", "a jump on both patches", found, "add it there")
        return boundaries


def differences(
    first: Mapping[str, Mapping[str, Condition]], second: Mapping[str, Conditions]
) -> list[str]:
    """Where two sets of conditions differ by more than the rounding of a stored field."""

    def same(a: Condition, b: Condition) -> bool:
        gap = np.abs(np.subtract(a.value, b.value)).max(initial=0.0)
        return a.kind == b.kind and gap <= 1e-4 * np.abs(a.value).max(initial=0.0) + 1e-12

    return [
        f"{name} on {patch}"
        for patch, conditions in first.items()
        for name, condition in conditions.items()
        if not same(condition, second.get(patch, {}).get(name, condition))
    ]
