import os
import subprocess
import sys

import meshio
import numpy as np
import pytest
from helpers import ROOT, SMALL_DUCT, SMALL_HILL, run_cli, run_process
from hypothesis import given
from hypothesis import strategies as st

import eddylearn
from eddylearn.experiments.config.overrides import quoted
from eddylearn.experiments.config.settings import compose_settings


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "my run's folder"
    assert run_cli("train", *SMALL_DUCT, "steps=6", f"hydra.run.dir={folder}") == 0
    return eddylearn.Run(folder)


def test_a_run_writes_its_files(trained):
    result = trained.result
    history = trained.history
    fields = trained.fields
    expected = {
        "format_version": 1,
        "learner": "ienks",
        "case": "duct",
        "forward": "jax",
        "truth": "synthetic",
    }
    assert (
        expected | {"status": "max_steps", "steps": 6, "n_weights": 69, "seed": 0}
    ).items() <= result.items()
    assert result["errors"] == history[-1]["errors"]
    assert [record["step"] for record in history] == [1, 2, 3, 4, 5, 6]
    assert result["errors"]["secondary"] < 0.2 * result["baseline_errors"]["secondary"]
    assert (
        result["forward_solves"] >= 7 * 51
        and result["wall_time_s"] > 0
        and "jax" in result["versions"]
    )
    assert [fields[name].shape for name in ("centres", "U", "k", "tau")] == [
        (144, 3),
        (144, 3),
        (144,),
        (144, 6),
    ]
    np.testing.assert_allclose(fields["tau"][:, [0, 3, 5]].sum(axis=1), 2 * fields["k"])
    np.testing.assert_array_equal(
        meshio.read(trained.folder / "fields.vtu").cell_data["U"][0], fields["U"]
    )
    report = (trained.folder / "report.html").read_text()
    assert report.count('src="data:image/png') == report.count("src=") == 8


def test_the_same_seed_gives_the_same_result_from_python_too(trained, tmp_path):
    again, other = (
        eddylearn.train(case__cells=12, steps=6, seed=seed, out=tmp_path / str(seed), quiet=True)
        for seed in (0, 1)
    )
    np.testing.assert_array_equal(
        eddylearn.load_model(again).weights, eddylearn.load_model(trained).weights
    )
    assert again.result["errors"] == trained.result["errors"] != other.result["errors"]


def test_predict_repeats_the_trained_flow_with_bands(tmp_path_factory, tmp_path):
    # After six steps the velocity is hardly better than the baseline's, and its band is as wide.
    folder = tmp_path_factory.mktemp("runs") / "my run's folder"
    trained = eddylearn.train(case__cells=12, steps=12, report=False, out=folder, quiet=True)
    assert (
        run_cli(
            "predict",
            f"model={trained.folder}",
            "bands=true",
            f"hydra.run.dir={tmp_path}",
        )
        == 0
    )
    run = eddylearn.Run(tmp_path)
    np.testing.assert_allclose(run.fields["U"], trained.fields["U"], atol=1e-6)
    np.testing.assert_allclose(run.fields["U_band"], trained.fields["U_band"], rtol=1e-3)
    assert 0 < run.fields["U_band"].max() < 0.1 and not run.fields["outside_training_range"].any()
    assert not (tmp_path / "model.npz").exists() and not run.history


def test_predict_warns_where_inputs_leave_the_training_range(trained, tmp_path, capsys):
    run = eddylearn.predict(trained, *SMALL_DUCT, case__transport="LaunderSharmaKE", out=tmp_path)
    assert run.result["outside_training_range"] == run.fields["outside_training_range"].mean() > 0
    output = capsys.readouterr().out
    assert "theta1 leaves the training range" in output and "trained with kEpsilon" in output


def test_without_dns_the_hill_is_a_labelled_twin_experiment(no_data, tmp_path, capsys):
    assert (
        run_cli(
            "train",
            "case=hill",
            SMALL_HILL[2],
            "steps=1",
            "learner.members=8",
            f"hydra.run.dir={tmp_path}",
        )
        == 0
    )
    lines = capsys.readouterr().out.splitlines()
    run = eddylearn.Run(tmp_path)
    assert lines[0] == lines[-1] and "SYNTHETIC" in lines[0] and "eddylearn data fetch" in lines[0]
    marks = [
        run.result["truth"],
        run.history[0]["truth"],
        run.fields["truth"],
        eddylearn.load_model(run).truth,
    ]
    assert marks == ["synthetic"] * 4 and "SYNTHETIC" in (tmp_path / "report.html").read_text()
    assert "synthetic" in meshio.read(tmp_path / "fields.vtu").cell_data


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train learner=nonsense", "ienks"),
        ("train lerner=ienks", "lerner"),
        ("train learner.members=1", "at least 2"),
        ("train +learner.colour=red", "colour"),
        ("train steps=many", "steps"),
        ("train network.activation=sin", "tanh, relu"),
        ("train case=hill case.alpha=-1", "case.alpha"),
        ("train case=hill case.truth=dns", "eddylearn data fetch"),
        ("train case=openfoam", "case.path"),
        ("train case=openfoam case.path=nowhere", "not an OpenFOAM case"),
        ("train case.cells=20000", "GB for the solver"),
        ("train case.cells=12 learner.members=100000000", "learner.members"),
        ("train learner=adjoint forward=openfoam", "direct, eki, ensemble_gradient, ienks"),
        ("predict", "model"),
        ("predict model=nowhere", "no such model"),
        ("predict model=shih bands=true", "an ensemble"),
        ("tables", "eddylearn data fetch"),
        ("trane", "train, predict"),
    ],
)
def test_a_mistake_ends_with_a_message_and_no_traceback(
    arguments, message, no_data, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert run_cli(*arguments.split()) not in (0, None)
    complaint = capsys.readouterr().err
    assert message in complaint and "Traceback" not in complaint


@pytest.mark.parametrize(
    "arguments",
    [
        "--help",
        "train --help",
        "predict --help",
        "tables --help",
        "train learner=x",
        "train case.cells=1",
    ],
)
def test_help_and_bad_settings_do_not_load_jax(arguments, tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-P",
        "-m",
        "eddylearn.experiments.cli",
        *arguments.split(),
    ]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert "hydra" in done.stderr and " jax\n" not in done.stderr
    assert (done.returncode == 0) == ("--help" in arguments)


def test_a_help_page_that_lists_hydras_groups_has_them():
    assert "hydra/launcher: basic" in run_process("train", "--hydra-help").stdout


@pytest.mark.slow
def test_a_first_run_prints_no_log_lines_of_libraries(tmp_path):
    no_font_cache = os.environ | {"MPLCONFIGDIR": str(tmp_path / "matplotlib")}
    done = run_process("predict", "model=baseline", *SMALL_DUCT, env=no_font_cache, cwd=tmp_path)
    assert "Results are in" in done.stdout and "[HYDRA]" not in done.stdout


def test_run_py_is_the_train_command(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "experiments/run.py", "case=hill", "--cfg", "job"],
        capture_output=True,
        text=True,
    )
    assert (
        done.stdout == run_process("train", "case=hill", "--cfg", "job").stdout
        and "alpha: 1.0" in done.stdout
    )


@given(
    st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=12).filter(
        lambda text: "\\$" not in text and text != "???"
    )
)
def test_any_path_reaches_the_settings_as_it_was_typed(text):
    assert compose_settings("predict", [f"model={quoted(text)}"])["model"] == text
