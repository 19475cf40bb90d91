"""The README's first command, at full size, on a seed that no setting was chosen on."""

import pytest

import eddylearn

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(dns, undrawn, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hill")
    return eddylearn.train("learner=ienks", "case=hill", "seed=101", out=folder, quiet=True)


def test_the_default_hill_run_keeps_its_figures(run):
    result = run.result
    assert (result["truth"], result["ill_posed"]) == ("dns", 0)
    assert result["errors"]["velocity"] < 0.055
    assert sum(record["failed_members"] for record in run.history) == 0
    assert result["hold_out"]["held_out"] < 0.7 * result["hold_out"]["baseline"]
    assert 0.88 <= result["coverage"] <= 0.99 and result["band_width"] <= 2.5


@pytest.mark.xfail(reason="velocities leave the stress loose: 48% here, against the baseline's 42%")
def test_the_stress_is_no_worse_than_the_baselines(run):
    assert run.result["errors"]["stress"] < 0.43
