"""Small cases as a modeller writes them. Together they use every model, condition and source."""

from dataclasses import dataclass, field

DIMENSIONS = {
    "U": "0 1 -1",
    "p": "0 2 -2",
    "k": "0 2 -2",
    "epsilon": "0 2 -3",
    "omega": "0 0 -1",
    "nut": "0 2 -1",
    "nuTilda": "0 2 -1",
}
SIDES = {
    "left": "(0 4 7 3)",
    "right": "(1 2 6 5)",
    "bottom": "(0 1 5 4)",
    "top": "(3 7 6 2)",
    "back": "(0 3 2 1)",
    "front": "(4 5 6 7)",
}
PERIODIC = {"left": "cyclic; neighbourPatch right", "right": "cyclic; neighbourPatch left"}
WALLS = {"bottom": "wall", "top": "wall"}
SLOPE = 0.02  # of each side of a wedge


def block(corners, cells, kinds, grading=1, arcs=()):
    """One block over four corners in the x-y plane. `arcs` holds (corner, corner, x, y)."""
    kinds = dict.fromkeys(SIDES, "patch") | {"back": "empty", "front": "empty"} | kinds
    is_wedge = kinds["back"] == "wedge"
    faces = dict(SIDES)
    hexahedron = "0 1 2 3 4 5 6 7"
    if is_wedge and corners[0][1] == 0:
        hexahedron = "0 1 2 3 0 1 6 7"
        faces |= {"left": "(0 0 7 3)", "right": "(1 2 6 1)", "bottom": "(0 1 1 0)"}
        faces["front"] = "(0 1 6 7)"

    def point(x, y, side):
        return f"({x} {y} {side * (SLOPE * y if is_wedge else 0.05)})"

    vertices = " ".join(point(x, y, side) for side in (-1, 1) for x, y in corners)
    edges = " ".join(
        f"arc {a + shift} {b + shift} {point(x, y, side)}"
        for a, b, x, y in arcs
        for shift, side in ((0, -1), (4, 1))
    )
    patches = " ".join(f"{name} {{type {kinds[name]}; faces ({faces[name]});}}" for name in SIDES)
    return (
        f"vertices ({vertices}); edges ({edges}); boundary ({patches});"
        f"blocks (hex ({hexahedron}) ({cells[0]} {cells[1]} 1) simpleGrading (1 {grading} 1));"
    )


@dataclass
class SmallCase:
    """`fields` maps a name to its uniform initial value and to the entries of its patches."""

    model: str
    nu: float
    mesh: str
    fields: dict
    files: dict = field(default_factory=dict)
    convection: str = "linearUpwind grad(U)"
    application: str = "simpleFoam"
    iterations: int = 600
    relaxation: float = 0.8

    def write(self, folder):
        ras = f"RAS; RAS {{RASModel {self.model}; turbulence on;}}"
        files = {
            "system/blockMeshDict": self.mesh,
            "system/controlDict": f"application {self.application}; startFrom latestTime;"
            f"stopAt endTime; endTime {self.iterations}; deltaT 1; writeControl timeStep;"
            f"writeInterval {self.iterations}; writePrecision 12; graphFormat raw;",
            "system/fvSchemes": "ddtSchemes {default steadyState;}"
            "gradSchemes {default Gauss linear;} interpolationSchemes {default linear;}"
            f"divSchemes {{default Gauss linear; div(phi,U) bounded Gauss {self.convection};"
            '"div\\(phi,(k|epsilon|omega|nuTilda)\\)" bounded Gauss upwind;}'
            "laplacianSchemes {default Gauss linear corrected;} snGradSchemes {default corrected;}"
            "wallDist {method meshWave;}",
            "system/fvSolution": "solvers {"
            '".*" {solver smoothSolver; smoother symGaussSeidel; tolerance 1e-14; relTol 0.1;}'
            "p {solver PCG; preconditioner DIC; tolerance 1e-9; relTol 0.05;}}"
            "SIMPLE {consistent yes; pRefCell 0; pRefValue 0;}"
            f'relaxationFactors {{equations {{".*" {self.relaxation};}}}}',
            "constant/transportProperties": f"transportModel Newtonian; nu {self.nu};",
            "constant/turbulenceProperties": "simulationType "
            + ("laminar;" if self.model == "laminar" else ras),
        }
        for name, (value, patches) in self.fields.items():
            entries = "".join(
                f"{patch} {{value $internalField; type {text};}}\n"
                for patch, text in patches.items()
            )
            files[f"0/{name}"] = (
                f"dimensions [{DIMENSIONS[name]} 0 0 0 0]; internalField uniform {value};\n"
                f"boundaryField {{\n{entries}cyclic {{type cyclic;}} wedge {{type wedge;}} }}"
            )
        for name, text in (files | self.files).items():
            kind = {"0/U": "volVectorField"}.get(name, "volScalarField")
            kind = kind if name.startswith("0/") else "dictionary"
            header = f"FoamFile {{version 2.0; format ascii; class {kind}; object x;}}\n"
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text if "boundaryData" in name else header + text + "\n")
        return folder


