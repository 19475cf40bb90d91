"""A Flow as a simpleFoam case: written from its description, or copied from the user's."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from eddylearn.forward.openfoam.read.case import start_folder
from eddylearn.forward.openfoam.read.conditions import patch_entry
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.write.files import Tree, as_tree, patch_type, write_file, write_mesh
from eddylearn.forward.rans.flow import Condition, Flow

FORCE = "drive"
DIMENSIONS = {
    "U": "[0 1 -1 0 0 0 0]",
    "p": "[0 2 -2 0 0 0 0]",
    "k": "[0 2 -2 0 0 0 0]",
    "epsilon": "[0 2 -3 0 0 0 0]",
    "omega": "[0 0 -1 0 0 0 0]",
    "nut": "[0 2 -1 0 0 0 0]",
}
_TYPE_NAMES = {
    "fixed": "fixedValue",
    "zero_gradient": "zeroGradient",
    "inlet_outlet": "inletOutlet",
    "slip": "slip",
    "calculated": "calculated",
    "nutk": "nutkWallFunction",
    "spalding": "nutUSpaldingWallFunction",
}


def field_class(name: str, values: np.ndarray) -> str:
    if name == "phi":
        return "surfaceScalarField"
    return {(): "volScalarField", (3,): "volVectorField", (6,): "volSymmTensorField"}[
        values.shape[1:]
    ]


def derived_field(flow: Flow, values: np.ndarray, dimensions: str) -> Tree:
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


def _condition(name: str, condition: Condition, is_wall: bool, inside: np.ndarray) -> Tree:
    given = np.array(np.broadcast_to(condition.value, inside.shape))
    if name in ("k", "epsilon", "omega"):
        given = np.maximum(given, 1e-15)  # OpenFOAM divides by them
    kind = _TYPE_NAMES.get(condition.kind, f"{name}WallFunction")
    if name == "nut" and condition.kind == "fixed" and is_wall:
        kind = "nutLowReWallFunction"  # wall functions read their constants from it
    entry: Tree = {
        "type": kind,
        "value": given if condition.kind == "fixed" else inside,
        **condition.options,
    }
    entry |= {key: int(entry[key]) for key in ("blended", "lowReCorrection") if key in entry}
    return entry | ({"inletValue": given} if condition.kind == "inlet_outlet" else {})


def _fields(flow: Flow, values: Mapping[str, np.ndarray], source: Path | None) -> dict[str, Tree]:
    trees = {}
    for name, cells in values.items():
        tree = trees[name] = derived_field(flow, cells, DIMENSIONS[name])
        theirs = (
            read_dictionary(start_folder(source, list(values)) / name, source) if source else None
        )
        for label, conditions in flow.boundaries.items():
            if label in tree["boundaryField"] and (patch := flow.mesh.patch(label)).kind in (
                "wall",
                "patch",
            ):
                inside = cells[flow.mesh.owner[patch.faces]]
                if theirs:
                    tree["boundaryField"][label] = as_tree(patch_entry(theirs, patch))
                else:
                    tree["boundaryField"][label] = _condition(
                        name, conditions[name], patch.kind == "wall", inside
                    )
    return trees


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


def simplec(relaxation: float = 0.9) -> Tree:
    """fvSolution for SIMPLEC with relative tolerances."""
    pressure = {"solver": "GAMG", "smoother": "GaussSeidel", "tolerance": 1e-14, "relTol": 0.1}
    others = {"solver": "PBiCGStab", "preconditioner": "DILU", "tolerance": 1e-14, "relTol": 0.1}
    return {
        "solvers": {"p": pressure, '"(U|k|epsilon|omega)"': others},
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
    write_file(case / "constant" / "turbulenceProperties", {"simulationType": "RAS", "RAS": ras})


def write_options(case: Path, flow: Flow, sources: Tree | None = None) -> None:
    force = {
        "type": "meanVelocityForce",
        "selectionMode": "all",
        "fields": ("U",),
        "Ubar": flow.mean_velocity,
    }
    write_file(
        case / "constant" / "fvOptions",
        ({FORCE: force} if flow.mean_velocity else {}) | (sources or {}),
    )


def write_fields(folder: Path, fields: Mapping[str, Tree]) -> None:
    for name, tree in fields.items():
        write_file(folder / name, tree, field_class(name, tree["internalField"]))


def write_case(
    case: Path, flow: Flow, values: Mapping[str, np.ndarray], source: Path | None = None
) -> None:
    """A case that starts from the cell `values` of U, p, k, epsilon or omega, and nut.

    With a `source` case, its boundary conditions, schemes and solver settings are kept. Its
    function objects, libraries and convergence controls are not.
    """
    schemes, solution = _schemes(flow), simplec()
    if source:
        schemes, solution = (
            as_tree(read_dictionary(source / "system" / n, source))
            for n in ("fvSchemes", "fvSolution")
        )
        controls = solution.setdefault("SIMPLE", {})
        controls.pop("residualControl", None)
        controls |= {"pRefCell": 0, "pRefValue": 0}
        if (source / "constant" / "boundaryData").is_dir():
            shutil.copytree(
                source / "constant" / "boundaryData",
                case / "constant" / "boundaryData",
                copy_function=shutil.copyfile,
            )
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
    write_fields(case / "0", _fields(flow, values, source))
