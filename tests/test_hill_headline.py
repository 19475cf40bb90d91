"""The README's first command, at full size, on a seed that no setting was chosen on."""

import pytest

import eddylearn
from eddylearn.forward.cases import builtin
from eddylearn.forward.support.profile import CALLS

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(dns, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hill")
    settings = "learner=ienks", "case=hill", "seed=101", "report=false"
    return eddylearn.train(*settings, out=folder, quiet=True)


def test_the_default_hill_run_keeps_its_figures(run):
    result = run.result
    assert (result["truth"], result["ill_posed"]) == ("dns", 0)
    assert result["errors"]["velocity"] < 0.055
    assert sum(record["failed_members"] for record in run.history) == 0
    assert result["hold_out"]["held_out"] < 0.7 * result["hold_out"]["baseline"]
    assert 0.88 <= result["coverage"] <= 0.99 and result["band_width"] <= 2.5


def test_the_stress_is_no_worse_than_the_baselines(run):
    assert run.result["errors"]["stress"] < run.result["baseline_errors"]["stress"]


def test_the_first_releases_default_takes_the_same_steps(dns, tmp_path):
    """Its second trial is nearly ill posed, and Newton's method alone gives it up."""
    released = {"members": 50, "spread": 0.005, "jitter": 0.005, "shrink": 0.3, "max_change": 0.3}
    settings = [f"learner.{key}={value}" for key, value in released.items()]
    settings += ["case=hill", "network=rich", "steps=2", "report=false", "bands=false"]
    history = eddylearn.train(*settings, "hold_out=none", out=tmp_path, quiet=True).history
    assert [record["misfit"] for record in history] == pytest.approx([5.848, 4.607], abs=0.01)


def test_the_synthetic_truth_is_solved_at_the_first_attempt():
    before = CALLS["factorisation"]
    assert builtin.hill(truth="synthetic").source == "synthetic"
    assert CALLS["factorisation"] - before < 40  # a start that fails takes 60