def force(vector, mode):
    return (
        f"push {{type vectorSemiImplicitSource; selectionMode all; volumeMode {mode};"
        f"injectionRateSuSp {{U (({vector}) 0);}}}}"
    )


def table(rows, average=""):
    return f"{len(rows)}\n(\n" + "\n".join(rows) + f"\n)\n{average}\n"


def mapped_swirl():
    """A jet with a solid-body swirl, on points that are no face centres."""
    places = [(r / 8, z) for r in range(-1, 10) for z in (-0.1, 0.1)]
    folder = "constant/boundaryData/left"
    velocities = [f"({1 - 0.3 * r**2} 0 {0.5 * r})" for r, _ in places]
    return {
        f"{folder}/points": table([f"(0 {r} {z})" for r, z in places]),
        f"{folder}/0/U": table(velocities),
        f"{folder}/0/k": table([f"{1 + r}" for r, _ in places], "0.01"),
        f"{folder}/0/epsilon": table([f"{0.002 * (1 + r) ** 2}" for r, _ in places]),
    }


FAR = '"left|right|top"'
OPEN = '"left|right"'
ANY = '".*"'
MAPPED = "timeVaryingMappedFixedValue"
COLUMN = [(0, 0), (0.1, 0), (0.1, 2), (0, 2)]

