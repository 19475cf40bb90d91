"""A Flow as a simpleFoam case, written from parsed values: no file of a user's is copied."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.dictionary import Dictionary, read_dictionary
from eddylearn.forward.openfoam.read.schemes import NEAR
from eddylearn.forward.openfoam.read.sources import FORCE, source_entries
from eddylearn.forward.openfoam.read.units import FIELD_DIMENSIONS, spell
from eddylearn.forward.openfoam.write.conditions import condition_entry
from eddylearn.forward.openfoam.write.files import Tree, as_tree, patch_type, write_file, write_mesh
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.transport import LAMINAR, TRANSPORT_MODELS

__all__ = [
    "DIMENSIONS",
    "FORCE",
    "derived_field",
    "field_class",
    "relax",
    "simplec",
    "write_case",
    "write_control",
    "write_fields",
    "write_model",
    "write_options",
]

CellValues = Float[np.ndarray, "cells *components"]
DIMENSIONS = {name: spell(FIELD_DIMENSIONS[name]) for name in ("U", "p", "nut")} | {
    variable.name: variable.dimensions
    for model in TRANSPORT_MODELS.values()
    for variable in model.variables
}


def field_class(name: str, values: CellValues) -> str:
    if name == "phi":
        return "surfaceScalarField"
    return {(): "volScalarField", (3,): "volVectorField", (6,): "volSymmTensorField"}[
        values.shape[1:]
    ]


def derived_field(flow: Flow, values: CellValues, dimensions: str) -> Tree:
    """A field that has no conditions of its own."""
    boundary = {
        patch.name: {
            "type": "zeroGradient"
            if patch.kind in ("wall", "patch")
            else patch_type(flow.mesh, patch.name)
        }
        for patch in flow.mesh.patches
    }
    return {"dimensions": dimensions, "internalField": values, "boundaryField": boundary}


def _field(flow: Flow, name: str, cells: CellValues) -> Tree:
    mesh = flow.mesh
    tree = derived_field(flow, cells, DIMENSIONS[name])
    for patch in mesh.patches:
        # Both sides of a cyclic pair carry its jump.
        conditions = flow.boundaries.get(patch.name) or flow.boundaries.get(patch.partner or "", {})
        if name in conditions and patch.kind in ("wall", "patch", "cyclic"):
            inside = cells[mesh.owner[patch.faces]]
            tree["boundaryField"][patch.name] = condition_entry(
                name, conditions[name], patch, inside
            )
    return tree


def _schemes(flow: Flow) -> Tree:
    arguments = {"linearUpwind": " grad({0})", "LUST": " grad({0})", "limitedLinear": " {1}"}
    convection = {
        f"div(phi,{name})": f"bounded Gauss {scheme.name}"
        + arguments.get(scheme.name, "").format(name, scheme.coefficient)
        for name, scheme in flow.schemes.items()
    }
    return {
        "ddtSchemes": {"default": "steadyState"},
        "gradSchemes": {"default": "Gauss linear"},
        "divSchemes": {"default": "Gauss linear", **convection},
        "laplacianSchemes": {"default": "Gauss linear corrected"},
        "interpolationSchemes": {"default": "linear"},
        "snGradSchemes": {"default": "corrected"},
        "wallDist": {"method": "meshWave"},
    }


def _their_schemes(flow: Flow, file: Dictionary) -> Tree:
    """The user's schemes, made steady, with ours for every term that they leave open."""
    schemes = _schemes(flow)
    for name, theirs in as_tree(file).items():
        if (
            name not in schemes
            or name in ("ddtSchemes", "wallDist")
            or not isinstance(theirs, dict)
        ):
            continue
        theirs = {
            key: text for key, text in theirs.items() if isinstance(text, bytes) and text != b"none"
        }
        default = {
            NEAR.get(word, word) for word in theirs.get("default", b"").decode("latin-1").split()
        }
        for field, scheme in flow.schemes.items() if name == "divSchemes" else ():
            key = f"div(phi,{field})"
            if key in file.section(name) or (scheme.name in default and scheme.coefficient == 1):
                del schemes[name][key]
        schemes[name] |= theirs
    return schemes


