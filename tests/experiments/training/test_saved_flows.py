"""Whatever a training saves, a prediction of the same case solves."""

import numpy as np
import pytest
from helpers import SMALL_DUCT, SMALL_HILL, error

import eddylearn
from eddylearn.experiments.outputs.run_folder import STATES

pytestmark = pytest.mark.usefixtures("undrawn")

LEARNERS = ("ienks", "eki", "ensemble_gradient", "adjoint", "gauss_newton", "direct")
PRESETS = {
    "default": SMALL_DUCT,
    "paper_duct": ("experiment=paper_duct", *SMALL_DUCT[1:]),
    "paper_hill": ("experiment=paper_hill", *SMALL_HILL[1:]),
}
RUNS = [
    pytest.param(preset, learner, marks=[pytest.mark.slow] * (preset != "default"))
    for preset in PRESETS
    for learner in LEARNERS
]


def velocity(run):
    with np.load(run.folder / "fields.npz") as fields:
        return fields["U"]


@pytest.mark.parametrize(("preset", "learner"), RUNS)
def test_a_saved_model_is_solved_to_the_saved_flow(preset, learner, tmp_path):
    settings = *PRESETS[preset], f"learner={learner}", "steps=2", "bands=false"
    trained = eddylearn.train(*settings, out=tmp_path / "trained", quiet=True)
    predicted = eddylearn.predict(trained, out=tmp_path / "predicted", quiet=True)
    assert predicted.result["status"] == "converged"
    assert error(velocity(predicted), velocity(trained)) < 1e-5


def test_a_model_without_its_flow_is_solved_from_the_baseline(tmp_path):
    trained = eddylearn.train(*SMALL_DUCT, "steps=2", out=tmp_path / "trained", quiet=True)
    (trained.folder / STATES).write_bytes(b"damaged")
    predicted = eddylearn.predict(trained, out=tmp_path / "predicted", quiet=True)
    assert error(velocity(predicted), velocity(trained)) < 1e-5
