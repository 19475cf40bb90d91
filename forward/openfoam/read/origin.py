"""Which OpenFOAM a case was made for, and which of its solvers."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.dictionary import Dictionary, parse_dictionary
from eddylearn.forward.openfoam.read.files import locate, read_bytes, read_start
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.times import time_folders, time_of

Flavour = Literal["auto", "com", "foundation"]

_STEADY = "its steady solution is sought"
# A solver's name, and what is approximated when its case is read.
APPLICATIONS = {
    "simpleFoam": "",
    "porousSimpleFoam": "",
    "incompressibleFluid": "",
    "boundaryFoam": "",
    "channelFoam": _STEADY,
    "pimpleFoam": _STEADY,
    "pisoFoam": _STEADY,
    "icoFoam": _STEADY,
    "nonNewtonianIcoFoam": _STEADY,
    "adjointOptimisationFoam": "only its primal flow is solved",
}
_OTHER_PHYSICS = re.compile(
    r"rho|sonic|buoyant|compressible|cht|inter|phase|react|fire|chem|spray|engine|^Xi|PDR|cavitat"
    r"|SRF|MRF|DyM|^over|mhd|magnetic|electro|solid|shallow|potential|laplacian|scalarTransport"
    r"|Mixing|drift|DPM|MPPIC|Parcel|coal|dsmc|^md|dns|financial|Film|adjointShape|VoF|Euler"
    r"|^(fluid|isothermalFluid|multicomponentFluid|shockFluid|movingMesh|functions)$",
    re.I,
)
_FOUNDATION_FILES = (
    "constant/momentumTransport",
    "constant/physicalProperties",
    "constant/fvModels",
    "system/fvConstraints",
)
_ACTIVE_FUNCTIONS = ("coded", "setFlow", "limitFields", "setTimeStep", "systemCall")


class Origin(NamedTuple):
    """`foundation` holds from release 5, with which its wall functions went their own way.

    `legacy` is the number of a release from before the two lines parted, such as 1.5.
    """

    application: str
    foundation: bool = False
    legacy: float | None = None

    @property
    def label(self) -> str:
        if self.legacy:
            return f"OpenFOAM {self.legacy:g}"
        return "the Foundation's OpenFOAM" if self.foundation else "openfoam.com's OpenFOAM"


def read_control(case: Path, findings: Findings) -> Dictionary:
    """Published cases often lack the function objects that their controlDict includes."""
    path = case / "system" / "controlDict"
    try:
        return parse_dictionary(read_bytes(path), path, case, lenient=True)
    except InputError as error:
        findings.note(f"{error.args[0]} The case is read as simpleFoam's, from its latest time.")
        return Dictionary(path)


def _banner(path: Path) -> tuple[bool, float | None] | None:
    """`foundation` and `legacy`, by the comment with which OpenFOAM begins a file."""
    banner = read_start(path).partition(b"FoamFile")[0].lower()
    version = re.search(rb"version: +(\d\.\d)", banner)
    if version and float(version[1]) < 5 and b"extend" not in banner:
        return False, float(version[1])
    if b"openfoam.org" in banner:
        return True, None
    return (False, None) if b"openfoam.com" in banner else None


def _release(case: Path, application: str) -> tuple[bool, float | None]:
    """What wrote the stored solution counts most, since people copy the other files about."""
    solved = [folder for folder in time_folders(case) if time_of(folder) > 0]
    written = _banner(solved[-1] / "U") if solved else None
    claimed = written or _banner(case / "system" / "controlDict") or _banner(case / "0" / "U")
    runs_on_com = claimed == (False, None) and locate(case / "constant/turbulenceProperties")
    has_new_files = any(locate(case / name) for name in _FOUNDATION_FILES)
    if application == "incompressibleFluid" or (has_new_files and not runs_on_com):
        return True, None
    return claimed or (False, None)


def _application(control: Dictionary) -> str:
    application = control.word("application", "foamRun" if "solver" in control else "simpleFoam")
    return (
        control.word("solver", "incompressibleFluid") if application == "foamRun" else application
    )


def _check_application(application: str, control: Dictionary, findings: Findings) -> None:
    if application in APPLICATIONS:
        if remark := APPLICATIONS[application]:
            findings.note(f"The case is one of {application}; {remark}.")
    elif _OTHER_PHYSICS.search(application):
        expected = "a solver of one incompressible fluid on a fixed mesh, such as simpleFoam"
        remedy = "name simpleFoam there, if it is right for this flow"
        raise control.error("application", expected, application, remedy)
    else:
        findings.note(
            f"{application} is not a known solver. The case is read as simpleFoam's, "
            "without anything that this solver adds."
        )


def _note_functions(control: Dictionary, findings: Findings) -> None:
    functions = control.find("functions")
    for name, function in functions.entries.items() if isinstance(functions, Dictionary) else ():
        kind = function.find("type") if isinstance(function, Dictionary) else None
        text = getattr(kind, "text", b"").decode("latin-1")
        if text in _ACTIVE_FUNCTIONS:
            findings.note(f"The function object {name} ({text}) is not run.")


def read_origin(case: Path, control: Dictionary, flavour: Flavour, findings: Findings) -> Origin:
    application = "simpleFoam"
    with findings.step():
        application = _application(control)
        _check_application(application, control, findings)
    _note_functions(control, findings)
    if flavour != "auto":
        return Origin(application, flavour == "foundation")
    origin = Origin(application, *_release(case, application))
    if origin.foundation:
        findings.note(
            "The case is taken to be for the Foundation's OpenFOAM, and gets its wall functions; "
            "case.flavour=com gives openfoam.com's."
        )
    return origin


def preferred_file(
    case: Path, origin: Origin, older: str, newer: str, findings: Findings
) -> Path | None:
    """Of two names for one file under constant/, the one that this OpenFOAM would read."""
    names = (newer, older) if origin.foundation else (older, newer)
    found = [case / "constant" / name for name in names if locate(case / "constant" / name)]
    if found[1:]:
        findings.note(f"constant/{found[1].name} is passed over for {found[0].name}.")
    return found[0] if found else None
