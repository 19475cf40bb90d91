"""The development page's examples work, when added to a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, duct_as_case, edit, run_process

import eddylearn

EXAMPLES = re.findall(r"```py\n# (.*?)\n(.*?)```", (ROOT / "docs/development.md").read_text(), re.S)


def append(path, text):
    path.write_text(path.read_text() + text)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The environment in which the copy is imported."""
    source = tmp_path_factory.mktemp("extended")
    for folder in ("conf", "eddylearn", "experiments", "forward", "learners"):
        shutil.copytree(ROOT / folder, source / folder, symlinks=True)
    assert len(EXAMPLES) == 5
    for place, code in EXAMPLES:
        path = source / place.split()[-1]
        assert path.exists() == place.startswith("a field of")
        if path.exists():
            edit(path, "    cells:", f"    {code}    cells:")
        else:
            path.write_text(code)
    append(
        source / "forward/closure/families.py",
        "from .scaled import Scaled\nFAMILIES['scaled'] = Scaled\n",
    )
    append(
        source / "forward/observations/readers/formats/__init__.py",
        "from . import json_columns\nFORMATS = {'JSON columns': json_columns} | FORMATS\n",
    )
    return os.environ | {"PYTHONPATH": str(source)}


def test_a_new_setting_has_its_help_and_its_check(extended, tmp_path):
    assert "the largest cell's size" in run_process("train", "--help", env=extended).stdout
    refusal = run_process("train", "case.grading=0.5", env=extended, cwd=tmp_path).stderr
    assert "case.grading is not valid" in refusal


def test_a_new_format_is_read_with_its_units(extended, tmp_path):
    (tmp_path / "piv.json").write_text(json.dumps({"y [mm]": [100, 200], "Ux": [0.9, 1.0]}))
    script = "import eddylearn; print(eddylearn.read_measurements('piv.json').coordinates['y'])"
    options = {"env": extended, "cwd": tmp_path, "text": True}
    assert subprocess.check_output([sys.executable, "-c", script], **options) == "[0.1 0.2]\n"


@pytest.mark.slow
def test_a_new_family_trains_under_a_new_model_with_a_new_condition(extended, tmp_path):
    velocity = duct_as_case(tmp_path / "case") / "0/U"
    sliding = rb"\1 type partialSlip; valueFraction uniform 0.9; }"
    text, count = re.subn(rb"(wallY\s*\{)[^}]*\}", sliding, velocity.read_bytes())
    assert count == 1
    velocity.write_bytes(text)
    (tmp_path / "piv.csv").write_text("y,z,Ux\n0.9,0.9,1.4\n")
    done = run_process(
        "train",
        "case=openfoam",
        "case.path=case",
        "case.observations=piv.csv",
        "case.transport=SpalartAllmarasR",
        "network=custom",
        "network.family=scaled",
        "learner=ienks",
        "learner.members=8",
        "steps=2",
        "bands=false",
        "hydra.run.dir=run",
        env=extended,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr[-2000:]
    result = eddylearn.Run(tmp_path / "run").result
    assert result["n_weights"] == 1 and result["misfit"] < result["baseline_misfit"]
