"""Whatever changes the flow is honoured, refused by name, or listed."""

import dataclasses
import re

import numpy as np
import pytest
from foam_cases import CASES
from foam_samples import sample, unsolved
from helpers import run_foam

from eddylearn import InputError
from eddylearn.forward.cases.user import UserCaseSettings, survey_user_case
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.openfoam.write.case import write_case
from eddylearn.forward.openfoam.write.files import write_mesh

INLET = "fixedValue; value uniform (1 0 0);"
MODEL = "constant/turbulenceProperties"
OPTIONS = "constant/fvOptions"
SCHEMES = "system/fvSchemes"
FORCE = "f {type vectorSemiImplicitSource; volumeMode specific; %s injectionRateSuSp {U (%s);}}"
MEAN = "m {type meanVelocityForce; selectionMode all; fields (U); Ubar (1 0 0); %s}"


def inlet(text):
    return {"0/U": (INLET, text)}


def model(text):
    return {MODEL: ("turbulence on;", text)}


def survey(folder, files, **settings):
    return survey_user_case(UserCaseSettings(path=unsolved(folder, files), **settings))


REFUSED = {
    "a rotating frame": {"constant/MRFProperties": "a {cellZone zone; omega 3;}"},
    "SRFProperties": {"constant/SRFProperties": "SRFModel rpm;"},
    "a moving mesh": {"constant/dynamicMeshDict": "mover {type motionSolver;}"},
    "compressible": {"constant/thermophysicalProperties": ""},
    "buoyantSimpleFoam": {"system/controlDict": ("simpleFoam", "buoyantSimpleFoam")},
    "isothermalFluid": {"system/controlDict": ("simpleFoam", "foamRun; solver isothermalFluid")},
    "BirdCarreau": {"constant/transportProperties": ("Newtonian", "BirdCarreau")},
    "dimensions": {"constant/transportProperties": ("1e-5", "[1 -1 -1 0 0 0 0] 1e-3")},
    "Maxwell": {MODEL: "simulationType laminar; laminar {model Maxwell;}"},
    "freezes the eddy viscosity": model("turbulence off;"),
    "curvatureCorrection": model("kEpsilonCoeffs {curvatureCorrection yes;}"),
    "explicitPorositySource": {"system/fvOptions": "p {type explicitPorositySource;}"},
    "buoyancyForce": {"constant/fvModels": "g {type buoyancyForce;}"},
    "an implicit part": {OPTIONS: FORCE % ("selectionMode all;", "(1 0 0) -2")},
    "drive the whole domain": {OPTIONS: FORCE % ("selectionMode points;", "(1 0 0) 0")},
    "half": {
        OPTIONS: FORCE % ("selectionMode cellSet; cellSet half;", "(1 0 0) 0"),
        "constant/polyMesh/sets/half": "2 (0 1)",
    },
    "coordinateSystem": {OPTIONS: MEAN % "coordinateSystem c;"},
    "#includeModel": {"constant/fvModels": "#includeModel clouds\n"},
    "extrapolateProfile": inlet("flowRateInletVelocity; flowRate 1; extrapolateProfile yes;"),
    "swirl": inlet("surfaceNormalFixedValue; refValue uniform -1; swirl 3;"),
    "sine": inlet("uniformFixedValue; uniformValue {type sine; amplitude 1;}"),
    "code is never run": inlet("codedFixedValue; code #{ exit(1); #};"),
    "#codeStream": inlet("fixedValue; value #codeStream { code #{ #}; };"),
    "not in SI": inlet('fixedValue; u [km/hr] 3; value uniform (#calc "$u" 0 0);'),
    "phiMean": {"0/U": ("zeroGradient;", "inletOutlet; inletValue uniform (0 0 0); phi phiMean;")},
    "supersonic": {"0/p": ("fixedValue;", "freestreamPressure; supersonic true;")},
    "up to 2": {"0/p": ("zeroGradient;}\nout", "fixedGradient; gradient uniform 2;}\nout")},
    "not negative": {"0/k": ("fixedValue; value uniform 0.004", "fixedValue; value uniform -1")},
    "a patch of type wall": {"0/nut": ("inlet {type calculated", "inlet {type nutkWallFunction")},
    "referenceLevel": {"0/U": ("internalField", "referenceLevel (1 0 0); internalField")},
    "a free velocity on outlet": {"0/p": ("fixedValue;", "zeroGradient;")},
    "a net inflow of 0.05": {
        "0/p": ("fixedValue;", "zeroGradient;"),
        "0/U": ("zeroGradient;", "fixedValue; value uniform (0.5 0 0);"),
    },
    "Nothing drives": inlet("fixedValue; value uniform (0 0 0);"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused_by_name_and_alone(tmp_path, name):
    (obstacle,) = survey(tmp_path, REFUSED[name]).findings.obstacles
    named = "cellSet" if name == "half" else name
    assert named in str(obstacle).replace(str(tmp_path), "")


LISTED = {
    "constant/fancyProperties": {"constant/fancyProperties": "a 1;"},
    "mySolver is not a known solver": {"system/controlDict": ("simpleFoam", "mySolver")},
    "pimpleFoam; its steady solution": {"system/controlDict": ("simpleFoam", "pimpleFoam")},
    r"push \(coded\) is not run": {
        "system/controlDict": ("deltaT 1;", "functions {push {type coded;}}")
    },
    "run changeDictionary first": {"system/changeDictionaryDict": ""},
    "SIMPLE/frozenFlow": {"system/fvSolution": ("consistent yes;", "frozenFlow yes;")},
    "RAS/kEpsilonCoeffs/C9": model("kEpsilonCoeffs {C9 2;}"),
    "RAS/kMin": model("kMin 1e-4;"),
    "#includeEtc .*mine.* in turbulenceProperties": {MODEL: ("RAS;", 'RAS; #includeEtc "mine"')},
    "#includeEtc .*mine.* in U": {"0/U": ("sides {", '#includeEtc "mine"\nsides {')},
    "#includeFunc .* in fvSchemes": {SCHEMES: ("ddtSchemes", "#includeFunc a\nddtSchemes")},
    "cellLimited": {SCHEMES: ("gradSchemes {default", "gradSchemes {default cellLimited")},
    "limited 0.33": {SCHEMES: ("linear corrected", "linear limited 0.33")},
    "wallDist/patchTypes": {
        SCHEMES: ("ddtSchemes", "wallDist {method meshWave; patchTypes (patch);} ddtSchemes")
    },
    "limitVelocity": {OPTIONS: "l {type limitVelocity; max 2;}"},
    "acts from time 5 to 7": {OPTIONS: MEAN % "timeStart 5; duration 2;"},
    "system/fvOptions is passed over": {OPTIONS: "", "system/fvOptions": MEAN % ""},
    "its last value": inlet("uniformFixedValue; uniformValue table ((0 (0 0 0)) (9 (1 0 0)));"),
    "the ramp is skipped": inlet(
        "surfaceNormalFixedValue; refValue uniform -1; ramp linearRamp; start 0; duration 9;"
    ),
    "random fluctuations": inlet(
        "turbulentInlet; referenceField uniform (1 0 0); fluctuationScale (0.1 0 0);"
    ),
    "pressureInletVelocity is replaced": {"0/U": ("zeroGradient", "pressureInletVelocity")},
    "replaced by outletInlet": {"0/p": ("fixedValue", "freestreamPressure")},
    "blending max": {"0/nut": ("nutkWallFunction;", "nutkWallFunction; blending max;")},
    "differ in kappa": {"0/epsilon": ("WallFunction;", "WallFunction; kappa 0.4;")},
    "epsilonLowReWallFunction": {"0/epsilon": ("epsilonWall", "epsilonLowReWall")},
}


@pytest.mark.parametrize("name", LISTED)
def test_listed_as_an_approximation(tmp_path, name):
    found = survey(tmp_path, LISTED[name])
    assert found.findings.obstacles == []
    assert re.search(name, "\n".join(found.flow.notes))


def described(flow):
    conditions = {
        (patch, field): (
            condition.kind,
            np.unique(np.round(np.ravel(condition.value) + 0.0, 9)).tolist(),
        )
        for patch, found in flow.boundaries.items()
        for field, condition in found.items()
    }
    return conditions, pytest.approx(flow.viscosity), flow.transport, flow.body_force


SAME = {
    "RASProperties": {
        MODEL: "simulationType RASModel;",
        "constant/RASProperties": "RASModel kEpsilon; turbulence on; printCoeffs on;",
        "constant/transportProperties": ("nu 1e-5", "nu nu [0 2 -1 0 0 0 0] 1e-5"),
    },
    "switched off": {
        "constant/MRFProperties": "a {active no;}",
        "constant/dynamicMeshDict": "dynamicFvMesh staticFvMesh;",
        "constant/g": "value (0 -9.81 0);",
        OPTIONS: "p {type explicitPorositySource; active off;}",
    },
    "a pattern that ignores case": {"0/U": ("walls {", '"(?i)WALL.*" {')},
    "a group before a pattern": {"0/U": ("walls {type noSlip;}", 'wall {type noSlip;} ".*" {}')},
    "no group named patch": {"0/U": ("outlet {", 'patch {type slip;} "out.*" {')},
    "the last pattern": {"0/U": ("outlet {", '"o.*" {type slip;} "out.*" {')},
    "constraint types": {
        "0/U": ("sides {type empty;}", '#includeEtc "caseDicts/setConstraintTypes"'),
        "0/p": (
            "sides {type empty;}",
            '#include "${WM_PROJECT_DIR}/etc/caseDicts/setConstraintTypes"',
        ),
    },
    "included variables": {
        "0/include/flow": 'h 0.5; u #eval{ 2*$h }; in {type fixedValue;} #calcInclude "a.H"',
        "0/U": (
            "boundaryField\n{\ninlet {type " + INLET,
            '#include "include/flow"\nboundaryField {inlet {$in; value uniform ($u 0 0);',
        ),
    },
    "a mapped wall": {"constant/polyMesh/boundary": ("wall;", "mappedWall;")},
    "a mass flow rate": inlet("flowRateInletVelocity; massFlowRate 120; rhoInlet 1200;"),
    "a mean velocity": inlet("flowRateInletVelocity; meanVelocity constant 1;"),
    "litres": inlet("flowRateInletVelocity; volumetricFlowRate 100 [l/s];"),
    "a normal speed": inlet("uniformNormalFixedValue; uniformValue constant -0.5; ramp 2;"),
    "no gradient": {"0/k": ("zeroGradient;", "fixedGradient; gradient uniform 0;")},
    "the spelling of 1.6": {"0/nut": ("nutkWall", "nutWall")},
    "the spelling of v2206": {
        "0/nut": ("WallFunction;", "WallFunction; blending stepwise; n 4;"),
        MODEL: ("RASModel", "model"),
    },
}


@pytest.mark.parametrize("name", SAME)
def test_another_spelling_of_the_same_flow(tmp_path, name):
    flow = read_flow(unsolved(tmp_path, SAME[name]))
    assert flow.notes == ()
    assert described(flow) == described(read_flow(unsolved(tmp_path / "plain")))


def test_windows_line_ends_and_a_byte_order_mark(tmp_path):
    text = '#if on\nnu #calc "1e-5 * \\\n1"; // viscous\n#else\nnu 1;\n#endif\n'
    case = sample("plain", tmp_path, {"constant/transportProperties": text})
    plain = read_flow(case)
    for path in [path for path in case.rglob("*") if path.is_file()]:
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    flow = read_flow(case)
    assert described(flow) == described(plain) and flow.notes == ()
    np.testing.assert_array_equal(flow.start["U"], plain.start["U"])


@pytest.mark.parametrize(
    ("files", "mean", "force"),
    [
        (
            {
                "system/fvOptions": "m {type pressureGradientExplicitSource; selectionMode all;"
                "pressureGradientExplicitSourceCoeffs {fieldNames (U); Ubar (2 0 0);}}"
            },
            (2, 0, 0),
            None,
        ),
        (
            {
                "system/fvConstraints": "m {type meanVelocityForce; select all; Ubar (2 0 0);}",
                "constant/fvModels": "f {type semiImplicitSource; cellZone all;"
                "volumeMode absolute; sources {U {explicit (0.2 0 0); implicit 0;}}}",
            },
            (2, 0, 0),
            (0.5, 0, 0),
        ),
        (
            {OPTIONS: FORCE % ("selectionMode cellZone; cellZone zone;", "(3 0 0) 0")},
            None,
            (3, 0, 0),
        ),
    ],
)
def test_sources_in_each_spelling(tmp_path, files, mean, force):
    flow = read_flow(unsolved(tmp_path, files))
    assert (flow.mean_velocity, flow.body_force) == (mean, pytest.approx(force))


def test_every_obstacle_is_found_in_one_reading(tmp_path):
    files = REFUSED["a rotating frame"] | REFUSED["BirdCarreau"] | REFUSED["swirl"]
    files |= {MODEL: ("kEpsilon", "v2f"), "0/k": ("zeroGradient", "advective")}
    wanted = ("MRFProperties", "BirdCarreau", "v2f", "advective")
    for more, extra in (({}, "swirl"), ({"constant/polyMesh/boundary": ("wall;", "AMI;")}, "AMI")):
        obstacles = survey(tmp_path / extra.lower()[::-1], files | more).findings.obstacles
        assert len(obstacles) == 5
        for name in (*wanted, extra):
            assert any(name in str(obstacle) for obstacle in obstacles), name


def test_a_damaged_solution_is_no_obstacle_to_starting_from_a_guess(tmp_path):
    case = sample("plain", tmp_path, {"600/k": "internalField uniform nan;"})
    assert "600/k" in str(survey_user_case(UserCaseSettings(path=case)).findings.obstacles)
    assert survey_user_case(UserCaseSettings(path=case, start="guess")).flow.start is None


def test_a_jump_on_one_side_only_is_refused(tmp_path):
    case = sample("cyclic_fixedJump", tmp_path, {"0/p": ("inlet {type fixedJump; p", "inlet {p")})
    (case / "0/p").write_text((case / "0/p").read_text().replace("inlet {", "inlet {type cyclic;"))
    with pytest.raises(InputError, match="a jump on both patches"):
        read_flow(case)


def test_a_wedge_that_is_turned_is_refused(openfoam, tmp_path):
    case = CASES["laminar_annulus"].write(tmp_path)
    run_foam(openfoam, "blockMesh", case)
    mesh = read_mesh(case)
    turn = np.array([[1, 0, 0], [0, np.cos(0.02), np.sin(0.02)], [0, -np.sin(0.02), np.cos(0.02)]])
    write_mesh(case, dataclasses.replace(mesh, points=mesh.points @ turn))
    with pytest.raises(InputError, match=r"1\.1 degrees off"):
        read_mesh(case)


CODE = '#codeStream { code #{ system("touch run"); #}; }'


@pytest.mark.parametrize(
    "text",
    [
        f"a {CODE}; $a {{ b 1; }}",
        f"a {CODE}; b $a;",
        'a "#codeStream"; $a { code "x"; }',
        'a #calc "system(1)"; b { c $a; } $b;',
        'a "#calc"; ${a} "system(1)";',
        "a coded; b { type $a; name x; codeExecute 1; }",
        "a libs; $a { b 1; }",
        'a "$b"; b "#calc"; $a { c 1; }',
    ],
)
@pytest.mark.parametrize(
    ("file", "before"), [(SCHEMES, "div(phi,k)"), ("system/fvSolution", "pRefCell")]
)
def test_no_code_reaches_simplefoam_through_a_macro(tmp_path, text, file, before):
    case = sample("plain", tmp_path)
    flow = read_flow(case)
    (case / file).write_text((case / file).read_text().replace(before, f"{text} {before}"))
    copy = tmp_path / "copy"
    try:
        write_case(copy, flow, flow.start, case)
    except InputError as refusal:
        assert file in str(refusal) and not copy.exists()
        return
    written = b"".join(path.read_bytes() for path in (copy / "system").iterdir())
    assert b"div(phi,k)" in written and not re.search(rb"[#$]|code|libs|system", written)
