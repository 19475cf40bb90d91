"""The closure that ships in the package."""

import json

import numpy as np
import pytest
from helpers import run_cli

import eddylearn
from eddylearn.experiments.config.settings import compose_settings
from eddylearn.forward.cases import challenge, data
from eddylearn.forward.closure.base import Outline
from eddylearn.forward.closure.families import configured_closure

pytestmark = pytest.mark.usefixtures("undrawn")


def test_it_has_the_experiments_network_and_saw_no_validation_or_test_flow():
    model = eddylearn.load_model("general")
    network = compose_settings("train", ["experiment=challenge"])["network"]
    assert model.closure == configured_closure(network, Outline())
    assert (model.transport, model.truth) == (("kOmegaSST",), "dns")
    names = {line.partition(":")[0] for line in model.flows}
    assert names & set(challenge.flow_folders()) == set(challenge.split("training"))


@pytest.mark.parametrize(
    "case",
    [
        ("case=channel", "case.re_tau=550"),
        ("case=channel", "case.re_tau=2000"),
        ("case=channel", "case.re_tau=5200"),  # not among the training flows
        pytest.param(("case=plate",), marks=pytest.mark.slow),
    ],
    ids=" ".join,
)
def test_it_keeps_the_friction_of_attached_flow(case, tmp_path):
    result = eddylearn.predict("general", *case, out=tmp_path, quiet=True).result
    assert 0 < result["errors"]["friction"] < 0.02
    assert result["ill_posed"] == result["outside_training_range"] == 0


@pytest.mark.parametrize(("y_plus", "departure"), [(0.1, 0.066), (1, 0.062)])
def test_its_friction_on_other_meshes_is_the_model_cards(y_plus, departure, tmp_path):
    case = "case=channel", f"case.wall_y_plus={y_plus}"
    result = eddylearn.predict("general", *case, out=tmp_path, quiet=True).result
    assert result["errors"]["friction"] == pytest.approx(departure, abs=0.001)
    assert result["outside_training_range"] == 0


def test_a_prediction_warns_where_an_input_leaves_the_range_of_training(tmp_path):
    model = eddylearn.load_model("general")
    seen = model.seen_range.copy()
    seen[1, model.closure.input_names.index("wall_reynolds")] = 0.0
    model._replace(seen_range=seen).save(tmp_path / "model.npz")
    result = eddylearn.predict(tmp_path, case="channel", out=tmp_path / "out", quiet=True).result
    assert 0.2 < result["outside_training_range"] < 0.8
    assert any("wall_reynolds leaves the training range" in note for note in result["notes"])


@pytest.mark.slow
@pytest.mark.skipif(not data.find_data(data.CHALLENGE), reason="needs the public data")
def test_it_improves_a_validation_flow(tmp_path):
    flow = "alpha_15_7929_2024"
    assert run_cli("challenge", "--model", "general", "--flows", flow, "--out", tmp_path) == 0
    scores = json.loads((tmp_path / "scores.json").read_text())
    assert scores["score"] < 0.3 * scores["baseline"]["score"]
    assert np.loadtxt(tmp_path / f"{flow}.csv", delimiter=",").shape == (1000, 3)
