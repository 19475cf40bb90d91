"""Levenberg-Marquardt on exact sensitivities."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.interface import (
    Derivatives,
    Failure,
    Members,
    Prediction,
    StepMeasure,
    StepMetric,
    Weights,
    supports,
)
from eddylearn.forward.problem import Problem
from eddylearn.learners.base import Info, Key, generator_from, root_mean_square
from eddylearn.learners.settings.gauss_newton import GaussNewtonSettings
from eddylearn.learners.trials import Progress, closure_change, predict_start, try_weights

Vectors = Float[np.ndarray, "*rows weights"]
Square = Float[np.ndarray, "weights weights"]

# The damping on weights that hardly change the closure, relative to the mean over all weights.
# Without it they would leap, and the network is not linear in them.
_LEAST_DAMPING = 0.02
_STRAIGHTENINGS = 5
_STRAIGHTENING_DAMPING = 1e-4  # relative to the mean curvature
_GOOD_ENOUGH = 0.7  # of the promised fall in the cost, beyond which a try is not corrected


class Quadratic(NamedTuple):
    """The cost about some weights, in units of the prior's deviation."""

    descent: Weights
    singular: Float[np.ndarray, " rank"]  # of the sensitivities J
    directions: Float[np.ndarray, "rank weights"]
    jacobian: Float[np.ndarray, "observations weights"] | None = None  # only for corrections

    def power(self, vectors: Vectors, shift: float, exponent: float) -> Vectors:
        """(J^T J + shift I)^exponent times each row."""
        along = vectors @ self.directions.T
        result = (along * (self.singular**2 + shift) ** exponent) @ self.directions
        if len(self.singular) < len(self.descent):
            result += (vectors - along @ self.directions) * shift**exponent
        return result

    def shift(self, damping: float) -> float:
        return damping * (self.singular[0] ** 2 + 1)

    def move(self, damping: float, metric: Square | None) -> tuple[Weights, float]:
        """The damped step, and the fall in the cost that it promises. No metric is the identity."""
        shift = self.shift(damping)
        if metric is None:
            move = self.power(self.descent, 1 + shift, -1.0)
            return move, move @ (self.descent + shift * move)
        curvature = (self.directions.T * self.singular**2) @ self.directions + np.eye(len(metric))
        move = np.linalg.solve(curvature + shift * metric, self.descent)
        return move, move @ (self.descent + shift * metric @ move)


class Trial(NamedTuple):
    move: Weights  # of the linearised problem, in units of the prior's deviation
    weights: Weights
    prediction: Prediction
    cost: float


class State(NamedTuple):
    weights: Weights
    prediction: Prediction
    quadratic: Quadratic | None  # without samples, it waits for the step that needs it
    ensemble: Members  # Laplace samples
    damping: float  # relative to the largest curvature
    progress: Progress
    key: Key


def sensitivities(problem: Problem, weights: Weights) -> Float[np.ndarray, "observations weights"]:
    """d(whitened predictions)/d(weights), forwards or by adjoints, whichever needs fewer solves."""
    n_observations = len(problem.observations)
    if len(weights) <= n_observations:
        return problem.noise.whiten(problem.forward.jvp(weights, np.eye(len(weights)))).T
    return problem.forward.vjp(weights, problem.noise.whiten_transposed(np.eye(n_observations)))


def straightened(problem: Problem, origin: Weights, step: Weights, scale: Weights) -> Weights:
    """The weights whose closure is what `step` makes it to first order. Nothing is solved.

    A good step moves many weights whose effects nearly cancel. What a network then adds in second
    order is small, but a flow answers a thousandth in its sources as strongly as the step itself.
    """
    weights = origin + step
    for _ in range(_STRAIGHTENINGS):
        curvature, gradient = problem.forward.bend(origin, step, weights)
        damping = _STRAIGHTENING_DAMPING * np.mean(curvature.diagonal() * scale**2) / scale**2
        gradient = gradient + damping * (weights - origin - step)
        weights = weights - np.linalg.solve(curvature + np.diag(damping), gradient)
    return weights


