"""What the tests of the native model share. They all use one build, from the tests' cache."""

import os
import shutil

import numpy as np
import pytest

from eddylearn.forward.closure.storage import Model
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.run.build import SOURCE_VARIABLE, find_wmake
from eddylearn.forward.rans.transport import TRANSPORT_MODELS

# CI runs as root, on fewer cores than there are ranks.
MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}
CELLS = 12 * 6 * 6


def require_headers():
    if not (find_wmake() or (os.environ.get(SOURCE_VARIABLE) and shutil.which("g++"))):
        pytest.skip(f"needs wmake, or g++ and OpenFOAM's source in ${SOURCE_VARIABLE}")


def saved_model(path, closure, weights, transport):
    seen = np.array([-np.ones(len(closure.input_names)), np.ones(len(closure.input_names))])
    Model(closure, weights, np.zeros((0, closure.n_weights)), (transport,), seen).save(path)
    return path


def random_weights(closure, share):
    """`share` of the way from the baseline to a random closure."""
    return closure.weakened(np.random.default_rng(0).normal(0, 0.6, closure.n_weights), share)


def write_text(path, body, kind="dictionary"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{body}\n"
    )


def field(case, time, name, cells=CELLS):
    shape = {"U": (3,), "nonlinearStress": (6,), "turbulenceProperties:R": (6,)}.get(name, ())
    return read_cell_values(case / str(time) / name, cells, shape)


def _write_fields(case, transport):
    resolved = transport == "LaunderSharmaKE"
    nut_wall = "nutUSpalding" if transport == "SpalartAllmaras" else "nutk"
    mixing = "mixingLength 0.07"
    fields = {  # dimensions, first value, inlet, outlet, wall
        "U": ("0 1 -1", "(1 0 0)", "fixedValue", "zeroGradient", "noSlip"),
        "p": ("0 2 -2", 0, "zeroGradient", "fixedValue", "zeroGradient"),
        "nut": ("0 2 -1", 0, "calculated", "calculated", f"{nut_wall}WallFunction"),
        "k": ("0 2 -2", 0.005, "fixedValue", "zeroGradient", "kqRWallFunction"),
        "epsilon": (
            *("0 2 -3", 0.0008, f"turbulentMixingLengthDissipationRateInlet; {mixing}"),
            *("zeroGradient", "zeroGradient" if resolved else "epsilonWallFunction"),
        ),
        "omega": (
            *("0 0 -1", 2, f"turbulentMixingLengthFrequencyInlet; {mixing}"),
            *("zeroGradient", "omegaWallFunction"),
        ),
        "nuTilda": ("0 2 -1", 0.003, "fixedValue", "zeroGradient", "fixedValue"),
    }
    for name in ("U", "p", "nut", *TRANSPORT_MODELS[transport].names):
        dimensions, value, *kinds = fields[name]
        patches = "".join(
            f"{patch} {{ type {kind}; value $internalField; }}\n"
            for patch, kind in zip(("inlet", "outlet", "walls"), kinds, strict=True)
        )
        write_text(
            case / "0" / name,
            f"dimensions [{dimensions} 0 0 0 0]; internalField uniform {value};\n"
            f"boundaryField {{\n{patches}}}",
            "volVectorField" if name == "U" else "volScalarField",
        )


def write_nozzle(case, transport="kOmegaSST", iterations=30):
    """A three-dimensional, converging duct as a user would write it, before blockMesh."""
    _write_fields(case, transport)
    files = {
        "constant/transportProperties": "transportModel Newtonian; nu 2e-5;",
        "constant/turbulenceProperties": "simulationType RAS;\n"
        f"RAS {{ RASModel {transport}; turbulence on; }} // RASModel laminar;",
        "system/controlDict": "application simpleFoam; startFrom latestTime; startTime 0;\n"
        f"stopAt endTime; endTime {iterations}; deltaT 1; writeControl timeStep;\n"
        f"writeInterval {iterations}; writeFormat binary; writePrecision 17;",
        "system/fvSchemes": "ddtSchemes { default steadyState; }\n"
        "gradSchemes { default Gauss linear; } interpolationSchemes { default linear; }\n"
        "divSchemes { default none; div(phi,U) bounded Gauss linearUpwind grad(U);\n"
        '"div\\(phi,(k|epsilon|omega|nuTilda)\\)" bounded Gauss upwind;\n'
        "div((nuEff*dev2(T(grad(U))))) Gauss linear; }\n"
        "laplacianSchemes { default Gauss linear corrected; }\n"
        "snGradSchemes { default corrected; } wallDist { method meshWave; }",
        "system/fvSolution": "solvers {\n"
        '"p.*" { solver PCG; preconditioner DIC; tolerance 1e-14; relTol 1e-3; }\n'
        '"(U|k|epsilon|omega|nuTilda).*" { solver smoothSolver; smoother symGaussSeidel;\n'
        "tolerance 1e-14; relTol 1e-3; } }\n"
        "SIMPLE { consistent yes; } PIMPLE { nCorrectors 2; }\n"
        'relaxationFactors { equations { "(U|k|epsilon|omega|nuTilda)" 0.8; } }',
        "system/decomposeParDict": "numberOfSubdomains 2; method simple; coeffs { n (1 2 1); }",
        "system/blockMeshDict": "vertices ((0 0 0) (9 0 0) (9 1 0) (0 1 0)\n"
        "(0 0 1) (9 0 1) (9 .6 1) (0 1 1));\n"
        "blocks (hex (0 1 2 3 4 5 6 7) (12 6 6) simpleGrading (1 1 1));\n"
        "defaultPatch { name walls; type wall; }\n"
        "boundary (inlet { type patch; faces ((0 4 7 3)); }\n"
        "outlet { type patch; faces ((1 2 6 5)); });",
    }
    for name, body in files.items():
        write_text(case / name, body)
    return case
