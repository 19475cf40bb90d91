"""What a closure is given, what it returns, and the stress that follows."""

from typing import NamedTuple

import jax
import numpy as np
from flax import struct

from eddylearn.forward.closure.bases import bases
from eddylearn.forward.closure.tensor import Scalar, Tensor

BASELINE_G1 = -0.09


class Features(NamedTuple):
    """The local state of the flow, made dimensionless with k and the time scale t."""

    strain: Tensor
    rotation: Tensor
    reynolds: Scalar  # k t / nu
    wall_proximity: Scalar  # sqrt(k) t over the distance to the wall
    damping: Scalar  # the baseline's eddy viscosity over 0.09 k t: f_mu, or SST's limiter


class Coefficients(NamedTuple):
    """The leading g's, and factors on the sources of the transport model.

    Attributes:
        production: multiplies the production of the model's first variable, such as k.
        destruction: multiplies the destruction of its last, such as omega.
    """

    g: tuple[Scalar, ...]
    production: Scalar = 1.0
    destruction: Scalar = 1.0


class Closure(struct.PyTreeNode):
    """A map from weights and local features to coefficients.

    Subclasses are pytrees, so closures of one architecture share their compiled code.
    """

    @property
    def n_weights(self) -> int:
        return 0

    def __call__(self, weights: jax.Array, features: Features) -> Coefficients:
        raise NotImplementedError

    def weakened(self, weights: np.ndarray, share: float) -> np.ndarray | None:
        """Weights that go `share` of the way from the baseline to this closure, if any do."""
        return None

    def constants(self, weights: jax.Array | np.ndarray) -> dict[str, Scalar]:
        """The transport model's coefficients that these weights replace."""
        return {}


def nonlinear_anisotropy(g: tuple[Scalar, ...], features: Features) -> Tensor:
    """The part of b = a / 2k that an eddy viscosity cannot carry."""
    tensors = bases(features.strain, features.rotation, len(g))
    terms = (tensor * factor for tensor, factor in zip(tensors[1:], g[1:], strict=True))
    return sum(terms, start=Tensor()) * features.damping


def anisotropy(g: tuple[Scalar, ...], features: Features) -> Tensor:
    """b = damping * sum g_i T_i, so that g = (-0.09,) is exactly the baseline model."""
    return features.strain * (g[0] * features.damping) + nonlinear_anisotropy(g, features)
