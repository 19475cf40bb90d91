"""What a closure is given, what it returns, and the stress that follows."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Float

from eddylearn.forward.closure.bases import BASIS_DEGREES, bases, invariants
from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.errors import InputError
from eddylearn.forward.problem import Prior

BASELINE_G1 = -0.09
_BEND_POINTS = 500

Weights = Float[jax.Array | np.ndarray, " weights"]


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


class Outline(NamedTuple):
    """What a family may know of the flows that it is made for, before any is solved.

    Attributes:
        plane: whether none of them has three velocity components.
        coefficients: those of the first flow's transport model; None while no flow is known.
    """

    plane: bool = True
    coefficients: Mapping[str, float] | None = None


class Start(NamedTuple):
    """Where learning starts. `is_baseline` says that the prior's mean needs no solve."""

    prior: Prior
    is_baseline: bool


class Stored(NamedTuple):
    """A closure without its weights: what JSON can hold, and arrays."""

    meta: dict[str, Any]
    arrays: dict[str, Float[np.ndarray, "..."]]


class Closure(struct.PyTreeNode):
    """A map from weights and local features to coefficients.

    Each subclass is a family, listed in `families.py`. It has to define `family`, `__call__` and
    `equations`; the other methods suit a closure without weights. Subclasses are pytrees, so
    closures of one architecture share their compiled code.
    """

    family: ClassVar[str]

    @property
    def n_weights(self) -> int:
        return 0

    def __call__(self, weights: Weights, features: Features) -> Coefficients:
        raise NotImplementedError

    def constants(self, weights: Weights) -> dict[str, Scalar]:
        """The transport model's coefficients that these weights replace."""
        return {}

    @property
    def alters_equations(self) -> bool:
        """False if the stock transport model, given `constants`, is the whole closure."""
        return True

    # Starting

    @classmethod
    def configured(cls, network: Mapping[str, Any], outline: Outline) -> Self:
        """The closure that the `network` settings describe."""
        return cls()

    def adapted(self, seen_range: Float[np.ndarray, "2 inputs"]) -> Self:
        """This closure, told the extremes of its inputs over the training flows' baselines."""
        return self

    def start(self, network: Mapping[str, Any], outline: Outline, seed: int) -> Start:
        """The first weights, and how far each is expected to move."""
        remedy = "predict with it, or choose another network"
        raise InputError("There is nothing to train.", "weights", self.family, remedy)

    def prior_about(self, weights: Weights, network: Mapping[str, Any]) -> Prior:
        """The prior for learning on from `weights`; `network` may be another family's settings."""
        return Prior(weights, network["deviation"])

    @property
    def zero_is_baseline(self) -> bool:
        """Whether zero weights give the transport model's own equations exactly."""
        return False

    def weakened(
        self, weights: Float[np.ndarray, " weights"], share: float
    ) -> Float[np.ndarray, " weights"] | None:
        """Weights that go `share` of the way from the baseline to this closure, if any do."""
        return None

    # Describing

    @property
    def input_names(self) -> tuple[str, ...]:
        return ()

    def inputs(self, features: Features) -> Float[jax.Array, "points inputs"]:
        """The inputs whose range in training is recorded, in the order of `input_names`."""
        return jnp.zeros((len(features.reynolds), 0))

    def equations(self) -> tuple[str, ...]:
        """The closure in plain text, an equation a line."""
        raise NotImplementedError

    # Storing and exporting

    def stored(self) -> Stored:
        return Stored({}, {})

    @classmethod
    def restored(cls, stored: Stored) -> Self:
        """Raises KeyError, TypeError or ValueError if `stored` is not of this family."""
        return cls()

    def exported(self, weights: Float[np.ndarray, " weights"]) -> dict[str, Any]:
        """All that another program needs to evaluate this closure: names, numbers and lists."""
        return {"family": self.family}


def nonlinear_anisotropy(g: tuple[Scalar, ...], features: Features) -> Tensor:
    """The part of b = a / 2k that an eddy viscosity cannot carry."""
    tensors = bases(features.strain, features.rotation, len(g))
    terms = (tensor * factor for tensor, factor in zip(tensors[1:], g[1:], strict=True))
    return sum(terms, start=Tensor()) * features.damping


def anisotropy(g: tuple[Scalar, ...], features: Features) -> Tensor:
    """b = damping * sum g_i T_i, so that g = (-0.09,) is exactly the baseline model."""
    return features.strain * (g[0] * features.damping) + nonlinear_anisotropy(g, features)


def departures(
    closure: Closure, features: Features, before: Weights, after: Weights
) -> Float[jax.Array, "terms points"]:
    """How each coefficient differs between two sets of weights, where 1 is by the stress's size.

    The flow is about four times as sensitive to a source as to the eddy viscosity.
    """
    old = closure(before, features)
    new = closure(after, features)
    theta1, theta2 = invariants(features.strain, features.rotation, 2)
    rate = jnp.sqrt(theta1 - theta2)
    terms = [
        jnp.log(new.g[0] / old.g[0]),
        4 * jnp.log(new.production / old.production),
        4 * jnp.log(new.destruction / old.destruction),
    ]
    for degree, first, second in zip(BASIS_DEGREES[1:], old.g[1:], new.g[1:], strict=False):
        terms.append((second - first) * rate ** (degree - 1) / old.g[0])
    return jnp.stack(jnp.broadcast_arrays(rate, *terms)[1:])


@jax.jit
def departure_metric(
    closure: Closure, features: Features, weights: Weights
) -> Float[jax.Array, "weights weights"]:
    """M, such that a small step s gives departures whose mean square over the points is s M s."""
    slopes = jax.jacfwd(lambda moved: departures(closure, features, weights, moved))(weights)
    return jnp.einsum("tpi,tpj->ij", slopes, slopes) / slopes.shape[1]


@jax.jit
def departure_bend(
    closure: Closure, features: Features, before: Weights, step: Weights, after: Weights
) -> tuple[Float[jax.Array, "weights weights"], Float[jax.Array, " weights"]]:
    """The normal equations that bring the departures at `after` to those that `step` promises."""
    few = jax.tree.map(lambda value: value[:_BEND_POINTS], features)
    departure = partial(departures, closure, few, before)
    miss = departure(after) - jax.jvp(departure, (before,), (step,))[1]
    slopes = jax.jacfwd(departure)(after).reshape(miss.size, -1)
    return slopes.T @ slopes / miss.shape[1], miss.ravel() @ slopes / miss.shape[1]