@dataclass(frozen=True, kw_only=True)
class GaussNewton(GaussNewtonSettings):
    """Minimises |y - H[w]|^2_R + |w - w0|^2_P, with the prior widened by `prior_width`."""

    requires: ClassVar = (Derivatives,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.straightened:
            require_choice("learner.damped, with learner.straightened,", self.damped, ["closure"])

    def init(self, problem: Problem, key: Key) -> State:
        return self._state_at(problem, problem.prior.mean, self.damping, key)

    def carry_over(self, problem: Problem, state: State) -> State:
        return self._state_at(problem, state.weights, min(state.damping, self.damping), state.key)

    def _state_at(self, problem: Problem, weights: Weights, damping: float, key: Key) -> State:
        prediction = predict_start(problem, weights)
        quadratic = self._quadratic(problem, weights, prediction) if self.samples else None
        key, generator = generator_from(key)
        ensemble = self._samples(problem, weights, quadratic, generator)
        return State(weights, prediction, quadratic, ensemble, damping, Progress(), key)

    def step(self, problem: Problem, state: State) -> tuple[State, Info]:
        weights, prediction, quadratic, _, damping, *_ = state
        quadratic = quadratic or self._quadratic(problem, weights, prediction)
        scale = self._scale(problem)
        metric = self._metric(problem, weights)
        cost = self._cost(problem, weights, prediction)
        failed = 0
        for _ in range(self.tries):
            while True:
                move, expected = quadratic.move(damping, metric)
                trial = weights + scale * move
                if not closure_change(problem, weights, trial) > (self.max_change or np.inf):
                    break
                damping *= 1.5
            best = self._tried(problem, weights, move)
            if isinstance(best, Failure):
                failed += 1
                damping *= 4
                continue
            for _ in range(self.corrections):
                if cost - best.cost > _GOOD_ENOUGH * expected:
                    break
                move = self._corrected(problem, best, quadratic, damping, metric)
                other = self._tried(problem, weights, move)
                if isinstance(other, Failure) or other.cost >= best.cost:
                    break
                best = other
            if (fall := cost - best.cost) > 0:
                damping *= max(0.2, 1 - (2 * fall / expected - 1) ** 3)  # Nielsen's rule
                _, weights, prediction, cost = best
                if self.samples:  # those from older sensitivities would miss the data
                    quadratic = self._quadratic(problem, weights, prediction)
                break
            damping *= 4

        key, generator = generator_from(state.key)
        ensemble = self._samples(problem, weights, quadratic, generator)
        misfit = problem.misfit(prediction)
        progress = state.progress.after(cost, self.tolerance)
        size = root_mean_square(weights - state.weights)
        info = Info(misfit, size, failed, **progress.verdict(self.patience, misfit))
        kept = quadratic if self.samples else None
        return State(weights, prediction, kept, ensemble, damping, progress, key), info

    def _tried(self, problem: Problem, origin: Weights, move: Weights) -> Trial | Failure:
        scale = self._scale(problem)
        weights = origin + scale * move
        if self.straightened:
            weights = straightened(problem, origin, scale * move, scale)
        result = try_weights(problem, weights)
        if isinstance(result, Failure):
            return result
        return Trial(move, weights, result, self._cost(problem, weights, result))

    def _corrected(
        self,
        problem: Problem,
        trial: Trial,
        quadratic: Quadratic,
        damping: float,
        metric: Square | None,
    ) -> Weights:
        """The move that solves the damped problem again, with the trial's residuals.

        This follows a curved valley, such as precise observations make, without new sensitivities.
        """
        assert quadratic.jacobian is not None
        move = trial.move
        descent = quadratic.jacobian.T @ problem.residuals(trial.prediction)
        descent += (problem.prior.mean - trial.weights) / self._scale(problem)
        descent -= quadratic.shift(damping) * (move if metric is None else metric @ move)
        return move + quadratic._replace(descent=descent).move(damping, metric)[0]

    def _metric(self, problem: Problem, weights: Weights) -> Square | None:
        """In units of the prior's deviation, and with a mean eigenvalue near one."""
        if self.damped == "weights":
            return None
        if not (supports(problem.forward, StepMetric) and supports(problem.forward, StepMeasure)):
            raise InputError(
                "The change in the closure cannot be measured.",
                "a flow with a network",
                "another forward model",
                "set learner.damped=weights",
            )
        scale = self._scale(problem)
        metric = problem.forward.metric(weights) * np.outer(scale, scale)
        return metric / metric.diagonal().mean() + _LEAST_DAMPING * np.eye(len(scale))

    def _scale(self, problem: Problem) -> Weights:
        return self.prior_width * problem.prior.deviation

    def _cost(self, problem: Problem, weights: Weights, prediction: Prediction) -> float:
        departure = (weights - problem.prior.mean) / self._scale(problem)
        return problem.misfit(prediction) * len(prediction) + float(departure @ departure)

    def _quadratic(self, problem: Problem, weights: Weights, prediction: Prediction) -> Quadratic:
        scale = self._scale(problem)
        jacobian = sensitivities(problem, weights) * scale
        _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
        pull = (problem.prior.mean - weights) / scale
        descent = jacobian.T @ problem.residuals(prediction) + pull
        return Quadratic(descent, singular, directions, jacobian if self.corrections else None)

    def _samples(
        self,
        problem: Problem,
        weights: Weights,
        quadratic: Quadratic | None,
        generator: np.random.Generator,
    ) -> Members:
        if quadratic is None:
            return np.zeros((0, len(weights)))
        draws = generator.standard_normal((self.samples, len(weights)))
        return weights + self._scale(problem) * quadratic.power(draws, 1.0, -0.5)
