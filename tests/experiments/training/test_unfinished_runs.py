"""A run that was cut short, by a signal or a passing fault, is whole and can go on."""

import shutil
import signal

import numpy as np
import pytest
from helpers import SMALL_DUCT, contents, run_cli

import eddylearn
from eddylearn.experiments.outputs.console import Printer
from eddylearn.forward.interface import Evaluation, Failure, Status, Wrapper

pytestmark = pytest.mark.usefixtures("undrawn")

SETTINGS = (*SMALL_DUCT, "learner.members=8", "bands=false")


class Killed(BaseException):
    """Stands for SIGKILL: nothing catches it, so nothing more is saved."""


def train(folder, *arguments):
    return run_cli("train", *SETTINGS, *arguments, f"hydra.run.dir={folder}")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    assert train(folder / "short", "steps=1") == train(folder / "whole", "steps=3") == 0
    return folder


@pytest.fixture
def run(runs, tmp_path):
    return eddylearn.Run(shutil.copytree(runs / "short", tmp_path / "run"))


def assert_resumes_to(whole, run):
    assert train(run.folder, "steps=3", "resume=true") == 0
    assert run.result["steps"] == 3 and run.result["status"] == "max_steps"
    np.testing.assert_allclose(
        eddylearn.load_model(run).weights, eddylearn.load_model(whole).weights, atol=1e-9
    )


def test_resuming_where_there_is_no_run_says_so(tmp_path, capsys):
    assert train(tmp_path / "typo", "steps=1", "resume=true") == 0
    assert "no checkpoint" in capsys.readouterr().out
    with pytest.warns(UserWarning, match="no checkpoint"):
        eddylearn.train(*SETTINGS, steps=0, resume=True, out=tmp_path / "quiet", quiet=True)


def test_a_run_that_lost_its_checkpoint_is_not_started_again(run, capsys):
    (run.folder / "checkpoint.npz").unlink()
    before = contents(run.folder)
    assert train(run.folder, "steps=3", "resume=true") == 2
    assert "no checkpoint" in capsys.readouterr().err and contents(run.folder) == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_extension_leaves_no_result_of_the_earlier_model(
    number, run, runs, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(Printer, "step", lambda *_: signal.raise_signal(number))
        assert train(run.folder, "steps=3", "resume=true") == 128 + number
    earlier = eddylearn.load_model(runs / "short").weights
    assert len(run.history) == 2 and not np.allclose(eddylearn.load_model(run).weights, earlier)
    results = ("result.json", "fields.npz", "fields.vtu", "report.html")
    assert [name for name in results if (run.folder / name).exists()] == []
    assert_resumes_to(runs / "whole", run)


def test_a_killed_extension_does_not_count_as_finished(run, runs, monkeypatch):
    def kill(*arguments):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Printer, "step", kill)
        train(run.folder, "steps=3", "resume=true")
    assert not (run.folder / "result.json").exists()
    assert_resumes_to(runs / "whole", run)


def test_a_run_that_died_of_a_passing_fault_goes_on(run, monkeypatch):
    def crash(self, weights):
        return Evaluation.collect([Failure(Status.CRASHED, "the node is gone")] * len(weights), 432)

    with monkeypatch.context() as patch:
        patch.setattr(Wrapper, "evaluate", crash)
        assert train(run.folder, "steps=3", "resume=true") == 0
    assert run.result["status"] in ("diverged", "stalled") and run.result["steps"] < 3
    before = run.result["misfit"]
    assert train(run.folder, "steps=3", "resume=true") == 0
    assert run.result["status"] == "max_steps" and run.result["misfit"] < before
