"""The fluid and the turbulence model, in each of the spellings that OpenFOAM has had."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

from eddylearn.forward.openfoam.read.dictionary import Dictionary, Entry, read_dictionary
from eddylearn.forward.openfoam.read.files import locate
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.origin import Origin, preferred_file
from eddylearn.forward.openfoam.read.tokens import SWITCHES
from eddylearn.forward.openfoam.read.units import VISCOSITY
from eddylearn.forward.rans.transport import LAMINAR, TRANSPORT_MODELS

_HARMLESS_FLUID_KEYS = ("rho", "Pr", "Prt", "Cp", "DT", "Sc", "Sct")  # only post-processing's
_LOWER_BOUNDS = ("kMin", "epsilonMin", "omegaMin", "k0", "epsilon0", "omega0")
_INVERSES_UNTIL_1_5 = {"alphaEps": "sigmaEps", "alphak": "sigmak", "alphaNut": "sigmaNut"}
_CHANGED_SINCE_2 = ("kOmegaSST", "SpalartAllmaras")  # omega's production, and fv3
_WITHOUT_MODEL = ("icoFoam", "nonNewtonianIcoFoam")
STAND_IN = "kOmegaSST"
_OTHER_MODEL = f"solve it with another: case.transport={STAND_IN}, for example"


class Model(NamedTuple):
    """The model to solve with, and the case's `own`.

    `built_in_walls` holds the constants of releases whose models had their wall functions built
    in; it is None for any other.
    """

    name: str
    own: str
    coefficients: dict[str, float]
    built_in_walls: dict[str, float] | None = None


def _ignore_other_models(dictionary: Dictionary) -> None:
    dictionary.ignore(*(key for key in dictionary if key.endswith("Coeffs")))
    # What an included file defines is a store of variables, not a list of options.
    dictionary.ignore(
        *(
            key
            for key, entry in dictionary.entries.items()
            if dictionary.parent is None and entry.path != dictionary.path
        )
    )


def fluid_file(case: Path, origin: Origin, findings: Findings) -> Dictionary:
    path = preferred_file(case, origin, "transportProperties", "physicalProperties", findings)
    return read_dictionary(path or case / "constant" / "transportProperties", case)


def _require_newtonian(holder: Dictionary, key: str) -> None:
    if (name := holder.word(key, "Newtonian")) not in ("Newtonian", "constant"):
        raise holder.error(key, "Newtonian or constant", name, "use a Newtonian fluid")


def read_viscosity(fluid: Dictionary) -> float:
    _require_newtonian(fluid, "transportModel")
    _require_newtonian(fluid, "viscosityModel")
    holder = fluid.section("constantCoeffs") if "constantCoeffs" in fluid else fluid
    if (viscosity := holder.number("nu", dimensions=VISCOSITY)) <= 0:
        raise holder.error("nu", "a positive viscosity", viscosity)
    fluid.ignore(*_HARMLESS_FLUID_KEYS)
    _ignore_other_models(fluid)
    return viscosity


def _require_stokes(file: Dictionary) -> None:
    if isinstance(laminar := file.find(LAMINAR), Dictionary):
        for key in ("model", "laminarModel"):
            if (name := laminar.word(key, "Stokes")) != "Stokes":
                raise laminar.error(key, "Stokes", name, "use a Newtonian fluid")


def model_file(case: Path, origin: Origin, findings: Findings) -> Dictionary | None:
    """None for a solver that knows only laminar flow."""
    path = preferred_file(case, origin, "turbulenceProperties", "momentumTransport", findings)
    oldest = case / "constant" / "RASProperties"
    if origin.application in _WITHOUT_MODEL:
        return None
    if path is None:
        return read_dictionary(
            oldest if locate(oldest) else oldest.with_name("turbulenceProperties"), case
        )
    file = read_dictionary(path, case)
    if not locate(oldest):
        return file
    kind = file.word("simulationType", "RAS")
    old_simple = (
        origin.legacy is not None and origin.legacy < 3 and origin.application == "simpleFoam"
    )
    if "RAS" not in file and (kind.startswith("RAS") or old_simple):
        return read_dictionary(oldest, case)
    findings.note(f"constant/RASProperties is passed over for {path.name}.")
    return file


def _is_switch(entry: Entry | Dictionary) -> bool:
    return isinstance(entry, Entry) and entry.text.decode("latin-1") in SWITCHES


def _coefficients(
    name: str, ras: Dictionary, origin: Origin, findings: Findings
) -> dict[str, float]:
    given = ras.section(f"{name}Coeffs") if f"{name}Coeffs" in ras else ras
    model = TRANSPORT_MODELS[name]
    known = [field.name for field in dataclasses.fields(model)]
    values = {}
    for key in (key for key in known if key in given):
        with findings.step():
            values[key] = given.number(key)
    release = origin.legacy or float("inf")
    for old, new in _INVERSES_UNTIL_1_5.items():
        if release <= 1.5 and old in given and new in known and given.number(old) > 0:
            values[new] = 1 / given.number(old)
    if release < 3 and name == "kOmega" and "alpha" in given:
        values["gamma"] = given.number("alpha")
    given.ignore("printCoeffs", *model.without_effect)
    # A switch that we have never heard of is taken to be off by default.
    unknown = {key: False for key in given.unused() if _is_switch(given.entries[key])}
    for key, supported in (unknown | dict(model.fixed_options)).items():
        with findings.step():
            if given.switch(key, supported) != supported:
                wanted, found = ("on", "off") if supported else ("off", "on")
                raise given.error(key, wanted, found, f"switch it {wanted}: it is not implemented")
    if given is not ras:
        findings.note_unused(given)
    return values


def _own_model(file: Dictionary, transport: str | None) -> tuple[str, Dictionary | None]:
    """Its name, and the dictionary of a RANS model."""
    kind = "RAS" if file.path.name == "RASProperties" else file.word("simulationType", "RAS")
    if kind == LAMINAR:
        _require_stokes(file)
        return LAMINAR, None
    if kind != "RAS":
        if transport is None:
            raise file.error("simulationType", "RAS or laminar", kind, _OTHER_MODEL)
        return kind, None
    ras = file if file.path.name == "RASProperties" else file.section("RAS")
    _require_newtonian(ras, "viscosityModel")
    key = "model" if "model" in ras else "RASModel"
    name = ras.word(key)
    ras.ignore("RASModel", "printCoeffs")
    if name == LAMINAR:
        return LAMINAR, None
    if transport is None and name not in TRANSPORT_MODELS:
        raise ras.error(key, "one of " + ", ".join(TRANSPORT_MODELS), name, _OTHER_MODEL)
    if not ras.switch("turbulence", True) and transport is None:
        remedy = f"set case.transport=laminar, or case.transport={name} to switch it on"
        raise ras.error("turbulence", "on", "off, which freezes the eddy viscosity", remedy)
    return name, ras


def read_model(
    file: Dictionary | None, origin: Origin, transport: str | None, findings: Findings
) -> Model:
    own, ras = (LAMINAR, None) if file is None else _own_model(file, transport)
    name = transport or own
    if name != own:
        findings.note(f"{own} is replaced by {name}.")
    if ras is None or name == LAMINAR:
        return Model(name, own, {})
    for key in _LOWER_BOUNDS:
        if (bound := ras.number(key, 0.0)) > 1e-10:
            findings.note(f"{ras.label(key)}, a lower bound of {bound:g}, is not applied.")
    _ignore_other_models(ras)
    walls: dict[str, float] | None = None
    if ras is file:
        constants = ras.child("wallFunctionCoeffs")
        walls = {key: constants.number(key) for key in ("kappa", "E") if key in constants}
        ras.ignore("wallFunctionCoeffs")
        if name in _CHANGED_SINCE_2:
            findings.note(f"{name} is solved in its present form, not in that of OpenFOAM 2 or 1.")
    tuned = name == own or f"{name}Coeffs" in ras
    coefficients = _coefficients(name, ras, origin, findings) if tuned else {}
    findings.note_unused(ras)
    return Model(name, own, coefficients, walls)
