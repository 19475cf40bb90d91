"""Levenberg-Marquardt on exact sensitivities."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import numpy as np

from eddylearn.forward.interface import Derivatives, Failure
from eddylearn.forward.problem import Problem
from eddylearn.forward.support.options import check_options
from eddylearn.learners.base import Info, generator_from, root_mean_square
from eddylearn.learners.trials import Progress, closure_change, predict_start, try_weights


class Quadratic(NamedTuple):
    """The cost about some weights, in units of the prior's deviation."""

    descent: np.ndarray
    singular: np.ndarray  # of the sensitivities J
    directions: np.ndarray

    def power(self, vectors: np.ndarray, shift: float, exponent: float) -> np.ndarray:
        """(J^T J + shift I)^exponent times each row."""
        along = vectors @ self.directions.T
        result = (along * (self.singular**2 + shift) ** exponent) @ self.directions
        if len(self.singular) < len(self.descent):
            result += (vectors - along @ self.directions) * shift**exponent
        return result


class State(NamedTuple):
    weights: np.ndarray
    prediction: np.ndarray
    quadratic: Quadratic
    ensemble: np.ndarray  # Laplace samples
    damping: float  # relative to the largest curvature
    progress: Progress
    key: jax.Array


def sensitivities(problem: Problem, weights: np.ndarray) -> np.ndarray:
    """d(whitened predictions)/d(weights), forwards or by adjoints, whichever needs fewer solves."""
    n_observations = len(problem.observations)
    if len(weights) <= n_observations:
        return problem.noise.whiten(problem.forward.jvp(weights, np.eye(len(weights)))).T
    return problem.forward.vjp(weights, problem.noise.whiten_transposed(np.eye(n_observations)))


@dataclass(frozen=True, kw_only=True)
class GaussNewton:
    """Minimises |y - H[w]|^2_R + |w - w0|^2_P, with the prior widened by `prior_width`.

    Attributes:
        max_change: the trust region, in how much the closure may change in a step.
        samples: drawn from the Laplace approximation of the posterior.
        patience, tolerance: stop after this many steps without this relative improvement.
    """

    requires: ClassVar = (Derivatives,)

    prior_width: float = 1.0
    damping: float = 1e-3
    max_change: float | None = 0.5
    tries: int = 8
    samples: int = 50
    patience: int = 4
    tolerance: float = 0.01

    def __post_init__(self) -> None:
        check_options("learner", vars(self))

    def init(self, problem: Problem, key: jax.Array) -> State:
        weights, prediction = problem.prior.mean, predict_start(problem)
        quadratic = self._quadratic(problem, weights, prediction)
        key, generator = generator_from(key)
        ensemble = self._samples(problem, weights, quadratic, generator)
        return State(weights, prediction, quadratic, ensemble, self.damping, Progress(), key)

    def step(self, problem: Problem, state: State) -> tuple[State, Info]:
        weights, prediction, quadratic = state.weights, state.prediction, state.quadratic
        scale, damping = self._scale(problem), state.damping
        curvature = quadratic.singular[0] ** 2 + 1

        def proposal(damping: float) -> np.ndarray:
            return quadratic.power(quadratic.descent, 1 + damping * curvature, -1.0)

        cost, failed = self._cost(problem, weights, prediction), 0
        for _ in range(self.tries):
            while closure_change(problem, weights, weights + scale * proposal(damping)) > (
                self.max_change or np.inf
            ):
                damping *= 1.5
            move = proposal(damping)
            result = try_weights(problem, weights + scale * move)
            if isinstance(result, Failure):
                failed += 1
            elif (fall := cost - self._cost(problem, weights + scale * move, result)) > 0:
                expected = move @ (quadratic.descent + damping * curvature * move)
                damping *= max(0.2, 1 - (2 * fall / expected - 1) ** 3)  # Nielsen's rule
                weights, prediction, cost = weights + scale * move, result, cost - fall
                # Now, not in the next step: samples from older sensitivities miss the data.
                quadratic = self._quadratic(problem, weights, prediction)
                break
            damping *= 4

        key, generator = generator_from(state.key)
        ensemble = self._samples(problem, weights, quadratic, generator)
        misfit, progress = problem.misfit(prediction), state.progress.after(cost, self.tolerance)
        size = root_mean_square(weights - state.weights)
        info = Info(misfit, size, failed, **progress.verdict(self.patience, misfit))
        return State(weights, prediction, quadratic, ensemble, damping, progress, key), info

    def _scale(self, problem: Problem) -> np.ndarray:
        return self.prior_width * problem.prior.deviation

    def _cost(self, problem: Problem, weights: np.ndarray, prediction: np.ndarray) -> float:
        departure = (weights - problem.prior.mean) / self._scale(problem)
        return problem.misfit(prediction) * len(prediction) + float(departure @ departure)

    def _quadratic(
        self, problem: Problem, weights: np.ndarray, prediction: np.ndarray
    ) -> Quadratic:
        scale = self._scale(problem)
        jacobian = sensitivities(problem, weights) * scale
        _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
        pull = (problem.prior.mean - weights) / scale
        return Quadratic(jacobian.T @ problem.residuals(prediction) + pull, singular, directions)

    def _samples(
        self,
        problem: Problem,
        weights: np.ndarray,
        quadratic: Quadratic,
        generator: np.random.Generator,
    ) -> np.ndarray:
        draws = generator.standard_normal((self.samples, len(weights)))
        return weights + self._scale(problem) * quadratic.power(draws, 1.0, -0.5)
