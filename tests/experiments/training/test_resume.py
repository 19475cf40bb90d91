import random
import signal
import subprocess
import time

import numpy as np
import pytest
from helpers import COMMAND, SMALL_DUCT, contents, run_cli

import eddylearn
from eddylearn.experiments.config.settings import compose_settings
from eddylearn.experiments.outputs.run_folder import claim

pytestmark = pytest.mark.usefixtures("undrawn")

LONG = [
    *SMALL_DUCT,
    "steps=60",
    "learner.patience=100",
    "case.noise=1e-6",
    "case.secondary_noise=1e-8",
]


def train(folder, *arguments):
    return run_cli("train", *arguments, f"hydra.run.dir={folder}")


def start(folder):
    """A process that has just finished a step."""
    command = [*COMMAND, "train", *LONG, "resume=true", f"hydra.run.dir={folder}"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    assert any(line.startswith("step") for line in process.stdout)
    return process


def without_times(run):
    return [
        {key: value for key, value in record.items() if key != "wall_time_s"}
        for record in run.history
    ]


@pytest.mark.slow
def test_ten_kills_and_two_signals_change_nothing(tmp_path):
    assert train(tmp_path / "whole", *LONG) == 0
    whole = eddylearn.Run(tmp_path / "whole")
    broken = eddylearn.Run(tmp_path / "broken")
    generator = random.Random(0)
    step_time = np.median(np.diff([record["wall_time_s"] for record in whole.history]))
    for number in [*[signal.SIGKILL] * 10, signal.SIGINT, signal.SIGTERM]:
        with start(broken.folder) as process:
            time.sleep(generator.uniform(0, 2 * step_time))
            process.send_signal(number)
            output = process.stdout.read()
        assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)
        if number != signal.SIGKILL:
            assert "resume=true" in output and len(eddylearn.load_model(broken).weights) == 69
    assert 12 <= len(broken.history) < 60 and train(broken.folder, *LONG, "resume=true") == 0
    np.testing.assert_allclose(broken.fields["U"], whole.fields["U"], atol=1e-7)
    assert without_times(broken) == without_times(whole)


@pytest.mark.parametrize("learner", ["adjoint", "gauss_newton", "direct"])
def test_a_larger_budget_continues_a_run(learner, tmp_path):
    settings = [*SMALL_DUCT, f"learner={learner}", "bands=false"]
    assert (
        train(tmp_path / "whole", *settings, "steps=3")
        == train(tmp_path / "parts", *settings, "steps=2")
        == 0
    )
    assert train(tmp_path / "parts", *settings, "steps=3", "resume=true") == 0
    assert without_times(eddylearn.Run(tmp_path / "parts")) == without_times(
        eddylearn.Run(tmp_path / "whole")
    )


def test_an_existing_run_is_never_overwritten(tmp_path, capsys):
    assert train(tmp_path, *SMALL_DUCT, "steps=2") == 0
    before = contents(tmp_path)
    for arguments, message in (
        (["steps=2"], "add resume=true"),
        (["steps=3", "resume=true", "seed=4", "learner.members=9"], "seed=4, learner.members=9"),
        (["steps=1", "resume=true"], "steps=1"),
    ):
        assert train(tmp_path, *SMALL_DUCT, *arguments) == 2
        assert message in capsys.readouterr().err and contents(tmp_path) == before
    (tmp_path / "checkpoint.npz").write_bytes(before[tmp_path / "checkpoint.npz"][:500])
    assert train(tmp_path, *SMALL_DUCT, "steps=3", "resume=true") == 2
    assert "checkpoint.npz cannot be read" in capsys.readouterr().err


def test_two_runs_cannot_share_a_folder(tmp_path, capsys):
    with claim(tmp_path, compose_settings("train", [])):
        assert train(tmp_path, "resume=true") == 2
    assert "is in use" in capsys.readouterr().err
