"""Runs that the first release wrote, by make_released_runs.py, open, predict and resume."""

import runpy
import shutil

import numpy as np
import pytest
from helpers import ROOT, edit, run_cli

import eddylearn

pytestmark = pytest.mark.usefixtures("undrawn")

STORED = ROOT / "tests/compatibility/released"
RUNS = runpy.run_path(str(STORED.parent / "make_released_runs.py"))["RUNS"]
FIELDS = {
    "finished": {"fields.npz": "finished/fields.npz"},
    "interrupted": {"fields.npz": "interrupted_fields.npz"},
    "joint": {"fields.npz": "joint/fields.npz", "sparse/fields.npz": "joint/sparse/fields.npz"},
}
# The joint run's network is compiled for it alone.
NAMES = ["finished", "interrupted", pytest.param("joint", marks=pytest.mark.slow)]


@pytest.mark.parametrize("name", NAMES)
def test_a_released_model_predicts_the_same_fields(name, tmp_path):
    eddylearn.predict(STORED / name, out=tmp_path, quiet=True)
    for ours, theirs in FIELDS[name].items():
        with np.load(tmp_path / ours) as now, np.load(STORED / theirs) as before:
            assert set(before) - set(now) <= {"U_band", "tau_band"}
            for field in ("centres", "U", "k", "tau"):
                size = np.abs(before[field]).max()
                np.testing.assert_allclose(now[field], before[field], atol=1e-5 * size)


@pytest.mark.parametrize("name", NAMES)
def test_a_released_run_resumes_by_its_own_command(name, tmp_path):
    before = eddylearn.Run(STORED / name).history
    run = eddylearn.Run(shutil.copytree(STORED / name, tmp_path / name))
    steps = 12 if name == "interrupted" else 3
    arguments = [*RUNS[name], f"steps={steps}", "resume=true", f"hydra.run.dir={run.folder}"]
    assert run_cli("train", *arguments) == 0
    assert run.history[: len(before)] == before and len(run.history) > len(before)
    assert run.result["misfit"] <= before[-1]["misfit"]


def with_other_defaults(folder):
    """The finished run, as if its release's defaults had not been today's."""
    run = eddylearn.Run(shutil.copytree(STORED / "finished", folder))
    edit(run.folder / "settings.yaml", "patience: 8", "patience: 77")
    edit(run.folder / "settings.yaml", "  deviation: 0.1", "  deviation: 0.11")
    edit(run.folder / "settings.yaml", "tolerance: 1.0e-07", "tolerance: 2.0e-07")
    return run


def test_a_released_run_keeps_the_defaults_of_its_day(tmp_path, capsys):
    run = with_other_defaults(tmp_path / "run")
    arguments = [*RUNS["finished"], "resume=true", f"hydra.run.dir={run.folder}"]
    for steps in (3, 4):
        assert run_cli("train", *arguments, f"steps={steps}") == 0
        assert "learner.patience=77" in capsys.readouterr().out and run.result["steps"] == steps
    for change in ("learner.patience=8", "network=10x2", "case.noise=0.1", "seed=1"):
        assert run_cli("train", *arguments, "steps=5", change) == 2
        assert "cannot be resumed with other settings" in capsys.readouterr().err


def test_so_do_the_jobs_of_a_sweep_and_a_call_from_python(tmp_path, capsys):
    run = with_other_defaults(tmp_path / "0")
    sweep = ["-m", *RUNS["finished"], "resume=true", f"hydra.sweep.dir={tmp_path}"]
    assert run_cli("train", *sweep) == 0
    eddylearn.train(*RUNS["finished"], resume=True, out=run.folder)
    assert capsys.readouterr().out.count("finished already") == 2
