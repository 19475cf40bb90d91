"""The viscosity that short waves feel. Where it is negative, the steady equations are ill posed.

A wave with the unit wave vector n and a unit velocity amplitude a, at right angles to it, feels
nu - a_j n_i (d tau_ij / d (du_l/dx_k)) n_k a_l, at fixed turbulence variables.
"""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy.linalg import null_space

from eddylearn.forward.closure.tensor import Tensor

_PAIRS = [(i, j) for i in range(3) for j in range(3)]
_DIRECTIONS = {1: 1, 2: 72, 3: 400}  # wave vectors tried, by the dimensions that they span


def stiffness(
    stress: Callable[[Tensor], Tensor], gradient: Tensor
) -> Float[jax.Array, "points 3 3 3 3"]:
    """-d tau_ij / d gradient_kl, for a `stress` that acts point by point."""
    size = len(next(iter(gradient.components.values())))
    linear = jax.linearize(lambda value: stress(value).stack(_PAIRS, size), gradient)[1]

    def response(unit: Float[jax.Array, "3 3"]) -> Float[jax.Array, "points 9"]:
        return linear(Tensor({pair: jnp.full(size, unit[pair]) for pair in gradient.components}))

    return -jax.vmap(response, out_axes=-1)(jnp.eye(9).reshape(9, 3, 3)).reshape(size, 3, 3, 3, 3)


def _wave_vectors(axes: Sequence[int]) -> Float[np.ndarray, "directions 3"]:
    """Evenly spread over half a circle or half a sphere; opposite waves feel the same."""
    count = _DIRECTIONS[len(axes)]
    index = np.arange(count)
    if len(axes) == 3:
        height = (index + 0.5) / count
        angle = np.pi * (3 - np.sqrt(5)) * index
        radius = np.sqrt(1 - height**2)
        return np.stack([radius * np.cos(angle), radius * np.sin(angle), height], axis=1)
    angle = np.pi * index / count
    vectors = np.zeros((count, 3))
    vectors[:, list(axes)] = np.stack([np.cos(angle), np.sin(angle)], axis=1)[:, : len(axes)]
    return vectors


def least_over_waves(
    moduli: Float[np.ndarray, "points 3 3 3 3"],
    space_axes: Sequence[int] = range(3),
    velocity_axes: Sequence[int] = range(3),
) -> Float[np.ndarray, " points"]:
    """The least turbulent part of the tangent viscosity, over the waves that a flow can hold."""
    flat = np.asarray(moduli).reshape(-1, 81)
    absent = np.delete(np.eye(3), list(velocity_axes), axis=0)
    least = np.full(len(flat), np.inf)
    for wave in _wave_vectors(space_axes):
        amplitudes = null_space(np.vstack([wave, absent]))
        if not amplitudes.size:
            continue
        first = np.outer(wave, amplitudes[:, 0])
        last = np.outer(wave, amplitudes[:, -1])
        forms = [np.kron(a.ravel(), b.ravel()) for a in (first, last) for b in (first, last)]
        aa, ab, ba, bb = np.array(forms) @ flat.T
        if amplitudes.shape[1] == 2:  # the smaller eigenvalue of a symmetric 2 x 2 matrix
            aa = (aa + bb - np.hypot(aa - bb, ab + ba)) / 2
        least = np.minimum(least, aa)
    return least
