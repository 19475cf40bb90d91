"""The tutorial's commands, from a case and a table to simpleFoam with the learned model."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, error, run_cli
from native_tools import field, require_headers

import eddylearn


@pytest.mark.slow
def test_the_tutorial_runs(openfoam, small_case, undrawn, tmp_path, monkeypatch):
    require_headers()
    monkeypatch.chdir(tmp_path)
    shutil.copytree(small_case, "my_case")
    page = (ROOT / "docs/tutorial.md").read_text()
    # The measurements are those of a closure that is half as strong as the shipped one.
    general = eddylearn.load_model("general")
    general._replace(weights=general.closure.weakened(general.weights, 0.5)).save(Path("twin.npz"))
    case = {"case": "openfoam", "case__path": "my_case"}
    truth = eddylearn.predict("twin.npz", **case, out="twin", quiet=True).fields
    rows = np.c_[1000 * truth["centres"][::9, :2], truth["U"][::9, :2]]
    header = re.search(r"```text\n(.*),", page)[1]
    np.savetxt("piv.csv", rows, delimiter=",", header=header, comments="")

    for block in re.findall(r"```sh\n(.*?)```", page, re.S):
        program, *arguments = shlex.split(block.replace("\\\n", " "))
        if program == "eddylearn":
            assert run_cli(*arguments) == 0
        else:
            subprocess.run(block, shell=True, env=openfoam.environment, check=True)

    learned = eddylearn.Run("out/learned")
    assert learned.result["misfit"] < 0.5 * learned.result["baseline_misfit"]
    theirs = field(tmp_path / "ready", 1000, "U", len(truth["U"]))
    baseline = eddylearn.Run("out/baseline").fields["U"]
    assert error(theirs, learned.fields["U"]) < 0.3 * error(baseline, learned.fields["U"])
