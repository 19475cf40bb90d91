import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import run_cli

from eddylearn.forward.cases import challenge, data
from eddylearn.forward.errors import SolverError

DUCT = "AR_1_Ret_180"  # the smallest flow
ON_DUCT = ("challenge", "--model", "baseline", "--flows", DUCT)
needs_data = pytest.mark.skipif(not data.find_data(data.CHALLENGE), reason="needs the public data")


def test_the_splits_share_out_the_forty_flows():
    splits = [challenge.split(name) for name in ("training", "validation", "test")]
    assert [len(split) for split in splits] == [27, 5, 8]
    assert set().union(*splits) == set(challenge.flow_folders())


@needs_data
def test_a_hill_is_driven_at_the_flow_rate_of_its_dns():
    ratios = {}
    for rate in ("corrected", "given"):
        case = challenge.challenge_case(flow="alpha_15_7929_2024", flow_rate=rate)
        flow = case.solver.flow
        dns = np.average(case.truth.U[:, 0], weights=flow.mesh.volumes)
        ratios[rate] = flow.mean_velocity[0] / dns
    assert ratios["corrected"] == pytest.approx(1, abs=0.005)
    assert abs(ratios["given"] - 1) > 0.05


@needs_data
def test_a_test_flow_has_nothing_to_learn_from():
    case = challenge.challenge_case(flow="AR_1_Ret_360")
    assert case.truth is None and not case.series


@pytest.mark.slow
@needs_data
def test_the_scores_are_those_of_the_files_for_any_split(tmp_path, monkeypatch):
    assert run_cli(*ON_DUCT, "--split", "training", "--out", tmp_path / "own") == 0
    scores = json.loads((tmp_path / "own/scores.json").read_text())
    velocity = np.loadtxt(tmp_path / f"own/{DUCT}.csv", delimiter=",")
    points = np.loadtxt(tmp_path / f"own/points/{DUCT}.csv", delimiter=",")
    case = challenge.challenge_case(flow=DUCT)
    truth = case.truth.U[case.prober.at_points(points).nodes[:, 0]]
    assert velocity.shape == (1000, 3)
    assert scores["score"] == scores["cases"][DUCT] == challenge.score(velocity, truth)

    # The same flow as a test case, with a stand-in for the scorer: no test sees the real truth.
    def evaluate(name, predicted):
        return challenge.score(predicted, truth[::-1])

    scorer = SimpleNamespace(
        evaluation_points=lambda name: points[::-1] + np.array([5.0, 0.0, 0.0]),
        eval=SimpleNamespace(evaluate_individual_case=evaluate),
    )
    monkeypatch.setitem(sys.modules, "closure_challenge", scorer)
    monkeypatch.setattr(challenge, "TEST", (DUCT,))
    assert run_cli(*ON_DUCT, "--split", "test", "--out", tmp_path / "test") == 0
    tested = json.loads((tmp_path / "test/scores.json").read_text())
    assert tested["flow_rate"] == "given" and tested["score"] == pytest.approx(scores["score"])


@needs_data
def test_a_flow_that_fails_leaves_no_overall_score(tmp_path, monkeypatch):
    def fail(*arguments):
        raise SolverError("It did not converge.")

    monkeypatch.setattr("eddylearn.forward.rans.solver.Solver.solve_cold", fail)
    assert run_cli(*ON_DUCT, "--split", "training", "--out", tmp_path) == 1
    scores = json.loads((tmp_path / "scores.json").read_text())
    assert scores["score"] is None and scores["failures"] == {DUCT: "It did not converge."}


@needs_data
def test_mistakes_are_named_and_nothing_is_overwritten(tmp_path, monkeypatch, capsys):
    (tmp_path / "scores.json").write_text("earlier")
    monkeypatch.setitem(sys.modules, "closure_challenge", None)
    for arguments, message in [
        ((*ON_DUCT, "--split", "training"), "is taken"),
        ((*ON_DUCT, "--split", "validation"), "A flow of the validation split"),
        (("challenge", "--model", "baseline", "--split", "test"), "eddylearn[challenge]"),
        (("challenge", "--model", "absent"), "no such model"),
    ]:
        assert run_cli(*arguments, "--out", tmp_path) == 2
        assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
