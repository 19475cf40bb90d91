"""`case.transport`: one model's fields and conditions as another's."""

import numpy as np
import pytest
from foam_samples import sample, unsolved

from eddylearn import InputError
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.rans.equations.system import discretise
from eddylearn.forward.rans.transport import TRANSPORT_MODELS

MODEL = "constant/turbulenceProperties"
K = 0.004
EPSILON = 0.0005
NU = 1e-5


def field(inlet, wall):
    return (
        f"internalField uniform {inlet}; boundaryField {{outlet {{type zeroGradient;}}"
        f"inlet {{type fixedValue; value $internalField;}}"
        f"walls {{type {wall}; value uniform 0;}}}}"
    )


def at_inlet(flow):
    names = TRANSPORT_MODELS[flow.transport].names
    return {name: np.mean(flow.boundaries["inlet"][name].value) for name in names}


@pytest.mark.parametrize("name", TRANSPORT_MODELS)
def test_the_eddy_viscosity_is_kept_in_the_inlet_and_the_stored_solution(tmp_path, name):
    case = sample("plain", tmp_path)
    own = read_flow(case)
    flow = read_flow(case, name)
    model = TRANSPORT_MODELS[name]()
    entering = model.local_viscosity(list(at_inlet(flow).values()), NU)
    assert entering == pytest.approx(0.09 * K**2 / EPSILON)
    stored = model.local_viscosity([flow.start[variable] for variable in model.names], NU)
    np.testing.assert_allclose(stored, 0.09 * own.start["k"] ** 2 / own.start["epsilon"])
    assert flow.boundaries["walls"]["nut"].kind == ("nutk" if "k" in model.names else "spalding")
    assert (f"kEpsilon is replaced by {name}." in flow.notes) == (name != "kEpsilon")
    assert discretise(flow).names == model.names


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("v2f", {}),
        ("ourOwnModel", {}),
        ("LRR", {"0/k": None, "0/R": field("(0.004 1 0 0.003 0 0.001)", "kqRWallFunction")}),
        (
            "kOmegaSSTLM",
            {"0/epsilon": None, "0/omega": field(EPSILON / K / 0.09, "omegaWallFunction")},
        ),
        (
            "kkLOmega",
            {"0/kt": field(K, "fixedValue"), "0/omega": field(EPSILON / K, "zeroGradient")},
        ),
    ],
)
def test_a_model_that_is_not_solved_gives_its_turbulence(tmp_path, own, files):
    case = unsolved(tmp_path, {MODEL: ("kEpsilon", own), **files})
    with pytest.raises(InputError, match=f"{own}\n.*case.transport=kOmegaSST"):
        read_flow(case)
    wanted = {"k": K, "omega": EPSILON / K / 0.09}
    assert at_inlet(read_flow(case, "kOmegaSST")) == pytest.approx(wanted)


def test_spalart_allmaras_gives_its_eddy_viscosity_to_a_model_with_k(tmp_path):
    files = {"0/k": None, "0/epsilon": None, "0/nuTilda": field(7.1e-5, "fixedValue")}
    files |= {MODEL: ("kEpsilon", "SpalartAllmaras"), "0/nut": ("nutk", "nutUSpalding")}
    flow = read_flow(unsolved(tmp_path, files), "kOmegaSST")
    assert at_inlet(flow)["k"] / at_inlet(flow)["omega"] == pytest.approx(7.1e-5 / 2)
    assert flow.boundaries["walls"]["omega"].kind == "wall_function"


def test_a_laminar_case_has_nothing_to_convert(tmp_path):
    case = unsolved(tmp_path, {MODEL: "simulationType laminar;", "0/k": None, "0/epsilon": None})
    assert read_flow(case).transport == "laminar"
    with pytest.raises(InputError, match="add k, omega and nut") as refusal:
        read_flow(case, "kOmegaSST")
    assert str(refusal.value).count("remedy:") == 1


@pytest.mark.parametrize("transport", [None, "realizableKE"])
def test_a_cases_own_field_without_a_scheme_takes_the_default(tmp_path, transport):
    without = {"system/fvSchemes": ("div(phi,epsilon) bounded Gauss upwind;", "")}
    schemes = read_flow(unsolved(tmp_path, without), transport).schemes
    assert (schemes["k"].name, schemes["epsilon"].name) == ("upwind", "linear")


def test_a_converted_field_takes_the_scheme_of_the_one_that_it_replaces(tmp_path):
    other = {"system/fvSchemes": ("epsilon) bounded Gauss upwind", "epsilon) Gauss LUST grad")}
    assert read_flow(unsolved(tmp_path, other), "kOmegaSST").schemes["omega"].name == "LUST"
