"""Leaving out one group of observations at a time, by training again without it."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Int

from eddylearn.experiments.validation.stations import NEVER
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import (
    Evaluation,
    Failure,
    Members,
    Prediction,
    Predictions,
    Weights,
    Wrapper,
)
from eddylearn.forward.problem import Problem
from eddylearn.forward.support.progress import stage
from eddylearn.learners.trials import try_weights

Kept = Bool[np.ndarray, " observations"]


class _Withholding(Wrapper):
    """A forward model that predicts only the observations that are kept."""

    def __init__(self, inner: object, kept: Kept) -> None:
        super().__init__(inner)
        self._kept = kept

    def evaluate(self, weights: Members) -> Evaluation:
        evaluation = super().evaluate(weights)
        return evaluation._replace(predictions=evaluation.predictions[:, self._kept])

    def jvp(self, weights: Weights, tangents: Members) -> Predictions:
        return super().jvp(weights, tangents)[:, self._kept]

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        padded = np.zeros((len(cotangents), len(self._kept)))
        padded[:, self._kept] = cotangents
        return super().vjp(weights, padded)


def restricted(problem: Problem, kept: Kept) -> Problem:
    return Problem(
        _Withholding(problem.forward, kept),
        problem.observations[kept],
        problem.noise.subset(kept),
        problem.prior,
        problem.stress,
    )


def refit(
    problem: Problem,
    train: Callable[[Problem], Weights],
    fitted: Prediction,
    folds: Int[np.ndarray, " observations"],
) -> Prediction:
    """Each observation as predicted by a training that never saw its fold."""
    held_out = fitted.copy()
    numbers = np.setdiff1d(folds, NEVER)
    for count, fold in enumerate(numbers, 1):
        kept = folds != fold
        with stage(f"training again, {count} of {len(numbers)}"):
            prediction = try_weights(problem, train(restricted(problem, kept)))
        if isinstance(prediction, Failure):
            raise SolverError(f"A refitted closure could not be solved: {prediction.reason}.")
        held_out[~kept] = prediction[~kept]
    return held_out
