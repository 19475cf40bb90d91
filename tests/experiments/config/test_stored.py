"""A run's settings.yaml repeats the run, and runs none of its owner's code."""

import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
import yaml
from helpers import SMALL_DUCT, duct_as_case, run_cli

import eddylearn

pytestmark = pytest.mark.usefixtures("undrawn")

CODE = """
from pathlib import Path

Path("ran").touch()


def speed(fields):
    return fields.U[:1, 0]
"""
FUNCTION = {"function": "theirs.py:speed", "values": [1.0]}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored") / "run"
    settings = [*SMALL_DUCT, "learner.members=8", "steps=1", "seed=3", "bands=false"]
    assert run_cli("train", *settings, f"hydra.run.dir={folder}") == 0
    return eddylearn.Run(folder)


@pytest.fixture
def theirs(trained, tmp_path, monkeypatch):
    """Someone's run, beside a case and their code. The function changes its stored settings."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(trained.folder, "theirs")
    duct_as_case(tmp_path / "case")
    Path("theirs.py").write_text(CODE)
    Path("sources.yaml").write_text(yaml.safe_dump([FUNCTION]))

    def store(**groups):
        path = Path("theirs/settings.yaml")
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | groups))

    return store


def own_case(observations):
    return {"name": "openfoam", "path": "case", "observations": observations}


@pytest.mark.parametrize("observations", [FUNCTION, "sources.yaml"], ids=["inline", "in a file"])
def test_predict_runs_no_code_that_the_stored_settings_name(theirs, observations, capsys):
    theirs(case=own_case(observations))
    assert run_cli("predict", "model=theirs", "hydra.run.dir=out") == 0
    assert not Path("ran").exists() and "left out" in capsys.readouterr().out


def test_repeating_runs_code_only_when_the_user_names_it(theirs, capsys):
    theirs(case=own_case("sources.yaml"))
    assert run_cli("train", "theirs/settings.yaml", "hydra.run.dir=out") == 2
    assert "case.observations=" in capsys.readouterr().err
    with pytest.raises(eddylearn.InputError, match="never run"):
        eddylearn.train("theirs/settings.yaml", out="python", quiet=True)
    assert not Path("ran").exists()
    named = ["case.observations=sources.yaml", "steps=0"]
    assert run_cli("train", "theirs/settings.yaml", *named, "hydra.run.dir=trusted") == 0
    assert Path("ran").exists()


def test_naming_one_flows_observations_trusts_no_other_flows(theirs):
    flows = {"mine": own_case("piv.csv"), "other": own_case(FUNCTION)}
    theirs(case={"name": "joint", "flows": flows})
    named = "case.flows.mine.observations=null"
    assert run_cli("train", "theirs/settings.yaml", named, "hydra.run.dir=out") == 2
    assert not Path("ran").exists()


def composed(capsys, *arguments):
    assert run_cli(*arguments, "--cfg", "job", "--resolve") == 0
    return yaml.safe_load(capsys.readouterr().out)


def test_stored_settings_choose_no_class_source_or_cluster_and_stay_text(theirs, capsys):
    theirs(
        learner={"_target_": "theirs.speed"},
        forward={"name": "openfoam", "source": "their_tree"},
        executor={"name": "dask", "cluster": "slurm"},
        case=own_case("${oc.env:HOME}"),
        hydra={"callbacks": {"mine": {"_target_": "theirs.speed"}}},
    )
    settings = composed(capsys, "train", "theirs/settings.yaml")
    assert settings["learner"]["_target_"] == "eddylearn.learners.ienks.IEnKS"
    assert settings["forward"].get("source") is None and settings["executor"]["name"] == "local"
    assert "oc.env" in settings["case"]["observations"] and not Path("ran").exists()


def test_a_synthetic_model_keeps_its_label_on_a_users_case(theirs, capsys):
    run = eddylearn.predict("theirs", case="openfoam", case__path="case", out="out")
    assert "SYNTHETIC" in capsys.readouterr().out.splitlines()[-1]
    assert "SYNTHETIC" in Path("out/report.html").read_text()
    assert run.result["model_truth"] == run.fields["model_truth"] == "synthetic"
    assert "synthetic" in meshio.read("out/fields.vtu").cell_data


@pytest.mark.parametrize(
    "spelling",
    ["{}/settings.yaml", "--config-dir {} --config-name settings"],
    ids=["path", "flags"],
)
def test_a_run_is_repeated_from_its_own_settings(trained, spelling, tmp_path):
    arguments = [word.format(trained.folder) for word in spelling.split()]
    assert run_cli("train", *arguments, f"hydra.run.dir={tmp_path}") == 0
    assert (tmp_path / "settings.yaml").read_text() == (
        trained.folder / "settings.yaml"
    ).read_text()
    weights = [eddylearn.load_model(run).weights for run in (tmp_path, trained)]
    np.testing.assert_array_equal(*weights)


def test_a_run_is_continued_in_place_from_its_own_settings(theirs):
    assert run_cli("train", "theirs/settings.yaml", "resume=true", "steps=2") == 0
    assert eddylearn.Run("theirs").result["steps"] == 2


@pytest.mark.parametrize(
    "command",
    [
        "train experiment=paper_hill learner.members=7 network.activation=tanh",
        "train case=hill learner=direct learner.penalty=3 steps=4",
        "train case=joint case.flows.duct=null learner=gauss_newton",
        "train forward=openfoam network=stock network.coefficients=[C1]",
        "predict model=shih case=hill case.alpha=0.8",
    ],
)
def test_stored_settings_outrank_every_default(command, tmp_path, capsys):
    name, *overrides = command.split()
    first = composed(capsys, name, *overrides)
    learner = dict(override.split("=") for override in overrides).get("learner", "ienks")
    stored = first | ({"learner_name": learner} if name == "train" else {})
    (tmp_path / "settings.yaml").write_text(yaml.safe_dump(stored))
    assert composed(capsys, name, tmp_path / "settings.yaml") == first


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("predict theirs/settings.yaml", "give it to eddylearn train"),
        ("train theirs/settings.yaml experiment=paper_duct", "holds every setting"),
        ("train nowhere/settings.yaml", "cannot be read"),
    ],
)
def test_settings_that_cannot_serve_are_refused(theirs, arguments, message, capsys):
    assert run_cli(*arguments.split()) == 2
    assert message in capsys.readouterr().err
