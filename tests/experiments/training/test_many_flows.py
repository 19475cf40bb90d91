"""On channels, which share one compilation and solve in milliseconds."""

from typing import NamedTuple

import numpy as np
import pytest

import eddylearn
from eddylearn.experiments.outputs.report import page
from eddylearn.experiments.setup import problem
from eddylearn.forward.closure.storage import Model
from eddylearn.forward.closure.well_posed import WellPosed
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.models.jax_model import JaxModel

TRAINING = {"a": 400, "b": 600, "c": 900, "d": 1400}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(page, "write_report", lambda *arguments: None)


@pytest.fixture(scope="module")
def spoilt(tmp_path_factory):
    """A model that is some way off the baseline, which the channels ask for."""
    closure = WellPosed()
    weights = closure.weakened(np.random.default_rng(0).normal(0, 0.6, closure.n_weights), 0.06)
    folder = tmp_path_factory.mktemp("spoilt")
    seen = np.outer([-1.0, 1.0], np.ones(len(closure.input_names)))
    model = Model(closure, weights, weights[:0, None] * weights, ("kOmegaSST",), seen, "synthetic")
    model._replace(flows=("a flow",)).save(folder / "model.npz")
    return folder


def channels(re_taus, **more):
    common = {"name": "channel", "tolerance": 1e-5, **more}  # no exact Jacobian is compiled
    return {label: common | {"re_tau": value} for label, value in re_taus.items()}


def train(start, out, flows, *overrides, learner="gauss_newton", **settings):
    small = {"ienks": ["learner.members=12"], "gauss_newton": ["learner.samples=0"]}
    return eddylearn.train(
        "case=joint",
        "network=well_posed",
        "case.balanced=false",
        *small.get(learner, ()),
        *overrides,
        learner=learner,
        case__flows=flows,
        start_from=start,
        out=out,
        quiet=True,
        bands=False,
        **settings,
    )


@pytest.mark.parametrize("learner", ["gauss_newton", "ienks"])
def test_minibatches_learn_for_all_flows_and_resume_exactly(spoilt, tmp_path, learner, monkeypatch):
    monkeypatch.setattr(problem, "_RESIDENT_BYTES", 0)
    flows = channels(TRAINING) | channels({"v": 750}, role="validation")
    flows |= channels({"w": 300}, role="warm_up")
    plan = ("case.batch=2", "case.batch_steps=2", "case.warm_up=1")
    whole = train(spoilt, tmp_path / "whole", flows, *plan, learner=learner, steps=5)
    assert ["".join(record["batch"]) for record in whole.history] == ["w", "ac", "ac", "bd", "bd"]
    assert list(whole.result["flows"]) == list("abcdv")
    assert whole.result["failed_flow_solves"] == 0 < whole.result["flow_solves"]
    before = train(spoilt, tmp_path / "before", flows, learner=learner, steps=0)
    for label, flow in whole.result["flows"].items():
        assert flow["errors"]["friction"] < before.result["flows"][label]["errors"]["friction"] / 3

    for steps in (1, 3, 4, 5):  # after the warm-up, between batches, and within one
        parts = train(
            spoilt, tmp_path / "parts", flows, *plan, learner=learner, steps=steps, resume=steps > 1
        )
    assert parts.result["best_step"] == whole.result["best_step"]
    weights = [eddylearn.load_model(run).weights for run in (whole, parts)]
    np.testing.assert_allclose(*weights, atol=1e-4)


class Wanderer:
    """Turns the closure down by these shares in turn, whatever the training flows say."""

    def __init__(self):
        self.shares = [0.8, 0.3, 0.5, 0.6, 0.0]

    def init(self, problem, key):
        return Wandering(problem.prior.mean, 0)

    def step(self, problem, state):
        weights = WellPosed().weakened(problem.prior.mean, self.shares[state.steps])
        return Wandering(weights, state.steps + 1), eddylearn.Info(1.0)


class Wandering(NamedTuple):
    weights: np.ndarray
    steps: int


