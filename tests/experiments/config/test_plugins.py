import os
import shutil
from importlib.metadata import entry_points

import pytest
from helpers import ROOT, SMALL_DUCT, run_cli, run_process

import eddylearn

pytestmark = pytest.mark.usefixtures("undrawn")


def test_an_installed_plugin_conforms_and_sweeps(tmp_path):
    found = entry_points(group="eddylearn.learners", name="esmda")
    if not found:
        pytest.skip("needs `pip install examples/esmda_plugin`")
    eddylearn.check_learner(found["esmda"].load()())
    arguments = [
        "-m",
        *SMALL_DUCT,
        "learner=esmda,ienks",
        "learner.members=20",
        "steps=3",
        f"hydra.sweep.dir={tmp_path}",
    ]
    assert run_cli("train", *arguments) == 0
    result = eddylearn.Run(tmp_path / "0").result
    assert result["learner"] == "esmda" and result["misfit"] < result["baseline_misfit"]


def test_a_single_file_and_a_yaml_make_a_learner(tmp_path):
    (tmp_path / "learner").mkdir()
    shutil.copy(
        ROOT / "examples/esmda_plugin/eddylearn_esmda.py", tmp_path / "learner/my_method.py"
    )
    (tmp_path / "learner/mine.yaml").write_text("_target_: my_method.ESMDA\nmembers: 10\n")
    assert (
        run_cli(
            "train",
            "--config-dir",
            tmp_path,
            "learner=mine",
            *SMALL_DUCT,
            "steps=2",
            f"hydra.run.dir={tmp_path / 'run'}",
        )
        == 0
    )
    result = eddylearn.Run(tmp_path / "run").result
    assert (result["learner"], result["forward_solves"]) == ("mine", 20)


def test_a_broken_plugin_troubles_only_those_who_ask_for_it(tmp_path):
    (info := tmp_path / "broken-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[eddylearn.learners]\nbroken = no_such_module:Learner\n"
    )
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}
    assert "broken" in run_process("train", "--help", env=environment).stdout
    done = run_process("train", "learner=broken", env=environment, cwd=tmp_path)
    assert (
        done.returncode == 1 and "failed to load" in done.stderr and "Traceback" not in done.stderr
    )
