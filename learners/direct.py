"""A-priori training on Reynolds stresses (Ling et al., 2016), as in the paper's appendix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Float

from eddylearn.forward.interface import ClosureOutput, Failure, Prediction, StressFields, Weights
from eddylearn.forward.problem import Problem, Stress
from eddylearn.learners.base import TRUE_STRESS, Diverged, Info, Key, root_mean_square
from eddylearn.learners.settings.direct import DirectSettings
from eddylearn.learners.trials import bounded, predict_start, try_weights

_IDENTITY = np.array([1.0, 0, 0, 1, 0, 1])
_MULTIPLICITY = 2 - _IDENTITY  # each off-diagonal component stands twice in the tensor

Carry = tuple[optax.Params, optax.OptState]


class State(NamedTuple):
    weights: Weights  # the latest that the solver has converged
    prediction: Prediction
    trained: Weights
    memory: optax.OptState
    iterations: int
    baseline: Callable[..., ClosureOutput]


@dataclass(frozen=True, kw_only=True)
class Direct(DirectSettings):
    """Adam on |g T - b|^2 + penalty |g - g0|^2, with features from the baseline run.

    A step is `block` iterations, after which the closure is run in the solver. The result of
    that run is reported, and never changes the training.

    The target `stress` weighs each cell as the error E(tau) does.
    """

    requires: ClassVar = (StressFields, TRUE_STRESS)

    @property
    def _optimiser(self) -> optax.GradientTransformation:
        return optax.adam(optax.cosine_decay_schedule(self.learning_rate, self.iterations, 0.01))

    def init(self, problem: Problem, key: Key) -> State:
        mean = problem.prior.mean
        prediction = predict_start(problem)
        memory = jax.device_get(self._optimiser.init(jnp.asarray(mean)))
        return State(mean, prediction, mean, memory, 0, problem.forward.frozen_closure(mean))

    def loss(
        self, output: ClosureOutput, start: ClosureOutput, stress: Stress
    ) -> Float[jax.Array, ""]:
        trace = stress @ _IDENTITY
        deviator = stress - trace[:, None] / 3 * _IDENTITY
        if self.target == "anisotropy":
            error = output.anisotropy - deviator / jnp.maximum(trace, 1e-12 * trace.max())[:, None]
        else:
            error = (2 * output.k[:, None] * output.anisotropy - deviator) / jnp.sqrt(
                jnp.mean(trace**2)
            )
        return jnp.mean(
            error**2 @ _MULTIPLICITY + self.penalty * ((output.g - start.g) ** 2).sum(axis=1)
        )

    @partial(jax.jit, static_argnums=0)
    def _train(self, state: State, mean: Weights, stress: Stress, count: int) -> Carry:
        start = state.baseline(mean)
        gradient = jax.grad(lambda weights: self.loss(state.baseline(weights), start, stress))

        def iterate(_: int, carry: Carry) -> Carry:
            updates, memory = self._optimiser.update(gradient(carry[0]), carry[1])
            return optax.apply_updates(carry[0], updates), memory

        return jax.lax.fori_loop(0, count, iterate, (state.trained, state.memory))

    def step(self, problem: Problem, state: State) -> tuple[State, Info]:
        count = max(min(self.block, self.iterations - state.iterations), 0)
        trained, memory = jax.device_get(
            self._train(state, problem.prior.mean, problem.stress, count)
        )
        weights, prediction, failures = _walk(problem, state.weights, state.prediction, trained)
        finished = state.iterations + count >= self.iterations
        if finished and weights is not trained:
            cause = failures[-1].reason if failures else "it is too far from the baseline"
            raise Diverged(f"The trained closure could not be run in the solver: {cause}.")
        info = Info(
            problem.misfit(prediction), root_mean_square(weights - state.weights), len(failures)
        )
        if finished:
            info = info._replace(
                status="converged", message=f"{self.iterations} iterations are done"
            )
        return State(
            weights, prediction, trained, memory, state.iterations + count, state.baseline
        ), info


def _walk(
    problem: Problem, weights: Weights, prediction: Prediction, goal: Weights
) -> tuple[Weights, Prediction, list[Failure]]:
    """Lead the solver towards `goal` in steps that it can follow, as far as it will go."""
    limit = 0.7
    failures: list[Failure] = []
    for _ in range(60):
        move = bounded(problem, weights, goal - weights, limit)
        trial = goal if np.array_equal(move, goal - weights) else weights + move
        result = try_weights(problem, trial)
        if isinstance(result, Failure):
            failures.append(result)
            limit /= 3
        else:
            weights = trial
            prediction = result
        if weights is goal or len(failures) > 3:
            break
    return weights, prediction, failures
