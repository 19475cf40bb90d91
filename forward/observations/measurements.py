"""Measured values, with what predicts them and how uncertain they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.operators.observables import Observable, Stack


class Series(NamedTuple):
    """One quantity, measured at `points`, (count, 3), if it has any."""

    quantity: str
    observable: Observable
    values: np.ndarray
    noise: Noise
    points: np.ndarray | None = None


def combine(series: Sequence[Series]) -> tuple[Observable, np.ndarray, Noise]:
    return (
        Stack(tuple(part.observable for part in series)),
        np.concatenate([part.values for part in series]),
        Noise.concatenate([part.noise for part in series]),
    )
