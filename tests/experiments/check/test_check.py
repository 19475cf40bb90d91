"""`eddylearn check`."""

import shutil

import pytest
from foam_samples import sample, unsolved
from helpers import ROOT, contents, run_cli, run_process

from eddylearn.forward.rans import memory
from eddylearn.forward.rans.solver import Solver

MODEL = "constant/turbulenceProperties"
LAMINAR = {MODEL: "simulationType laminar;"}


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Returns the exit code and the text, having made sure that nothing was solved or written."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Solver, "solve_cold", lambda *_: pytest.fail("a flow is solved"))
    (tmp_path / "piv.csv").write_text("x,y,Ux\n2,0.25,0.97\n2,0.55,1.05\n")

    def run(*arguments):
        before = contents(tmp_path)
        code = run_cli("check", *arguments)
        assert contents(tmp_path) == before
        return code, capsys.readouterr().out

    return run


def test_a_case_is_described(check, tmp_path):
    code, text = check(sample("edited_0_after_solving", tmp_path))
    assert code == 0 and text.endswith("a prediction with baseline could start.\n")
    for part in (
        "120 cells, from (0 0 0) to (4 1 0.1)",
        "inlet (patch, 10 faces): U fixedValue (2 0 0), p zeroGradient, k fixedValue 0.004",
        "nut nutkWallFunction",
        "the fields in 600",
        "600 differs: U on inlet",
    ):
        assert part in text


def test_the_order_and_the_spelling_of_the_arguments_do_not_matter(check, tmp_path):
    unsolved(tmp_path, {MODEL: ("kEpsilon", "v2f"), "case.foam": ""})
    code, text = check("plain", "piv.csv")
    assert code == 2 and "case.transport=kOmegaSST" in text and "2 valid rows" in text
    setting = "case.transport=kOmegaSST"
    code, text = check("plain", "piv.csv", setting)
    assert code == 0 and "v2f is replaced" in text and "a training could start" in text
    assert check(setting, "piv.csv", "plain/case.foam") == (0, text)
    assert check("case.observations=piv.csv", setting, "case.path=plain") == (0, text)


def test_a_path_is_only_text(check, tmp_path):
    case = unsolved(tmp_path).rename(tmp_path / "Re=5,600 ${x} 'a'")
    assert check(case.name)[0] == 0


def test_every_obstacle_is_given_at_once(check, tmp_path):
    files = {"constant/MRFProperties": "a {omega 3;}", "0/U": ("zeroGradient", "advective")}
    unsolved(tmp_path, files)
    (tmp_path / "bad.csv").write_text("x,y\n1,2\n")
    code, text = check("plain", "bad.csv", "gone.csv", "steps=-1", "case.nois=1", "learner=none")
    obstacles = text[text.index("\n 1. ") :]
    assert code == 2 and text.endswith("7 obstacles: no run could start.\n")
    assert obstacles.count("remedy:") == 7
    for name in ("MRFProperties", "advective", "bad.csv", "gone.csv", "steps", "nois", "=none"):
        assert name in obstacles


@pytest.mark.parametrize(
    ("files", "arguments", "message"),
    [
        ({}, ["model=runs/absent"], "runs/absent"),
        ({}, ["case.transport=v2f"], "case.transport is not valid"),
        ({}, ["case=duct"], "Two cases"),
        ({}, ["steps=3"], "nothing to learn from"),
        ({}, ["case.velocity_truth=0/U_LES"], "U_LES"),
        ({}, ["hydra.run.dir=plain/out"], "never written to"),
        ({}, ["piv.csv", "learner=direct"], "cannot run on this problem"),
        ({}, ["piv.csv", "network=stock", "network.coefficients=[a1]"], "network.coefficients"),
        ({}, ["piv.csv", "learner=ienks", "learner.members=10000000"], "too large for the memory"),
        (LAMINAR, ["piv.csv"], "nothing to act on"),
        (LAMINAR, ["model=shih"], "nothing to act on"),
        ({"0/U": ("value uniform (1 0 0)", "value uniform (0 0 0)")}, [], "Nothing drives"),
    ],
)
def test_what_would_stop_the_run_is_an_obstacle(check, tmp_path, files, arguments, message):
    code, text = check(unsolved(tmp_path, files), *arguments)
    assert code == 2 and message in text and "1 obstacle:" in text


def test_a_prediction_needs_memory_and_openfoam_too(check, tmp_path, monkeypatch):
    case = unsolved(tmp_path, LAMINAR)
    assert check(case)[0] == 0
    monkeypatch.setenv("PATH", "")
    assert "OpenFOAM was not found" in check(case, "forward=openfoam")[1]
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e6)
    assert "too large for the memory" in check(case)[1]


def test_measurements_are_tried_against_the_mesh(check, tmp_path):
    (tmp_path / "far.csv").write_text("x,y,Ux\n2000,250,0.97\n2000,550,1.05\n")
    assert check("far.csv")[0] == 0
    code, text = check("far.csv", unsolved(tmp_path))
    assert code == 2 and "far.csv" in text[text.index("\n 1. ") :] and "1 obstacle:" in text


def test_code_among_the_observations_is_not_run(check, tmp_path):
    (tmp_path / "mine.py").write_text("open('ran', 'w')\ndef lift(fields): return 0")
    (tmp_path / "all.yaml").write_text("- function: mine.lift\n  values: [1]\n  uncertainty: 1\n")
    code, text = check(unsolved(tmp_path), "all.yaml")
    assert code == 0 and "is not run" in text


def test_several_cases_and_a_runs_folder(check, tmp_path):
    shutil.copytree(ROOT / "tests/compatibility/released/finished", tmp_path / "run")
    assert "a prediction with run could start" in check("run", unsolved(tmp_path))[1]
    code, text = check("plain", sample("p_in_Pa", tmp_path), "run")
    assert code == 2 and text.count("120 cells") == 2 and "1 obstacle:" in text


def test_a_built_in_case_is_not_solved_for_its_truth(check):
    assert check("case=duct", "steps=2")[0] == 0
    assert check("case=duct", "case.cells=100000")[0] == 2


def test_as_a_process_it_gives_no_traceback_and_leaves_no_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    done = run_process("check", unsolved(tmp_path), tmp_path, cwd=tmp_path)
    assert done.returncode == 2 and "is not an OpenFOAM case" in done.stdout and not done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["plain"]
