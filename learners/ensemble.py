"""An evaluated ensemble, and what is done about its members that failed."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from eddylearn.forward.interface import Members, Prediction, Predictions, Weights
from eddylearn.forward.problem import Problem
from eddylearn.learners.base import Diverged

_OUTLIER = 1e3  # times the typical distance from the median prediction
_SURVIVORS = 0.25

Mask = Bool[np.ndarray, " members"]


class Sample(NamedTuple):
    """Members with their predictions, about a centre: the mean weights and their prediction."""

    centre: Weights
    centre_prediction: Prediction
    members: Members
    predictions: Predictions
    ok: Mask

    @property
    def failed(self) -> int:
        return int(np.count_nonzero(~self.ok))


def draw(
    generator: np.random.Generator, count: int, deviation: Float[np.ndarray, " size"]
) -> Float[np.ndarray, "count size"]:
    """Gaussian perturbations whose mean is exactly zero, so they leave the centre in place."""
    perturbations = generator.standard_normal((count, len(deviation))) * deviation
    return perturbations - perturbations.mean(axis=0)


def _absurd(problem: Problem, predictions: Predictions, ok: Mask) -> Mask:
    """Finite predictions so far from the rest that they can only be a solver's wreckage."""
    stride = max(1, predictions.shape[1] // 5000)  # an estimate of each distance is enough
    scaled = predictions[:, ::stride] / problem.noise.deviations[::stride]
    with np.errstate(over="ignore", invalid="ignore"):
        distance = np.abs(scaled - np.median(scaled[ok], axis=0)).max(axis=1)
        largest = np.maximum(predictions.max(axis=1), -predictions.min(axis=1))
        far = distance > _OUTLIER * (np.median(distance[ok]) + 1)
        return ok & (
            far | (largest > 1e6 * (np.median(largest[ok]) + problem.noise.deviations.max()))
        )


def evaluate(problem: Problem, members: Members) -> Sample:
    """Raises Diverged, with the commonest reasons, if too few members survive."""
    centre = members.mean(axis=0)
    evaluation = problem.forward.evaluate(np.vstack([centre, members]))
    predictions = evaluation.predictions
    ok = evaluation.ok
    reasons = list(evaluation.reasons)
    if ok.any():
        problem.residuals(predictions[0])  # checks the number of predictions
        for index in np.flatnonzero(_absurd(problem, predictions, ok)):
            ok[index] = False
            reasons[index] = "the prediction is absurdly far from the others"
    survivors = int(ok[1:].sum())
    needed = max(2, int(np.ceil(_SURVIVORS * len(members))))
    if survivors < needed:
        commonest = Counter(
            reason for reason, good in zip(reasons[1:], ok[1:], strict=True) if not good
        )
        causes = "; ".join(f"{count} x {reason}" for reason, count in commonest.most_common(2))
        raise Diverged(
            f"Only {survivors} of {len(members)} members survived, and {needed} are needed "
            f"({causes}). Narrow the prior, or check the forward model."
        )
    if not ok[0]:
        # A fit of predictions to weights is underdetermined, so take the survivors' means.
        centre = members[ok[1:]].mean(axis=0)
        predictions[0] = predictions[1:][ok[1:]].mean(axis=0)
    return Sample(centre, predictions[0], members, predictions[1:], ok[1:])


def replenish(survivors: Members, count: int, generator: np.random.Generator) -> Members:
    """`survivors`, filled up to `count` from their own Gaussian, with their mean kept."""
    if len(survivors) == count:
        return survivors
    mean = survivors.mean(axis=0)
    mixing = generator.standard_normal((count - len(survivors), len(survivors)))
    members = np.vstack(
        [survivors, mean + mixing @ (survivors - mean) / np.sqrt(len(survivors) - 1)]
    )
    return members + (mean - members.mean(axis=0))
