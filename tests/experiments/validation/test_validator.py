import csv

import numpy as np
import pytest
from helpers import SMALL_DUCT

import eddylearn
from eddylearn.experiments.outputs.held_out import HeldOut, verdict
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series

pytestmark = pytest.mark.usefixtures("undrawn")

SHORT = (*SMALL_DUCT, "learner.members=12", "steps=3")


def test_a_run_leads_with_its_held_out_error_and_a_refit_leaves_its_model_alone(tmp_path, capsys):
    run = eddylearn.train(*SHORT, out=tmp_path)
    estimate = run.result["hold_out"]
    assert (estimate["method"], estimate["helped"]) == ("linearised", True)
    assert estimate["fitted"] < estimate["held_out"] < estimate["baseline"]
    assert verdict(estimate) in capsys.readouterr().out
    report = (tmp_path / "report.html").read_text()
    assert report.index("The closure has helped") < report.index("<table>")
    with (tmp_path / "held_out.csv").open() as stream:
        assert len(list(csv.DictReader(stream))) == run.result["n_observations"]

    before = eddylearn.load_model(run).weights
    history = run.history
    eddylearn.train(*SHORT, "hold_out=refit", "resume=true", out=tmp_path, quiet=True)
    checked = run.result["hold_out"]
    assert checked["method"] == "refit"
    assert checked["held_out"] == pytest.approx(estimate["held_out"], rel=0.5)
    assert (eddylearn.load_model(run).weights == before).all() and run.history == history


def test_a_run_without_validation_says_that_its_errors_are_in_sample(tmp_path):
    run = eddylearn.train(*SHORT, "hold_out=none", "steps=1", out=tmp_path, quiet=True)
    assert run.result["hold_out"] == {"reason": "hold_out=none"}
    assert "in-sample" in (tmp_path / "report.html").read_text()
    assert not (tmp_path / "held_out.csv").exists()


@pytest.mark.parametrize(("predicted", "helped"), [(1.1, True), (1.199, False), (1.5, False)])
def test_a_close_fit_does_not_count_as_help(predicted, helped):
    ones = np.ones(3)
    series = (Series("Ux", None, ones, Noise(ones), np.eye(3)),)
    found = HeldOut(
        "refit", series, "probe", "abc", np.arange(3), 1.2 * ones, ones, predicted * ones
    )
    summary = found.summary()
    assert summary["baseline"] == pytest.approx(0.2) and summary["fitted"] == 0
    assert summary["helped"] == helped == ("NOT helped" not in verdict(summary))
