"""Every file under `constant` is read, or known to be harmless, or reported."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.dictionary import Dictionary, read_dictionary
from eddylearn.forward.openfoam.read.files import locate
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.origin import APPLICATIONS, Origin

READ = (
    "polyMesh",
    "boundaryData",
    "transportProperties",
    "physicalProperties",
    "turbulenceProperties",
    "momentumTransport",
    "RASProperties",
    "fvOptions",
    "fvModels",
    "sourcesProperties",
)
HARMLESS = (
    "triSurface",
    "geometry",
    "extendedFeatureEdgeMesh",
    "LESProperties",
    "adjointRASProperties",
)
_PREPARATIONS = ("changeDictionaryDict", "setExprBoundaryFieldsDict")  # they rewrite conditions
_ALGORITHMS = ("SIMPLE", "PIMPLE", "PISO")
_PARTIAL_SOLVES = {"frozenFlow": False, "flow": True, "models": True, "solveFluid": True}
_LITTER = re.compile(r"\..*|README.*|.*(~|\.(orig|org|bak|old|swp))")


def _all_inactive(file: Dictionary) -> bool:
    zones = [zone for zone in map(file.find, file) if isinstance(zone, Dictionary)]
    return not file.skipped and not any(zone.switch("active", True) for zone in zones)


def _static(file: Dictionary) -> bool:
    moves = any(key in file for key in ("mover", "topoChanger"))
    return not moves and file.word("dynamicFvMesh", "staticFvMesh") == "staticFvMesh"


class Physics(NamedTuple):
    """What a file adds to the flow, and how to tell that it is switched off."""

    adds: str
    is_off: Callable[[Dictionary], bool] = lambda file: False


REFUSED = {
    "porosityProperties": Physics("porous zones", _all_inactive),
    "porousZones": Physics("porous zones"),
    "MRFProperties": Physics("a rotating frame", _all_inactive),
    "MRFZones": Physics("a rotating frame"),
    "SRFProperties": Physics("a rotating frame"),
    "dynamicMeshDict": Physics("a moving mesh", _static),
    "thermophysicalProperties": Physics("a compressible fluid"),
    "phaseProperties": Physics("several phases"),
    "regionProperties": Physics("several regions"),
}


def _refuse_if_on(path: Path, physics: Physics, case: Path) -> None:
    try:
        is_off = physics.is_off(read_dictionary(path, case))
    except InputError:
        is_off = False
    if not is_off:
        raise InputError(
            f"{path} changes the flow in a way that is not implemented.",
            "one incompressible fluid in an open, fixed domain",
            physics.adds,
            "remove the file if the flow is meant to be without it",
        )


def survey_system(case: Path, findings: Findings) -> None:
    """What else there could make the flow differ from the one that is read."""
    for name in _PREPARATIONS:
        if locate(case / "system" / name):
            tool = name.removesuffix("Dict")
            findings.note(f"system/{name} is not applied: run {tool} first, if it has not been.")
    try:
        solution = read_dictionary(case / "system" / "fvSolution", case)
        for algorithm in (solution.section(key) for key in _ALGORITHMS if key in solution):
            for key, usual in _PARTIAL_SOLVES.items():
                if algorithm.switch(key, usual) != usual:
                    findings.note(f"{algorithm.label(key)} in fvSolution: everything is solved.")
    except InputError:
        return  # the file only steers OpenFOAM's iteration


def survey_constant(
    case: Path, origin: Origin, included: Collection[Path], findings: Findings
) -> None:
    """`included` are the files that those already read have included."""
    used = [path.resolve() for path in included]
    unknown = []
    for path in sorted((case / "constant").glob("*")):
        name = path.name.removesuffix(".gz")
        plain = path.with_name(name)
        if name in REFUSED:
            with findings.step():
                _refuse_if_on(plain, REFUSED[name], case)
        elif name == "g" and origin.application in APPLICATIONS:
            continue  # gravity only shifts the pressure of a fluid of one density
        elif name in (*READ, *HARMLESS) or _LITTER.fullmatch(name):
            continue
        elif not any(file.is_relative_to(plain.resolve()) for file in used):
            unknown.append(f"constant/{name}")
    if unknown:
        findings.note(f"Not read, so whatever they add is left out: {', '.join(unknown)}.")