def test_validation_stops_the_run_and_keeps_the_best_step(spoilt, tmp_path):
    flows = channels({"a": 400}) | channels({"v": 750}, role="validation")
    for steps in (3, 9):
        run = train(
            spoilt,
            tmp_path,
            flows,
            "case.patience=2",
            learner=Wanderer(),
            steps=steps,
            resume=steps > 3,
        )
    assert (run.result["status"], run.result["steps"]) == ("stopped_early", 4)
    assert run.result["best_step"] == 2
    best = WellPosed().weakened(eddylearn.load_model(spoilt).weights, 0.3)
    np.testing.assert_array_equal(eddylearn.load_model(run).weights, best)
    friction = run.history[1]["validation"]["friction"]
    assert run.result["flows"]["v"]["errors"]["friction"] == pytest.approx(friction, abs=1e-4)


def test_a_validation_flow_does_not_reach_the_learner(spoilt, tmp_path):
    extra = channels({"v": 3000}, role="validation", importance=100.0)
    runs = [
        train(spoilt, tmp_path / name, channels({"a": 400, "b": 900}) | more, steps=1)
        for name, more in (("without", {}), ("with", extra))
    ]
    np.testing.assert_array_equal(*(eddylearn.load_model(run).weights for run in runs))


def test_a_flow_that_cannot_be_solved_is_left_out_and_named(spoilt, tmp_path, monkeypatch):
    settle = JaxModel.settle

    def failing(model, weights):
        if model.solver.flow.viscosity < 5e-5:
            return Failure(Status.NOT_CONVERGED, "it is too fast")
        return settle(model, weights)

    monkeypatch.setattr(JaxModel, "settle", failing)
    run = train(spoilt, tmp_path, channels(TRAINING), "case.batch=2", "case.batch_steps=1", steps=2)
    assert [record["batch"] for record in run.history] == [["a", "c"], ["b"]]
    assert run.result["unsolved_flows"] == ["d"] and run.result["failed_flow_solves"] == 2


def test_a_model_inherits_from_its_start_and_resumes_only_from_that(spoilt, tmp_path):
    start = tmp_path / "start.npz"
    eddylearn.load_model(spoilt).save(start)
    settings = {"case": "channel", "start_from": start, "out": tmp_path / "run", "quiet": True}
    run = eddylearn.train(**settings, steps=0)
    model = eddylearn.load_model(run)
    np.testing.assert_allclose(model.weights, eddylearn.load_model(spoilt).weights, atol=1e-14)
    assert model.truth == "synthetic" and model.flows[1:] == ("before that, a flow",)
    assert run.result["errors"]["friction"] > 0.01
    model._replace(weights=model.weights / 2).save(start)
    with pytest.raises(eddylearn.InputError, match="the model of start_from"):
        eddylearn.train(**settings, steps=1, resume=True)


def test_what_cannot_start_is_refused_before_any_solve(spoilt, tmp_path):
    with pytest.raises(eddylearn.InputError, match="correct start_from="):
        eddylearn.train(case="channel", start_from=tmp_path / "absent", out=tmp_path / "run")
    with pytest.raises(eddylearn.InputError, match="cannot change flows"):
        train(spoilt, tmp_path / "run", channels(TRAINING), "case.batch=2", learner=Wanderer())
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_cluster_takes_whole_flows_and_gives_the_local_result(spoilt, tmp_path, monkeypatch):
    flows = channels(TRAINING) | channels({"v": 750}, role="validation")
    local = train(spoilt, tmp_path / "local", flows, steps=2)
    for method in ("jvp", "vjp", "members_from", "_solve_from"):
        monkeypatch.setattr(JaxModel, method, None)  # in this process alone
    cluster = ("executor=dask", "executor.workers=2")
    remote = train(spoilt, tmp_path / "remote", flows, *cluster, steps=2)
    weights = [eddylearn.load_model(run).weights for run in (local, remote)]
    np.testing.assert_allclose(*weights, atol=1e-4)
