"""Leaving out one group of observations at a time, in a linear model of the fit.

The linear model is a ridge regression on the sensitivities at the final weights. Its penalty is
the one that leaves the real fit's residual, so it suits a learner that stopped early as well as
one that found the optimum. For a linear problem at its optimum, the result is that of a refit.
"""

import numpy as np
from jaxtyping import Float, Int
from scipy.optimize import brentq

from eddylearn.experiments.validation.stations import NEVER
from eddylearn.forward.interface import (
    Derivatives,
    Members,
    Prediction,
    Predictions,
    Weights,
    supports,
)
from eddylearn.forward.problem import Problem
from eddylearn.learners.ensemble import Sample, draw, evaluate
from eddylearn.learners.trials import bounded

_DIRECTIONS = 50
_SOLVED_DIRECTIONS = 20  # each costs a flow
_SOLVED_CHANGE = 0.1  # of the closure: enough to stand out from a solver's tolerance
_PENALTIES = (1e-14, 1e6)  # relative to the largest curvature


def _per_unit(problem: Problem, departures: Members, responses: Predictions) -> Predictions:
    """The responses to directions that are orthonormal in units of the prior's deviation."""
    mixtures, lengths, _ = np.linalg.svd(departures / problem.prior.deviation, full_matrices=False)
    spanned = lengths > 1e-6 * lengths[0]
    return (mixtures[:, spanned] / lengths[spanned]).T @ responses


def sensitivities(problem: Problem, weights: Weights, sample: object = None) -> Predictions:
    """The predictions' responses to some directions in the weights, by the cheapest means.

    Args:
        sample: the learner's last evaluated ensemble, if it keeps one.
    """
    generator = np.random.default_rng(0)
    deviation = problem.prior.deviation
    if not isinstance(sample, Sample):
        if supports(problem.forward, Derivatives):
            directions = draw(generator, min(_DIRECTIONS, len(weights) + 1), deviation)
            return _per_unit(problem, directions, problem.forward.jvp(weights, directions))
        steps = draw(generator, min(_SOLVED_DIRECTIONS, len(weights) + 1), 0.3 * deviation)
        members = [weights + bounded(problem, weights, step, _SOLVED_CHANGE) for step in steps]
        sample = evaluate(problem, np.array(members))
    return _per_unit(
        problem,
        sample.members[sample.ok] - sample.centre,
        sample.predictions[sample.ok] - sample.centre_prediction,
    )


def _matching_penalty(
    curvatures: Float[np.ndarray, " modes"], data: Float[np.ndarray, " modes"], residual: float
) -> float:
    """The penalty under which a ridge regression leaves `residual` of `data`."""

    def excess(log_penalty: float) -> float:
        return float(np.linalg.norm(data / (1 + curvatures / np.exp(log_penalty))) - residual)

    low, high = np.log(np.multiply(_PENALTIES, curvatures.max()))
    if excess(low) >= 0:
        return float(np.exp(low))
    return float(np.exp(high if excess(high) <= 0 else brentq(excess, low, high)))


def _regress(responses: Predictions, data: Prediction, penalty: float) -> Float[np.ndarray, " m"]:
    curvature = responses @ responses.T + penalty * np.eye(len(responses))
    return np.linalg.solve(curvature, responses @ data)


def leave_out(
    problem: Problem,
    responses: Predictions,
    start: Prediction,
    fitted: Prediction,
    folds: Int[np.ndarray, " observations"],
) -> Prediction:
    """Each observation as it would be predicted had its fold not been fitted.

    Args:
        responses: from `sensitivities`.
        start: the predictions before learning.
        fitted: those after it.
    """
    whitened = problem.noise.whiten(responses)
    mixtures, singular, modes = np.linalg.svd(whitened, full_matrices=False)
    seen = singular > 1e-7 * singular.max(initial=0.0)
    if not seen.any():
        return fitted.copy()
    responses = mixtures[:, seen].T @ responses
    singular = singular[seen]
    modes = modes[seen]

    # What was learned beyond the span of the responses is no data for a regression within it.
    learned = modes @ problem.noise.whiten(fitted - start)
    data = problem.observations - fitted + (learned / singular) @ responses
    residual = modes @ problem.residuals(fitted)
    penalty = _matching_penalty(singular**2, residual + learned, float(np.linalg.norm(residual)))
    with_all = singular * (residual + learned) / (singular**2 + penalty)

    held_out = fitted.copy()
    for fold in np.setdiff1d(folds, NEVER):
        kept = folds != fold
        noise = problem.noise.subset(kept)
        without = _regress(noise.whiten(responses[:, kept]), noise.whiten(data[kept]), penalty)
        held_out[~kept] += (without - with_all) @ responses[:, ~kept]
    return held_out
