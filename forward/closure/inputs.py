"""The network's inputs and their scaling."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from eddylearn.forward.closure.base import Features
from eddylearn.forward.closure.bases import INVARIANT_DEGREES, invariants
from eddylearn.forward.closure.tensor import Scalar


class Input(NamedTuple):
    """A frame-invariant scalar. Local scaling maps it to q / (|q| + typical)."""

    compute: Callable[[Features], Scalar]
    typical: float


def _invariant(index: int) -> Input:
    # theta_1 is near 5 in a log layer; the others scale with their degree.
    return Input(
        lambda features: invariants(features.strain, features.rotation, index + 1)[index],
        5.0 ** (INVARIANT_DEGREES[index] / 2),
    )


def _strain_excess(features: Features) -> Scalar:
    """Zero in plane shear, towards 1 in pure strain and towards -1 in pure rotation."""
    theta1, theta2 = invariants(features.strain, features.rotation, 2)
    return (theta1 + theta2) / (theta1 - theta2 + 1.0)


def _viscous_layer(features: Features) -> Scalar:
    """One at a wall and zero in the outer flow, which thus stays independent of the viscosity."""
    wall_reynolds = features.reynolds / (features.wall_proximity + 1e-9)  # sqrt(k) y / nu
    return jnp.exp(-wall_reynolds / 100)


INVARIANT_INPUTS = {f"theta{i + 1}": _invariant(i) for i in range(len(INVARIANT_DEGREES))}
EXTRA_INPUTS = {
    "reynolds": Input(lambda features: features.reynolds, 500.0),
    "wall_proximity": Input(lambda features: features.wall_proximity, 2.5),
    "viscous_layer": Input(_viscous_layer, 1.0),
    "strain_excess": Input(_strain_excess, 0.5),
}
INPUTS = INVARIANT_INPUTS | EXTRA_INPUTS
