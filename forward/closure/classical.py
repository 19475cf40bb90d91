"""Closures written by hand: the linear baseline and Shih's quadratic model."""

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct

from eddylearn.forward.closure.base import BASELINE_G1, Closure, Coefficients, Features
from eddylearn.forward.closure.bases import invariants
from eddylearn.forward.closure.tensor import Scalar

_SMOOTHING = 1e-12  # keeps the square roots differentiable where the flow is uniform


class Linear(Closure):
    """The transport model's own eddy viscosity.

    Its weights, if any, are the values of the model coefficients named in `calibrated`.
    """

    calibrated: tuple[str, ...] = struct.field(pytree_node=False, default=())

    @property
    def n_weights(self) -> int:
        return len(self.calibrated)

    def __call__(self, weights: jax.Array, features: Features) -> Coefficients:
        return Coefficients((BASELINE_G1,))

    def constants(self, weights: jax.Array | np.ndarray) -> dict[str, Scalar]:
        return dict(zip(self.calibrated, weights, strict=True))


class Shih(Closure):
    """Shih, Zhu and Lumley's (1993) quadratic model, as in OpenFOAM's ShihQuadraticKE."""

    def __call__(self, weights: jax.Array, features: Features) -> Coefficients:
        theta1, theta2 = invariants(features.strain, features.rotation, 2)
        strain, rotation = jnp.sqrt(2 * theta1 + _SMOOTHING), jnp.sqrt(-2 * theta2 + _SMOOTHING)
        quadratic = 1 / (1000 + strain**3)
        g1 = -(2 / 3) / (1.25 + strain + 0.9 * rotation)
        return Coefficients((g1, 7.5 * quadratic, 1.5 * quadratic, -9.5 * quadratic))
