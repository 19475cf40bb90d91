"""Measured values, with what predicts them and how uncertain they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.operators.observables import Observable, Stack


class Series(NamedTuple):
    """One quantity, measured at `points` if it has any."""

    quantity: str
    observable: Observable
    values: Float[np.ndarray, " count"]
    noise: Noise
    points: Float[np.ndarray, "count 3"] | None = None


def combine(series: Sequence[Series]) -> tuple[Observable, Float[np.ndarray, " all"], Noise]:
    return (
        Stack(tuple(part.observable for part in series)),
        np.concatenate([part.values for part in series]),
        Noise.concatenate([part.noise for part in series]),
    )
