"""The check that every learner passes, ours and a plugin's alike."""

import copy
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from eddylearn.experiments.training.checkpoint import state_arrays, state_from
from eddylearn.experiments.training.loop import fit
from eddylearn.forward.closure.tensor import SYMMETRIC_ORDER
from eddylearn.forward.function import FunctionModel, JaxWeights
from eddylearn.forward.interface import (
    ClosureOutput,
    Evaluation,
    Failure,
    ForwardModel,
    Members,
    Status,
    Weights,
    Wrapper,
)
from eddylearn.forward.problem import Prior, Problem
from eddylearn.learners.base import Info, Learner

_TRUTH = np.array([0.06, -0.04, 0.05])
_STRAIN = np.linspace(0.5, 3.0, 12)


def _toy_closure(weights: JaxWeights) -> ClosureOutput:
    g1 = -0.09 * jnp.exp(weights @ np.stack([np.ones(12), _STRAIN - 1.5, np.cos(3 * _STRAIN)]))
    anisotropy = jnp.zeros((12, 6)).at[:, 1].set(10 * g1 * _STRAIN)
    return ClosureOutput(anisotropy, jnp.ones(12), g1[:, None], jnp.ones(12))


class _ToyFlow(FunctionModel):
    """A one-line shear flow with every capability that a learner may ask for."""

    def __init__(self) -> None:
        super().__init__(
            jax.jit(lambda w: jnp.cumsum(_toy_closure(w).anisotropy[:, 1])), differentiable=True
        )

    def frozen_closure(self, weights: Weights) -> Callable[[JaxWeights], ClosureOutput]:
        return jax.tree_util.Partial(_toy_closure)


class _Unreliable(Wrapper):
    """Fails every `period`-th member."""

    def __init__(self, inner: ForwardModel, period: int) -> None:
        super().__init__(inner)
        self._period = period
        self._count = 0

    def evaluate(self, weights: Members) -> Evaluation:
        evaluation = super().evaluate(weights)
        results = evaluation.results()
        for index in range(len(results)):
            self._count += 1
            if self._count % self._period == 0:
                results[index] = Failure(Status.CRASHED, "a planted failure")
        return Evaluation.collect(results, evaluation.predictions.shape[1])


def _problem(forward: ForwardModel) -> Problem:
    stress = 2 * np.asarray(_toy_closure(jnp.asarray(_TRUTH)).anisotropy) + [
        2 / 3 * (i == j) for i, j in SYMMETRIC_ORDER
    ]
    return Problem(forward, _ToyFlow().function(_TRUTH), 0.003, Prior(np.zeros(3), 0.1), stress)


def _require(condition: object, rule: str) -> None:
    if not condition:
        raise AssertionError(f"The learner breaks a rule: {rule}.")


def _identical(first: PyTree, second: PyTree) -> bool:
    ours = state_arrays(first)
    theirs = state_arrays(second)
    return ours.keys() == theirs.keys() and all(
        np.array_equal(ours[k], theirs[k], equal_nan=True) for k in ours
    )


def check_learner(learner: Learner, steps: int = 30) -> None:
    """Raises AssertionError, naming the rule, unless `learner` keeps the interface's promises."""
    _require(isinstance(learner, Learner), "it has init(problem, key) and step(problem, state)")
    problem = _problem(_ToyFlow())
    key = jax.random.key(0)
    settings = repr(getattr(learner, "__dict__", None))
    state = learner.init(problem, key)
    _require(
        np.shape(getattr(state, "weights", ())) == (3,),
        "a state has weights, shaped like the prior's",
    )
    numeric = all(array.dtype.kind in "biuf" for array in state_arrays(state).values())
    _require(numeric, "a state is a pytree of arrays and numbers")
    _require(_identical(state, learner.init(problem, key)), "the same key gives the same state")

    before = copy.deepcopy(state_arrays(state))
    following, info = learner.step(problem, state)
    _require(isinstance(info, Info), "step returns a state and an Info")
    _require(
        _identical(state, state_from(before, state)),
        "step leaves the state that it is given unchanged",
    )
    _require(state_arrays(following).keys() == before.keys(), "a state keeps its structure")
    restored = state_from(state_arrays(following), learner.init(problem, jax.random.key(1)))
    resumed, _ = learner.step(problem, restored)
    continued, _ = learner.step(problem, following)
    _require(_identical(resumed, continued), "the state holds all that the next step depends on")
    _require(repr(getattr(learner, "__dict__", None)) == settings, "its settings do not change")

    def misfit(weights: Weights) -> float:
        return problem.misfit(problem.forward.evaluate(weights[None]).predictions)

    for forward, rule in (
        (_ToyFlow(), ""),
        (_Unreliable(_ToyFlow(), 7), " although some solves fail"),
    ):
        run = fit(_problem(forward), learner, steps=steps)
        learned = run.status != "diverged" and misfit(run.weights) < 0.1 * misfit(
            problem.prior.mean
        )
        _require(learned, f"it cuts a smooth problem's misfit tenfold in {steps} steps{rule}")
    run = fit(_problem(_Unreliable(_ToyFlow(), 1)), learner, steps=steps)
    _require(
        run.status == "diverged" and run.message,
        "it raises Diverged, with a reason, when every solve fails",
    )
