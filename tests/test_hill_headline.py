"""The README's first command, at full size, on a seed that no setting was chosen on."""

import pytest

import eddylearn


@pytest.mark.slow
def test_the_default_hill_run_keeps_its_figures(dns, undrawn, tmp_path):
    run = eddylearn.train("learner=ienks", "case=hill", "seed=101", out=tmp_path, quiet=True)
    result = run.result
    assert (result["truth"], result["ill_posed"]) == ("dns", 0)
    assert result["errors"]["velocity"] < 0.055 and result["errors"]["stress"] < 0.43
    assert sum(record["failed_members"] for record in run.history) == 0
    assert result["hold_out"]["held_out"] < 0.7 * result["hold_out"]["baseline"]
    assert 0.88 <= result["coverage"] <= 0.99 and result["band_width"] <= 2.5
