"""Read a simpleFoam case as a Flow. Nothing in the case is written or executed."""

import dataclasses
from pathlib import Path

import numpy as np

from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.openfoam.read.conditions import read_conditions
from eddylearn.forward.openfoam.read.dictionary import Dictionary, read_dictionary
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.read.files import locate
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.openfoam.read.schemes import read_schemes
from eddylearn.forward.openfoam.read.times import time_folders
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.transport import TRANSPORT_MODELS

__all__ = ["read_cell_values", "read_flow", "start_folder"]

_OPTION_FILES = (
    "constant/fvOptions",
    "system/fvOptions",
    "constant/fvModels",
    "system/fvConstraints",
    "constant/MRFProperties",
)
_UNSUPPORTED_SWITCHES = ("F3", "decayControl")
_WITHOUT_EFFECT = ("RASModel", "model", "turbulence", "printCoeffs", "C3")  # C3 multiplies div u


def _first(case: Path, *names: str) -> Dictionary:
    """The first that exists of the names that different OpenFOAM versions give one file."""
    paths = [case / name for name in names]
    return read_dictionary(next((path for path in paths if locate(path)), paths[0]), case)


def _viscosity(case: Path) -> float:
    properties = _first(case, "constant/transportProperties", "constant/physicalProperties")
    for key, supported in (("transportModel", "Newtonian"), ("viscosityModel", "constant")):
        if properties.word(key, supported) != supported:
            raise properties.error(key, supported, properties.word(key), "use a Newtonian fluid")
    if (viscosity := properties.number("nu")) <= 0:
        raise properties.error("nu", "a positive viscosity", viscosity)
    return viscosity


def _turbulence(
    case: Path, notes: list[str], transport: str | None
) -> tuple[str, dict[str, float]]:
    properties = _first(case, "constant/turbulenceProperties", "constant/momentumTransport")
    if properties.word("simulationType", "RAS") != "RAS":
        found = properties.word("simulationType")
        raise properties.error("simulationType", "RAS", found, "set up a RANS case")
    ras = properties.section("RAS")
    key = "model" if "model" in ras else "RASModel"
    name = ras.word(key)
    if transport not in (None, name):
        require_choice("case.transport", transport, TRANSPORT_MODELS)
        notes.append(f"{name} is replaced by {transport}, with its standard coefficients.")
        return str(transport), {}
    if name not in TRANSPORT_MODELS:
        expected = "one of " + ", ".join(TRANSPORT_MODELS)
        raise ras.error(key, expected, name, "set case.transport=kOmegaSST, or another of these")
    if not ras.value("turbulence", True):
        raise ras.error("turbulence", "on", "off")
    given = ras.section(f"{name}Coeffs") if f"{name}Coeffs" in ras else ras
    known = [field.name for field in dataclasses.fields(TRANSPORT_MODELS[name])]
    for key in given:
        if key in _UNSUPPORTED_SWITCHES:
            if given.value(key):
                raise given.error(key, "off", "on", "switch it off: it is not implemented")
        elif key not in (*known, *_WITHOUT_EFFECT) and not key.endswith("Coeffs"):
            notes.append(f"{given.label(key)} is not a coefficient of {name} and is not used.")
    return name, {key: given.number(key) for key in known if key in given}


def _mean_velocity(case: Path, notes: list[str]) -> tuple[float, float, float] | None:
    target = None
    for path in (case / name for name in _OPTION_FILES if locate(case / name)):
        file = read_dictionary(path, case)
        options = file.section("options") if "options" in file else file
        if options.skipped:
            raise options.error(options.skipped[0], "options written out", "one that is not read")
        for name in (key for key in options if isinstance(options.find(key), Dictionary)):
            option = options.section(name)
            if not option.value("active", True):
                continue
            kind = option.word("type", "MRF")
            if kind in ("limitVelocity", "limitPressure"):
                notes.append(f"{kind} in {path.name} is not applied.")
                continue
            if kind != "meanVelocityForce" or target is not None:
                raise option.error(
                    "type", "at most one meanVelocityForce", kind, "remove the option"
                )
            settings = option.section(f"{kind}Coeffs") if f"{kind}Coeffs" in option else option
            for place in (option, settings):
                for key in ("selectionMode", "select", "cellZone"):
                    if place.word(key, "all") != "all":
                        raise place.error(key, "all", place.word(key), "drive the whole domain")
            x, y, z = settings.array("Ubar", (3,)).tolist()
            target = (x, y, z)
    return target


def start_folder(case: Path, names: list[str]) -> Path:
    """The latest time that has every field, or else the folder of initial conditions."""
    candidates = [*reversed(time_folders(case)), case / "0.orig", case / "0.org"]
    complete = (folder for folder in candidates if all(locate(folder / name) for name in names))
    return next(complete, case / "0")


def read_flow(case: Path, transport: str | None = None) -> Flow:
    if not (case / "system").is_dir():
        found = "no system folder" if case.is_dir() else "no such folder"
        expected = "a folder with constant, system and a time folder"
        raise InputError(f"{case} is not an OpenFOAM case.", expected, found, "correct case.path")
    notes: list[str] = []
    transport, coefficients = _turbulence(case, notes, transport)
    convected = ["U", "k", TRANSPORT_MODELS[transport].second]
    schemes = read_schemes(_first(case, "system/fvSchemes"), convected, notes)
    viscosity, mean_velocity = _viscosity(case), _mean_velocity(case, notes)
    mesh = read_mesh(case)

    names = [*convected, "p", "nut"]
    folder = start_folder(case, names)
    if later := [time.name for time in time_folders(case)[-1:] if time != folder]:
        notes.append(f"Time {later[0]} lacks some of {', '.join(names)}; {folder.name} is used.")
    fields = {name: read_dictionary(folder / name, case) for name in names}
    start = {
        name: fields[name].array("internalField", (mesh.n_cells, 3)[: 1 + (name == "U")])
        for name in (*convected, "p")
    }
    return Flow(
        mesh=mesh,
        viscosity=viscosity,
        transport=transport,
        boundaries=read_conditions(case, mesh, fields, notes),
        schemes=schemes,
        coefficients=coefficients,
        mean_velocity=mean_velocity,
        start=start if np.ptp(start["k"]) > 0 else None,  # uniform values are not a solution
        notes=tuple(notes),
    )
