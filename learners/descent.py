"""What the gradient methods share: optax's optimisers, and a search along their direction."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
import optax

from eddylearn.forward.interface import Failure, Prediction, Weights
from eddylearn.forward.problem import Problem
from eddylearn.learners.base import Diverged, Info, Key, generator_from, root_mean_square
from eddylearn.learners.settings.descent import DescentSettings
from eddylearn.learners.trials import Progress, bounded, predict_start, try_weights

_ARMIJO = 1e-4
_TRANSFORMS = {
    "lbfgs": optax.scale_by_lbfgs(memory_size=100),
    "adam": optax.scale_by_adam(),
}


@partial(jax.jit, static_argnums=0)
def _precondition(
    name: str, gradient: Weights, memory: optax.OptState, weights: Weights
) -> tuple[optax.Updates, optax.OptState]:
    return _TRANSFORMS[name].update(gradient, memory, weights)


def _fresh_memory(name: str, weights: Weights) -> optax.OptState:
    return jax.device_get(_TRANSFORMS[name].init(jax.numpy.asarray(weights)))


class State(NamedTuple):
    weights: Weights
    prediction: Prediction
    memory: optax.OptState
    progress: Progress
    key: Key


@dataclass(frozen=True, kw_only=True)
class Descent(DescentSettings):
    """Minimises |y - H[w]|^2_R + |w - w0|^2_P, with the prior widened by `prior_width`.

    L-BFGS has a backtracking line search; Adam only backs off from weights that cannot be solved.
    """

    def init(self, problem: Problem, key: Key) -> State:
        mean = problem.prior.mean
        return State(
            mean, predict_start(problem), _fresh_memory(self.optimiser, mean), Progress(), key
        )

    def _cost(self, problem: Problem, weights: Weights, prediction: Prediction) -> float:
        departure = (weights - problem.prior.mean) / (self.prior_width * problem.prior.deviation)
        return 0.5 * (problem.misfit(prediction) * len(prediction) + float(departure @ departure))

    def data_gradient(
        self,
        problem: Problem,
        weights: Weights,
        prediction: Prediction,
        generator: np.random.Generator,
    ) -> tuple[Weights, int]:
        """The gradient of |y - H[w]|^2_R / 2, and how many solves failed on the way to it."""
        raise NotImplementedError

    def step(self, problem: Problem, state: State) -> tuple[State, Info]:
        weights, prediction, *_ = state
        searching = self.optimiser == "lbfgs"
        key, generator = generator_from(state.key)
        cost = self._cost(problem, weights, prediction)
        gradient, failed = self.data_gradient(problem, weights, prediction, generator)
        gradient = (
            gradient
            + (weights - problem.prior.mean) / (self.prior_width * problem.prior.deviation) ** 2
        )
        ascent, memory = jax.device_get(
            _precondition(self.optimiser, gradient, state.memory, weights)
        )
        if searching and not ascent @ gradient > 0:  # the curvature pairs have gone bad
            memory = _fresh_memory(self.optimiser, weights)
            ascent, memory = jax.device_get(
                _precondition(self.optimiser, gradient, memory, weights)
            )
        move = bounded(
            problem, weights, -ascent * (1 if searching else self.learning_rate), self.max_change
        )

        failures: list[Failure] = []
        for _ in range(self.tries):
            result = try_weights(problem, weights + move)
            slope = gradient @ move
            shorten = 0.25
            if isinstance(result, Failure):
                failures.append(result)
            else:
                rise = self._cost(problem, weights + move, result) - cost
                if not searching or rise <= _ARMIJO * slope:
                    weights = weights + move
                    prediction = result
                    cost += rise
                    break
                shorten = np.clip(-slope / (2 * (rise - slope)), 0.1, 0.5)  # the parabola's minimum
            move = move * shorten
        else:
            if len(failures) == self.tries:
                raise Diverged(
                    f"No step along the gradient could be solved: {failures[-1].reason}."
                )
            memory = _fresh_memory(self.optimiser, weights)

        misfit = problem.misfit(prediction)
        progress = state.progress.after(cost, self.tolerance)
        size = root_mean_square(weights - state.weights)
        info = Info(misfit, size, failed + len(failures), **progress.verdict(self.patience, misfit))
        return State(weights, prediction, memory, progress, key), info
