"""Every learner, joint flows and sweeps, from the command to the result."""

import json

import numpy as np
import pytest
from helpers import SMALL_DUCT, SMALL_HILL, contents, run_cli, run_process

import eddylearn
from eddylearn.experiments.setup.learner_choice import builtin_learners

pytestmark = pytest.mark.usefixtures("undrawn")

BRIEF = {
    "ienks": ["learner.members=20"],
    "eki": ["learner.members=20"],
    "ensemble_gradient": ["learner.members=20"],
    "direct": ["learner.iterations=900", "learner.block=300"],
}


@pytest.mark.parametrize(
    "case", [SMALL_DUCT, pytest.param(SMALL_HILL, marks=pytest.mark.slow)], ids=["duct", "hill"]
)
@pytest.mark.parametrize("learner", builtin_learners())
def test_every_learner_improves_every_case(learner, case, tmp_path):
    arguments = [*case, f"learner={learner}", "steps=3", "bands=false", *BRIEF.get(learner, [])]
    assert run_cli("train", *arguments, f"hydra.run.dir={tmp_path}") == 0
    result = eddylearn.Run(tmp_path).result
    assert result["status"] != "diverged" and result["learner"] == learner
    if learner == "direct":
        assert result["errors"]["stress"] < result["baseline_errors"]["stress"]
    else:
        assert result["misfit"] < result["baseline_misfit"]


def test_laplace_bands_are_narrower_than_the_noise_of_what_was_observed(tmp_path):
    run = eddylearn.train(
        *SMALL_DUCT, "hold_out=none", learner="gauss_newton", steps=3, out=tmp_path, quiet=True
    )
    deviations = run.fields["U_band"] / 1.96
    assert (deviations.max(axis=0) < [2e-4, 1e-6, 1e-6]).all() and deviations.min() > 0


@pytest.mark.slow
def test_flows_train_jointly_and_weigh_alike(tmp_path):
    flows = {
        "hill": {"name": "hill", "truth": "synthetic", "cells": [24, 36]},
        "duct": {"name": "duct", "cells": 12},
    }
    run = eddylearn.train(
        "learner.members=30",
        case="joint",
        case__flows=flows,
        steps=5,
        bands=False,
        out=tmp_path,
        quiet=True,
    )
    hill, duct = run.result["flows"].values()
    assert (
        hill["errors"]["velocity"] < hill["baseline_errors"]["velocity"]
        and duct["errors"]["secondary"] < 0.5
    )
    assert (tmp_path / "duct/fields.vtu").exists()


def test_a_sweep_goes_on_past_divergence_and_skips_finished_jobs(tmp_path, capsys):
    arguments = [
        "train",
        "-m",
        *SMALL_DUCT,
        "learner.members=8",
        "learner.spread=1000,0.01",
        "forward.stragglers=0",
        "steps=1",
        f"hydra.sweep.dir={tmp_path}",
    ]
    assert run_cli(*arguments) == 0
    first, second = (eddylearn.Run(tmp_path / name) for name in "01")
    assert (first.result["status"], second.result["status"]) == ("diverged", "max_steps")
    assert (
        "members survived" in first.result["message"]
        and np.isfinite(eddylearn.load_model(first).weights).all()
    )
    assert "diverged" in (tmp_path / "sweep.html").read_text()
    before = contents(second.folder)
    assert run_cli(*arguments, "resume=true") == 0
    assert (
        contents(second.folder) == before and capsys.readouterr().out.count("finished already") == 2
    )


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_hydras_launchers_run_a_sweep(launcher, tmp_path):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.split('_')[0]}_launcher")
    done = run_process(
        "train",
        "-m",
        f"hydra/launcher={launcher}",
        *SMALL_DUCT,
        "steps=1",
        "seed=0,1",
        "bands=false",
        f"hydra.sweep.dir={tmp_path}",
    )
    assert done.returncode == 0, done.stderr
    assert [json.loads((tmp_path / job / "result.json").read_text())["seed"] for job in "01"] == [
        0,
        1,
    ]
