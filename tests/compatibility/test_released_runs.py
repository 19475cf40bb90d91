"""Runs that the first release wrote, by make_released_runs.py, open, predict and resume."""

import runpy
import shutil

import numpy as np
import pytest
from helpers import ROOT, run_cli

import eddylearn

STORED = ROOT / "tests/compatibility/released"
RUNS = runpy.run_path(str(STORED.parent / "make_released_runs.py"))["RUNS"]
FIELDS = {
    "finished": {"fields.npz": "finished/fields.npz"},
    "interrupted": {"fields.npz": "interrupted_fields.npz"},
    "joint": {"fields.npz": "joint/fields.npz", "sparse/fields.npz": "joint/sparse/fields.npz"},
}


@pytest.mark.parametrize("name", RUNS)
def test_a_released_model_predicts_the_same_fields(name, tmp_path):
    eddylearn.predict(STORED / name, out=tmp_path, quiet=True)
    for ours, theirs in FIELDS[name].items():
        with np.load(tmp_path / ours) as now, np.load(STORED / theirs) as before:
            assert set(before) - set(now) <= {"U_band", "tau_band"}
            for field in ("centres", "U", "k", "tau"):
                size = np.abs(before[field]).max()
                np.testing.assert_allclose(now[field], before[field], atol=1e-5 * size)


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_resumes_by_its_own_command(name, tmp_path):
    before = eddylearn.Run(STORED / name).history
    run = eddylearn.Run(shutil.copytree(STORED / name, tmp_path / name))
    steps = 12 if name == "interrupted" else 3
    arguments = [*RUNS[name], f"steps={steps}", "resume=true", f"hydra.run.dir={run.folder}"]
    assert run_cli("train", *arguments) == 0
    assert run.history[: len(before)] == before and len(run.history) > len(before)
    assert run.result["misfit"] <= before[-1]["misfit"]


def test_a_released_run_keeps_the_defaults_of_its_day(tmp_path, capsys):
    run = eddylearn.Run(shutil.copytree(STORED / "finished", tmp_path / "run"))
    settings = run.folder / "settings.yaml"
    settings.write_text(settings.read_text().replace("patience: 8", "patience: 77"))
    arguments = [*RUNS["finished"], "resume=true", f"hydra.run.dir={run.folder}"]
    assert run_cli("train", *arguments) == 0 and "finished already" in capsys.readouterr().out
    assert run_cli("train", *arguments, "learner.patience=8") == 2
    assert "learner.patience=77" in capsys.readouterr().err
