"""An inverse problem: a forward model, observations with their errors, and a prior."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from eddylearn.forward.errors import InputError
from eddylearn.forward.function import FunctionModel
from eddylearn.forward.interface import ForwardModel, Prediction, Weights
from eddylearn.forward.noise import Noise

Vector = Float[np.ndarray, " size"]
Stress = Float[np.ndarray, "cells 6"]
Rows = Float[np.ndarray, "*members observations"]


def _finite_vector(name: str, values: ArrayLike) -> Vector:
    vector = np.atleast_1d(np.asarray(values, float))
    if vector.ndim > 1 or not vector.size or not np.isfinite(vector).all():
        found = f"shape {vector.shape}, {np.count_nonzero(~np.isfinite(vector))} not finite"
        raise InputError(
            f"{name} cannot be used.", "a vector of finite numbers", found, "correct it"
        )
    return vector


def _one_each(name: str, values: Vector, size: int) -> Vector:
    if len(values) not in (1, size) or not (values > 0).all():
        found = f"{len(values)}, the smallest {values.min():g}"
        raise InputError(
            f"{name} cannot be used.", f"1 or {size} positive values", found, "correct it"
        )
    return np.broadcast_to(values, (size,))


@dataclass(frozen=True, eq=False, init=False)
class Prior:
    """Independent Gaussian weights; `deviation` is one number or one a weight."""

    mean: Weights
    deviation: Weights

    def __init__(self, mean: ArrayLike, deviation: ArrayLike) -> None:
        name = "The prior deviation"
        centre = _finite_vector("The prior mean", mean)
        object.__setattr__(self, "mean", centre)
        object.__setattr__(
            self, "deviation", _one_each(name, _finite_vector(name, deviation), len(centre))
        )


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """What every learner is given.

    Args:
        forward: a forward model, or a plain function from weights to predictions.
        noise: a `Noise`, or the standard deviation of all or of each observation.
        stress: the true Reynolds stress, (cells, 6), which only a-priori learning reads.
    """

    forward: Any
    observations: Prediction
    noise: Noise
    prior: Prior
    stress: Stress | None

    def __init__(
        self,
        forward: Any,
        observations: ArrayLike,
        noise: Noise | ArrayLike,
        prior: Prior,
        stress: Stress | None = None,
    ) -> None:
        values = _finite_vector("The observation vector", observations)
        noise = noise if isinstance(noise, Noise) else Noise(np.asarray(noise, float))
        attributes = {
            "forward": forward if isinstance(forward, ForwardModel) else FunctionModel(forward),
            "observations": values,
            "noise": Noise(_one_each("The noise", noise.deviations, len(values)), noise.blocks),
            "prior": prior,
            "stress": stress,
        }
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def residuals(self, predictions: Rows) -> Rows:
        """Observations less predictions, in units of the noise."""
        if predictions.shape[-1] != len(self.observations):
            raise InputError(
                "The forward model does not fit the observations.",
                f"{len(self.observations)} predictions",
                str(predictions.shape[-1]),
                "return one prediction for each observation",
            )
        return self.noise.whiten(self.observations - predictions)

    def misfit(self, predictions: Rows) -> float:
        """The mean square of the residuals, over members too: 1 is a fit to within the noise."""
        with np.errstate(over="ignore"):
            return float(np.mean(self.residuals(predictions) ** 2))