CASES = {
    "far_field": SmallCase(
        "SpalartAllmaras",
        1e-5,
        block([(0, 0), (4, 0), (4, 1), (0, 1)], (30, 16), {"bottom": "wall"}, 4, [(0, 1, 2, 0.1)]),
        {
            "U": (
                "(1 0.05 0)",
                {FAR: "freestreamVelocity; freestreamValue $internalField", "bottom": "noSlip"},
            ),
            "p": (
                0,
                {FAR: "freestreamPressure; freestreamValue uniform 0.1", "bottom": "zeroGradient"},
            ),
            "nuTilda": (
                1e-3,
                {
                    FAR: "freestream; freestreamValue uniform 2e-3",
                    "bottom": "fixedValue; value uniform 0",
                },
            ),
            "nut": (
                1e-3,
                {
                    FAR: "freestream; freestreamValue uniform 2e-3",
                    "bottom": "nutUSpaldingWallFunction",
                },
            ),
        },
    ),
    "openings": SmallCase(
        "realizableKE",
        1e-5,
        block([(0, 0), (8, 0), (8, 0.8), (0, 1)], (30, 14), WALLS),
        {
            "U": (
                "(1 0 0)",
                {
                    "left": "pressureInletOutletVelocity; tangentialVelocity uniform (0 0.03 0)",
                    "right": "inletOutlet; inletValue uniform (0 0 0)",
                    "wall": "noSlip",
                },
            ),
            "p": (
                0,
                {
                    "left": "totalPressure; p0 uniform 0.7",
                    "right": "totalPressure; p0 uniform 0.1",
                    "wall": "zeroGradient",
                },
            ),
            "k": (
                0.004,
                {
                    "left": "turbulentIntensityKineticEnergyInlet; intensity 0.08",
                    "right": "inletOutlet; inletValue $internalField",
                    "bottom": "kqRWallFunction",
                    "top": "kLowReWallFunction",
                },
            ),
            "epsilon": (
                0.001,
                {
                    "left": "turbulentMixingLengthDissipationRateInlet; mixingLength 0.1",
                    "right": "zeroGradient",
                    "wall": "epsilonWallFunction",
                },
            ),
            "nut": (
                1e-3,
                {
                    OPEN: "calculated",
                    "bottom": "nutkRoughWallFunction; Ks uniform 0.008; Cs uniform 0.5",
                    "top": "nutkWallFunction; kappa 0.38; E 7",
                },
            ),
        },
    ),
    "swirling_pipe": SmallCase(
        "RNGkEpsilon",
        1e-5,
        block(
            [(0, 0), (6, 0), (6, 1.2), (0, 1)],
            (30, 16),
            {"bottom": "empty", "top": "wall", "back": "wedge", "front": "wedge"},
        ),
        {
            "U": (
                "(1 0 0)",
                {
                    "left": f"{MAPPED}; offset (0.2 0 0)",
                    "right": "zeroGradient",
                    "top": "rotatingWallVelocity; origin (0 0 0); axis (1 0 0); omega 0.2",
                },
            ),
            "p": (
                0,
                {
                    "right": "outletInlet; outletValue uniform 0.2",
                    '"left|top"': "fixedFluxExtrapolatedPressure",
                },
            ),
            "k": (
                0.01,
                {
                    "left": f"{MAPPED}; setAverage on",
                    "right": "zeroGradient",
                    "top": "kqRWallFunction",
                },
            ),
            "epsilon": (
                0.003,
                {
                    "left": f"{MAPPED}; mapMethod nearest",
                    "right": "zeroGradient",
                    "top": "epsilonWallFunction",
                },
            ),
            "nut": (1e-3, {OPEN: "calculated", "top": "nutUWallFunction"}),
        },
        mapped_swirl(),
    ),
    "laminar_jump": SmallCase(
        "laminar",
        0.02,
        block([(0, 0), (3, 0), (3, 1), (0, 1)], (24, 14), PERIODIC | WALLS, 1, [(0, 1, 1.5, 0.1)]),
        {
            "U": ("(0 0 0)", {"bottom": "noSlip", "top": "translatingWallVelocity; U (0.3 0 0)"}),
            "p": (
                0,
                {
                    '"left|right"': "cyclic",
                    "left": "uniformJump; patchType cyclic; jumpTable constant -0.3",
                    "right": "uniformJump; patchType cyclic; jumpTable constant -0.3",
                    "wall": "fixedFluxPressure",
                },
            ),
        },
        {"constant/fvOptions": force("0.03 0 0", "absolute")},
        convection="linear",
        relaxation=0.9,
    ),
    "laminar_annulus": SmallCase(
        "laminar",
        0.02,
        block(
            [(0, 0.5), (3, 0.5), (3, 1.5), (0, 1.5)],
            (30, 16),
            {"bottom": "wall", "back": "wedge", "front": "wedge"},
        ),
        {
            "U": (
                "(1 0 0)",
                {
                    "left": "flowRateInletVelocity; massFlowRate 40; rhoInlet 1000",
                    "right": "freestream; freestreamValue $internalField",
                    "bottom": "fixedValue; value uniform (0.8 0 0.8)",
                    "top": "slip",
                },
            ),
            "p": (0, {ANY: "zeroGradient", "right": "uniformTotalPressure; p0 constant 0.5"}),
        },
        relaxation=0.9,
    ),
    "suction": SmallCase(
        "kOmega",
        1e-5,
        block([(0, 0), (4, 0), (4, 1), (0, 1)], (24, 16), {"bottom": "wall"}, 3),
        {
            "U": (
                "(1 0 0)",
                {
                    "left": "surfaceNormalFixedValue; refValue uniform -1",
                    "right": "uniformInletOutlet; uniformInletValue (0 0 0)",
                    "bottom": "noSlip",
                    "top": "outletInlet; outletValue uniform (0.9 0.03 0)",
                },
            ),
            "p": (0, {ANY: "zeroGradient", "right": "uniformFixedValue; uniformValue constant 0"}),
            "k": (
                0.004,
                {
                    ANY: "zeroGradient",
                    "left": "inletOutlet; inletValue $internalField",
                    "top": "outletInlet; outletValue uniform 0.008",
                },
            ),
            "omega": (
                2,
                {
                    ANY: "zeroGradient",
                    "left": "turbulentMixingLengthFrequencyInlet; mixingLength 0.05",
                    "bottom": "omegaWallFunction",
                },
            ),
            "nut": (
                1e-3,
                {
                    ANY: "calculated",
                    "bottom": "nutURoughWallFunction; roughnessHeight 0.001;"
                    "roughnessConstant 0.5; roughnessFactor 1.2",
                },
            ),
        },
    ),
    "forced_channel": SmallCase(
        "kOmegaSST",
        1e-3,
        block(COLUMN, (1, 40), PERIODIC | WALLS, 5),
        {
            "U": ("(10 0 0)", {"wall": "noSlip"}),
            "p": (0, {"wall": "zeroGradient"}),
            "k": (1, {"wall": "kLowReWallFunction"}),
            "omega": (
                10,
                {"bottom": "omegaWallFunction; blended false", "top": "omegaWallFunction"},
            ),
            "nut": (1e-2, {"bottom": "nutUBlendedWallFunction", "top": "nutUSpaldingWallFunction"}),
        },
        {"system/fvOptions": force("0.4 0 0", "specific")},
        iterations=1500,
        relaxation=0.97,
    ),
    "sublayer": SmallCase(
        "kEpsilon",
        1e-4,
        block([(0, 0), (3, 0), (3, 1), (0, 1)], (20, 16), WALLS, 4),
        {
            "U": ("(1 0 0)", {"left": "fixedValue", "right": "zeroGradient", "wall": "noSlip"}),
            "p": (0, {ANY: "zeroGradient", "right": "fixedValue"}),
            "k": (0.01, {ANY: "zeroGradient", "left": "fixedValue", "top": "kLowReWallFunction"}),
            "epsilon": (
                0.002,
                {
                    "left": "fixedValue",
                    "right": "zeroGradient",
                    "wall": "epsilonWallFunction; lowReCorrection on",
                },
            ),
            "nut": (1e-3, {OPEN: "zeroGradient", "wall": "nutkWallFunction"}),
        },
    ),
    "boundaryFoam": SmallCase(
        "kEpsilon",
        2e-5,
        block([(0, 0), (2, 0), (2, 2), (0, 2)], (1, 30), PERIODIC | WALLS, 2),
        {
            "U": ("(1 0 0)", {"wall": "noSlip"}),
            "k": (0.01, {"wall": "kqRWallFunction"}),
            "epsilon": (0.002, {"wall": "epsilonWallFunction"}),
            "nut": (1e-3, {"wall": "nutkWallFunction"}),
        },
        {"constant/transportProperties": "transportModel Newtonian; nu 2e-5; Ubar (1.2 0 0);"},
        application="boundaryFoam",
        iterations=3000,
        relaxation=0.45,  # above a half, its control of the mean velocity is unstable
    ),
}