def _their_solution(flow: Flow, path: Path) -> Tree | None:
    """The user's fvSolution, unless it is not one for SIMPLE and this flow's fields."""
    try:
        file = read_dictionary(path)
        factors = file.section("relaxationFactors")
        factors = factors.section("equations") if "equations" in factors else factors
        file.section("SIMPLE")
        for name in ("p", *flow.schemes):
            file.section("solvers").section(name).word("solver")
        for name in flow.schemes:
            factors.number(name if name in factors else "default")
    except InputError:
        return None
    left_out: list[str] = []
    solution = as_tree(file, left_out)
    if left_out or "SIMPLE" not in solution:
        return None
    solution["SIMPLE"].pop("residualControl", None)
    solution["SIMPLE"] |= {"pRefCell": 0, "pRefValue": 0}
    return solution


def simplec(relaxation: float = 0.9) -> Tree:
    """fvSolution for SIMPLEC with relative tolerances."""
    pressure = {"solver": "GAMG", "smoother": "GaussSeidel", "tolerance": 1e-14, "relTol": 0.1}
    others = {"solver": "PBiCGStab", "preconditioner": "DILU", "tolerance": 1e-14, "relTol": 0.1}
    convected = "|".join(name for name in DIMENSIONS if name not in ("p", "nut"))
    return {
        "solvers": {"p": pressure, f'"({convected})"': others},
        "SIMPLE": {
            "consistent": "yes",
            "nNonOrthogonalCorrectors": 0,
            "pRefCell": 0,
            "pRefValue": 0,
        },
        "relaxationFactors": {"equations": {'".*"': relaxation}},
    }


def relax(case: Path, factors: Mapping[str, float]) -> None:
    """Set the under-relaxation of some equations, in whichever syntax the case uses."""
    path = case / "system" / "fvSolution"
    solution = as_tree(read_dictionary(path))
    given = solution.setdefault("relaxationFactors", {})
    (given.setdefault("equations", {}) if {"fields", "equations"} & set(given) else given).update(
        factors
    )
    write_file(path, solution)


def write_control(
    case: Path, iterations: int, every: int | None = None, extra: Tree | None = None
) -> None:
    control = {
        "application": "simpleFoam",
        "startFrom": "startTime",
        "startTime": 0,
        "stopAt": "endTime",
        "endTime": iterations,
        "deltaT": 1,
        "writeControl": "timeStep",
        "writeInterval": every or iterations,
        "writeFormat": "binary",
        "writePrecision": 17,
        "runTimeModifiable": "false",
    }
    write_file(case / "system" / "controlDict", control | (extra or {}))


def write_model(case: Path, model: str, coefficients: Mapping[str, float]) -> None:
    values = {name: float(value) for name, value in coefficients.items()}
    ras = {"RASModel": model, "turbulence": "on", f"{model}Coeffs": values}
    chosen = (
        {"simulationType": LAMINAR} if model == LAMINAR else {"simulationType": "RAS", "RAS": ras}
    )
    write_file(case / "constant" / "turbulenceProperties", chosen)


def write_options(case: Path, flow: Flow, sources: Tree | None = None) -> None:
    write_file(case / "constant" / "fvOptions", source_entries(flow) | (sources or {}))


def write_fields(folder: Path, fields: Mapping[str, Tree]) -> None:
    for name, tree in fields.items():
        write_file(folder / name, tree, field_class(name, tree["internalField"]))


def write_case(
    case: Path, flow: Flow, values: Mapping[str, CellValues], source: Path | None = None
) -> None:
    """A case that starts from the cell `values` of U, p, the model's variables and nut.

    The mesh, model, conditions and sources are the flow's. Of a `source` case, the schemes and the
    solver settings are kept; its function objects, libraries and convergence controls are not.
    """
    schemes = _schemes(flow)
    solution = simplec()
    if source:
        schemes = _their_schemes(flow, read_dictionary(source / "system" / "fvSchemes", source))
        solution = _their_solution(flow, source / "system" / "fvSolution") or solution
    write_mesh(case, flow.mesh)
    write_file(case / "system" / "fvSchemes", schemes)
    write_file(case / "system" / "fvSolution", solution)
    write_file(
        case / "constant" / "transportProperties",
        {"transportModel": "Newtonian", "nu": flow.viscosity},
    )
    write_control(case, 1000)
    write_model(case, flow.transport, flow.coefficients)
    write_options(case, flow)
    write_fields(case / "0", {name: _field(flow, name, cells) for name, cells in values.items()})
