"""How the distance from the observations is counted."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from eddylearn.forward.errors import InputError
from eddylearn.forward.interface import Prediction
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series, combine
from eddylearn.forward.observations.operators.observables import Observable
from eddylearn.forward.rans.equations.fields import Fields

_VELOCITIES = ("Ux", "Uy", "Uz")


class Distances(Observable):
    """Draws each predicted velocity towards its observation, so that least squares sum distances.

    With r the error of the velocity at a point in units of the noise, that point's squared
    residuals add up to 2 (sqrt(1 + |r|^2) - 1): |r|^2 within the noise, and 2 |r| beyond it.
    Every learner thus minimises the Closure Challenge's norm, with no reweighting of its own.
    """

    plain: Observable
    values: Prediction
    deviations: Prediction
    points: Int[np.ndarray, " observations"]  # equal for the components of one velocity
    is_velocity: Bool[np.ndarray, " observations"]

    @property
    def size(self) -> int:
        return self.plain.size

    @property
    def traceable(self) -> bool:
        return self.plain.traceable

    def __call__(self, fields: Fields) -> Float[jax.Array, " observations"]:
        errors = self.plain(fields) - self.values
        squares = jnp.where(self.is_velocity, errors / self.deviations, 0.0) ** 2
        lengths = jax.ops.segment_sum(squares, self.points, self.size)[self.points]
        factors = jnp.sqrt(2 / (1 + jnp.sqrt(1 + lengths)))
        return self.values + errors * jnp.where(self.is_velocity, factors, 1.0)


def observations(series: Sequence[Series], loss: str) -> tuple[Observable, Prediction, Noise]:
    """What a learner fits by least squares. `loss` is `squares` or `challenge`."""
    observable, values, noise = combine(series)
    if loss == "squares":
        return observable, values, noise
    is_velocity = []
    places = []
    for part in series:
        located = part.quantity in _VELOCITIES and part.points is not None
        if located and part.noise.blocks:
            remedy = "set case.correlation_length=0, or loss=squares"
            raise InputError(
                "loss=challenge cannot be used.", "independent errors", "correlated ones", remedy
            )
        is_velocity += [located] * len(part.values)
        places.append(np.zeros((len(part.values), 3)) if part.points is None else part.points)
    points = np.unique(np.concatenate(places), axis=0, return_inverse=True)[1].ravel()
    distances = Distances(observable, values, noise.deviations, points, np.array(is_velocity))
    return distances, values, noise
