import dataclasses

import jax
import numpy as np
import pytest
from helpers import SMALL_DUCT

import eddylearn
from eddylearn import Evaluation, IEnKS, InputError, Prior, Problem, Status
from eddylearn.experiments.config.settings import compose_settings
from eddylearn.experiments.outputs.scores import errors
from eddylearn.experiments.setup.learner_choice import build_learner, builtin_learners
from eddylearn.forward.cases import builtin
from eddylearn.forward.interface import Failure, Wrapper

PAPER = {"shrink": 0.8, "grow": 1.2, "criterion": "ensemble", "whitened": False}


def configured(*overrides):
    return build_learner(compose_settings("train", overrides)["learner"])


@pytest.mark.parametrize("name", builtin_learners())
def test_every_learner_conforms(name):
    eddylearn.check_learner(builtin_learners()[name]())


def test_the_command_lines_ienks_conforms():
    eddylearn.check_learner(configured("learner=ienks"))


@pytest.mark.parametrize("name", builtin_learners())
def test_every_setting_of_a_learner_is_on_the_command_line(name):
    settings = compose_settings("train", [f"learner={name}"])["learner"]
    assert set(settings) == {
        "_target_",
        *(field.name for field in dataclasses.fields(builtin_learners()[name])),
    }


class HiddenRandomness(IEnKS):
    def step(self, problem, state):
        return super().step(
            problem, state._replace(key=jax.random.key(np.random.default_rng().integers(2**31)))
        )


class Idle(IEnKS):
    def step(self, problem, state):
        return state, eddylearn.Info(1.0)


@pytest.mark.parametrize(
    ("learner", "rule"), [(HiddenRandomness(), "holds all"), (Idle(), "tenfold")]
)
def test_the_conformance_check_catches_a_faulty_learner(learner, rule):
    with pytest.raises(AssertionError, match=rule):
        eddylearn.check_learner(learner)


def test_the_presets_keep_the_papers_settings():
    for flow, layers in (("duct", (5, 2)), ("hill", (10, 10))):
        settings = compose_settings("train", [f"experiment=paper_{flow}"])
        network = settings["network"]
        assert settings["case"]["name"] == flow and (network["width"], network["depth"]) == layers
        assert (network["activation"], network["scaling"], network["production"]) == (
            "relu",
            "minmax",
            False,
        )
        # Whitening stands in for the authors' scaling of the duct's secondary flow.
        expected = PAPER | {"tries": 5, "members": 50, "max_change": None, "whitened": True}
        assert expected.items() <= settings["learner"].items()


def test_beta_shrinks_after_success_and_grows_through_five_failures():
    problem, learner = Problem(lambda w: w, [3.0, 3.0], 0.01, Prior(np.zeros(2), 1)), IEnKS(**PAPER)
    state = learner.init(problem, jax.random.key(0))
    assert learner.step(problem, learner.step(problem, state)[0])[0].beta == pytest.approx(0.8**2)
    ensembles = []

    class Worse(Wrapper):
        def evaluate(self, weights):
            ensembles.extend([weights] * (len(weights) > 1))
            return super().evaluate(weights - 100)

    stuck, info = learner.step(
        Problem(Worse(problem.forward), [3.0, 3.0], 0.01, problem.prior), state
    )
    assert len(ensembles) == 5 + 1 and info.step_size < 1e-12
    assert stuck.beta == pytest.approx(1.2**5)


def test_the_papers_rule_stops_once_the_spread_is_below_the_noise():
    run = eddylearn.fit(
        Problem(lambda w: w, [3.0, 3.0], 0.05, Prior(np.zeros(2), 1)),
        IEnKS(**PAPER, stopping="spread"),
    )
    assert run.status == "converged" and 1 < len(run.history) < 50
    assert run.ensemble.var(axis=0, ddof=1).mean() < 0.05**2


class Flaky(Wrapper):
    """NaN, a crash or a huge finite value, each for a third of the share that fails."""

    def __init__(self, inner, share):
        super().__init__(inner)
        self.share, self.generator = share, np.random.default_rng(0)

    def evaluate(self, weights):
        evaluation = super().evaluate(weights)
        size = evaluation.predictions.shape[1]
        faults = [
            np.full(size, np.nan),
            Failure(Status.CRASHED, "RuntimeError: boom"),
            np.full(size, 1e30),
        ]
        lots = self.generator.random(len(weights)) / self.share
        return Evaluation.collect(
            [
                faults[int(3 * lot)] if lot < 1 else r
                for lot, r in zip(lots, evaluation.results(), strict=True)
            ],
            size,
        )


def test_ienks_meets_the_ducts_accuracy_with_30_percent_of_members_failing():
    settings = compose_settings("train", [])
    with eddylearn.open_problem() as problem:
        flaky = Problem(
            Flaky(problem.forward, 0.3), problem.observations, problem.noise, problem.prior
        )
        run = eddylearn.fit(flaky, configured(), steps=settings["steps"])
        found = errors(builtin.duct(), problem.forward.fields(run.weights))
    assert np.mean([record["failed_members"] for record in run.history]) == pytest.approx(15, abs=3)
    assert found["velocity"] <= 0.002 and found["stress"] <= 0.03 and found["secondary"] <= 0.02


@pytest.mark.parametrize("healthy", [0, 51 + 52])  # none, or the start and one step
def test_when_every_member_fails_ienks_stops_within_a_step_and_says_why(healthy):
    calls = []

    def simulator(weights):
        calls.append(weights)
        if len(calls) > healthy:
            raise RuntimeError("the licence server is down")
        return weights

    run = eddylearn.fit(Problem(simulator, [3.0], 1e-6, Prior([0.0], 1)), IEnKS())
    assert run.status == "diverged" and len(run.history) == (healthy > 0)
    assert "the licence server is down" in run.message and "0 of 50 members" in run.message
    assert (run.weights[0] > 1) == (healthy > 0)


@pytest.mark.parametrize(
    "learner", [eddylearn.Adjoint(), eddylearn.GaussNewton(), eddylearn.Direct()], ids=type
)
def test_a_learner_refuses_a_model_that_lacks_what_it_needs(learner):
    calls = []
    with pytest.raises(InputError, match=r"use one of the learners eki, ienks$"):
        eddylearn.fit(Problem(calls.append, [1.0], 0.1, Prior([0.0], 1)), learner)
    assert not calls


@pytest.mark.parametrize("learner", [IEnKS(), eddylearn.GaussNewton()], ids=type)
def test_stacked_problems_fit_both(learner):
    prior = Prior(np.zeros(2), 1)
    first = Problem(
        eddylearn.FunctionModel(lambda w: w[:1], differentiable=True), [0.5], 0.01, prior
    )
    second = Problem(
        eddylearn.FunctionModel(lambda w: w.sum(), differentiable=True), [0.2], 0.01, prior
    )
    run = eddylearn.fit(eddylearn.stack_problems([first, second]), learner)
    np.testing.assert_allclose(run.weights, [0.5, -0.3], atol=0.03)


def test_a_stock_coefficient_is_calibrated_by_the_jax_solver():
    with eddylearn.open_problem(
        *SMALL_DUCT, "network=stock", "network.coefficients=[C2]"
    ) as problem:
        planted = problem.forward.evaluate(np.array([[2.05]])).predictions[0]
        run = eddylearn.fit(
            Problem(problem.forward, planted, 1e-5, problem.prior), IEnKS(members=8)
        )
    assert run.weights[0] == pytest.approx(2.05, rel=1e-3)
