"""The ensemble estimate of dJ/dtau, chained with the network's own gradient (Ströfer et al.)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np

from eddylearn.forward.errors import require_choice, require_integer, require_number
from eddylearn.forward.interface import ClosureOutput, Failure, StressFields
from eddylearn.forward.problem import Problem
from eddylearn.learners.adjoint import fresh_memory, precondition
from eddylearn.learners.base import Diverged, Info, generator_from, root_mean_square
from eddylearn.learners.ensemble import draw, evaluate
from eddylearn.learners.trials import Progress, bounded, predict_start, try_weights

Frozen = Callable[[jax.Array], ClosureOutput]


@jax.jit
def _stress(closure: Frozen, weights: jax.Array) -> jax.Array:
    """The deviatoric stress, flat; a learned factor on production counts as one more component."""
    output = closure(weights)
    components = jax.numpy.column_stack([2 * output.anisotropy, output.production])
    return (output.k[:, None] * components).ravel()


@jax.jit
def _chain(closure: Frozen, weights: jax.Array, by_stress: jax.Array) -> jax.Array:
    return jax.vjp(lambda w: _stress(closure, w), weights)[1](by_stress)[0]


class State(NamedTuple):
    weights: np.ndarray
    prediction: np.ndarray
    memory: Any
    rate: float
    progress: Progress
    key: jax.Array


@dataclass(frozen=True, kw_only=True)
class EnsembleGradient:
    """Adam on dJ/dtau ~ S_tau S_y^T R^-1 (H[w] - y), from fresh members at every step.

    Attributes:
        spread: the members' deviation, as a multiple of the prior's.
        regression: divide out the members' own stress covariance, which makes the estimate the
            gradient itself, within their span. False is the formula of the paper's table.
        truncation: the share of the stress variance that this division keeps.
        learning_rate: Adam's; it is cut whenever a step raises the misfit.
        patience, tolerance: stop after this many steps without this relative improvement.
    """

    requires: ClassVar = (StressFields,)

    members: int = 50
    spread: float = 0.1
    regression: bool = True
    truncation: float = 0.9999
    learning_rate: float = 0.02
    max_change: float = 0.5
    patience: int = 20
    tolerance: float = 0.01

    def __post_init__(self) -> None:
        require_integer("learner.members", self.members, 2)
        require_integer("learner.patience", self.patience, 1)
        require_choice("learner.regression", self.regression, (False, True))
        for name in ("spread", "learning_rate", "max_change"):
            require_number(f"learner.{name}", getattr(self, name))
        require_number("learner.truncation", self.truncation, high=1.0)
        require_number("learner.tolerance", self.tolerance, high=1.0, inclusive=True)

    def init(self, problem: Problem, key: jax.Array) -> State:
        mean = problem.prior.mean
        memory = fresh_memory("adam", mean)
        return State(mean, predict_start(problem), memory, self.learning_rate, Progress(), key)

    def gradient(
        self, problem: Problem, weights: np.ndarray, generator: np.random.Generator
    ) -> tuple[np.ndarray, int]:
        """The estimate of dJ/dw for J = |y - H[w]|^2_R / 2, and how many members failed."""
        members = weights + draw(generator, self.members, self.spread * problem.prior.deviation)
        sample, closure = evaluate(problem, members), problem.forward.frozen_closure(weights)
        S_tau = np.stack([_stress(closure, member) for member in members[sample.ok]])
        S_tau -= np.asarray(_stress(closure, sample.centre))
        S_y = problem.noise.whiten(sample.predictions[sample.ok] - sample.centre_prediction)
        by_member = -S_y @ problem.residuals(sample.centre_prediction)
        if self.regression:
            variances, modes = np.linalg.eigh(S_tau @ S_tau.T)
            kept = np.cumsum(variances) > max(1 - self.truncation, 1e-13) * variances.sum()
            by_member = modes[:, kept] @ (by_member @ modes[:, kept] / variances[kept])
        return np.asarray(_chain(closure, weights, by_member @ S_tau)), sample.failed

    def step(self, problem: Problem, state: State) -> tuple[State, Info]:
        key, generator = generator_from(state.key)
        gradient, failed = self.gradient(problem, state.weights, generator)
        # Without the regression its scale is arbitrary, and could sink below Adam's epsilon.
        gradient = gradient if self.regression else gradient / (root_mean_square(gradient) or 1.0)
        ascent, memory = jax.device_get(precondition("adam", gradient, state.memory, state.weights))
        move = bounded(problem, state.weights, -state.rate * ascent, self.max_change)
        for _ in range(6):
            if not isinstance(result := try_weights(problem, state.weights + move), Failure):
                break
            move = move / 4
        if isinstance(result, Failure):
            raise Diverged(f"No step along the gradient could be solved: {result.reason}.")
        misfit = problem.misfit(result)
        worse = misfit > problem.misfit(state.prediction)
        rate = 0.8 * state.rate if worse else min(1.1 * state.rate, self.learning_rate)
        progress = state.progress.after(misfit, self.tolerance)
        info = Info(misfit, root_mean_square(move), failed, **progress.verdict(self.patience, misfit))
        return State(state.weights + move, result, memory, rate, progress, key), info
