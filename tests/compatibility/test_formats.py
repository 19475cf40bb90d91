"""Files of each released format version open, and mean what they meant."""

import shutil

import numpy as np
import pytest
from helpers import ROOT, SMALL_DUCT, run_cli

import eddylearn

pytestmark = pytest.mark.usefixtures("undrawn")

# eddylearn train case.cells=12 learner.members=8 steps=3
STORED = ROOT / "tests/compatibility/formats/v1"


def test_a_version_1_model_gives_the_flow_that_it_was_saved_with(tmp_path):
    stored = eddylearn.Run(STORED)
    again = eddylearn.predict(STORED, out=tmp_path, quiet=True)
    np.testing.assert_allclose(again.fields["U"], stored.fields["U"], atol=1e-6)
    assert again.result["errors"] == pytest.approx(stored.result["errors"], rel=1e-3)


def test_a_version_1_checkpoint_resumes(tmp_path):
    run = eddylearn.Run(shutil.copytree(STORED, tmp_path / "run"))
    arguments = [*SMALL_DUCT, "learner.members=8", "steps=4", "resume=true"]
    assert run_cli("train", *arguments, f"hydra.run.dir={run.folder}") == 0
    assert run.history[:3] == eddylearn.Run(STORED).history and run.result["steps"] == 4
