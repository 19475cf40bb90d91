"""The sources in `fvOptions`, `fvModels` and `fvConstraints`."""

from pathlib import Path

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary, Entry, read_dictionary
from eddylearn.forward.openfoam.read.files import locate
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.mesh import covers_mesh
from eddylearn.forward.openfoam.read.origin import Origin
from eddylearn.forward.openfoam.read.sources import SOURCES, Triple, read_source

NOT_APPLIED = ("limitVelocity", "limitPressure", "limitMag", "velocityDampingConstraint")
_OLDER = ("constant/fvOptions", "system/fvOptions", "constant/sourcesProperties")
_NEWER = ("constant/fvModels", "system/fvConstraints")
_MISPLACED = ("system/fvModels", "constant/fvConstraints")  # no release looks there
_REMEDY = "remove it, or set `active off`, if the flow is meant to be without it"


def option_files(case: Path, origin: Origin, findings: Findings) -> list[Dictionary]:
    """OpenFOAM reads one fvOptions; the Foundation's only in place of a file that is missing."""
    older = [name for name in _OLDER if locate(case / name)]
    newer = [name for name in _NEWER if locate(case / name)]
    chosen = newer + older[: len(newer) < 2] if origin.foundation or not older else older[:1]
    for name in (*older, *newer, *_MISPLACED):
        if name not in chosen and locate(case / name):
            findings.note(f"{name} is passed over, as OpenFOAM would.")
    files = []
    for name in chosen:
        with findings.step():
            files.append(read_dictionary(case / name, case))
    return files


def _flattened(option: Dictionary, kind: str) -> Dictionary:
    """With the entries of its `<type>Coeffs` beside its own."""
    if f"{kind}Coeffs" in option:
        coefficients = option.section(f"{kind}Coeffs")
        option.entries |= coefficients.entries
        option.used |= coefficients.used
        option.skipped += coefficients.skipped
    return option


def _widen_selection(option: Dictionary, case: Path, time: float, mesh: PolyMesh) -> None:
    """A zone or set that holds every cell is the same as `all`."""
    keys = [key for key in ("selectionMode", "select") if key in option]
    kind = option.word(keys[0]) if keys else "cellZone"
    if kind == "all" or (kind in ("cellZone", "cellSet") and kind in option):
        name = "all" if kind == "all" else option.word(kind)
        if name == "all" or covers_mesh(case, time, kind, name, mesh.n_cells):
            option.entries |= dict.fromkeys([*keys, "cellZone"], Entry(b"all", option.path))
            option.ignore("cellSet")


def _read_option(
    option: Dictionary,
    case: Path,
    time: float,
    mesh: PolyMesh | None,
    drive: dict[str, Triple],
    findings: Findings,
) -> None:
    if not option.switch("active", True):
        return
    kind = option.word("type")
    if kind in NOT_APPLIED:
        findings.note(f"{kind} in {option.path.name} is not applied.")
        return
    if kind not in SOURCES:
        raise option.error("type", "one of " + ", ".join(SOURCES), kind, _REMEDY)
    _flattened(option, kind).ignore("log", "libs")
    if "timeStart" in option:
        start = option.number("timeStart")
        end = start + option.number("duration")
        findings.note(f"{option.name} acts from time {start:g} to {end:g}; here it always acts.")
    if mesh is not None:
        _widen_selection(option, case, time, mesh)
        read_source(option, mesh, drive)
        findings.require_used(option)


def read_drive(
    files: list[Dictionary], case: Path, time: float, mesh: PolyMesh | None, findings: Findings
) -> dict[str, Triple]:
    """Arguments of `Flow`. Without a mesh, only the sources' types are checked."""
    drive: dict[str, Triple] = {}
    for file in files:
        options = file.child("options") if "options" in file else file
        for directive in options.skipped:
            findings.refuse(options.error(directive, "sources written out", "one that is not read"))
        for name, option in options.entries.items():
            if not isinstance(option, Dictionary) or name == "FoamFile":
                continue
            # A dictionary without a type, which only macros refer to, is no source.
            if "type" in option or name not in options.used:
                with findings.step():
                    _read_option(option, case, time, mesh, drive, findings)
    return drive
