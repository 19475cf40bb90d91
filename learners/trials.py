"""Trying one weight vector: how far to go, whether it solved, and when to stop trying."""

from typing import NamedTuple, Self

import numpy as np

from eddylearn.forward.interface import Failure, Prediction, StepMeasure, Weights, supports
from eddylearn.forward.problem import Problem
from eddylearn.learners.base import Diverged

_ATTEMPTS = 3  # a crash on a cluster need not repeat; solvers remember failures that do


def try_weights(problem: Problem, weights: Weights) -> Prediction | Failure:
    for _ in range(_ATTEMPTS):
        (result,) = problem.forward.evaluate(weights[None]).results()
        if not isinstance(result, Failure):
            break
    return result


def predict_start(problem: Problem, weights: Weights | None = None) -> Prediction:
    """At `weights`, or else at the prior's mean."""
    result = try_weights(problem, problem.prior.mean if weights is None else weights)
    if isinstance(result, Failure):
        raise Diverged(f"The starting weights failed ({result.status}): {result.reason}.")
    return result


def closure_change(problem: Problem, before: Weights, after: Weights) -> float:
    """0 for a model that cannot measure it."""
    return problem.forward.change(before, after) if supports(problem.forward, StepMeasure) else 0.0


def bounded(problem: Problem, weights: Weights, step: Weights, limit: float | None) -> Weights:
    """`step`, shortened until it changes the closure by at most `limit`."""
    for _ in range(30):
        if limit is None or (change := closure_change(problem, weights, weights + step)) <= limit:
            break
        step = step * (0.9 * limit / change if np.isfinite(change) else 0.1)
    return step


class Progress(NamedTuple):
    """The cost at the last real improvement, and the steps since."""

    cost: float = np.inf
    idle: int = 0

    def after(self, cost: float, tolerance: float) -> Self:
        if cost < self.cost * (1 - tolerance):
            return self._replace(cost=cost, idle=0)
        return self._replace(idle=self.idle + 1)

    def verdict(self, patience: int, misfit: float) -> dict:
        """Fields of Info. A fit to within the noise that no longer improves has converged."""
        if self.idle < patience:
            return {}
        status = "converged" if misfit <= 1 else "stalled"
        return {"status": status, "message": f"no progress in {patience} steps"}
