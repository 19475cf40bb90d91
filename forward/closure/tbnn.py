"""The tensor-basis neural network (Ling, Kurzawski and Templeton, 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax import struct

from eddylearn.forward.closure.base import (
    BASELINE_G1,
    Closure,
    Coefficients,
    Features,
    anisotropy,
)
from eddylearn.forward.closure.bases import BASIS_DEGREES, invariants
from eddylearn.forward.closure.inputs import EXTRA_INPUTS, INPUTS, INVARIANT_INPUTS
from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.errors import require_choice
from eddylearn.forward.support.options import check_options

ACTIVATIONS = {"tanh": jnp.tanh, "relu": nn.relu}

# These constants give the stored weights their meaning: changing one changes the model format.
_NONLINEAR_SCALE = 0.01  # the size of Shih's quadratic coefficients
_FADE = 100.0  # theta_1 - theta_2 beyond which the nonlinear terms stop growing
_PRODUCTION_SCALE = 0.25  # the flow is far more sensitive to production than to g1
_LOG_LIMIT = 3.0  # of the factors on g1 and on production


@dataclass(frozen=True)
class Architecture:
    """The shape of a TBNN.

    Attributes:
        invariants, bases: how many of Pope's leading invariants and tensors are used.
        scaling: `local`, q / (|q| + q*), or `minmax` over the baseline of the training flows.
        extra_inputs: any of `reynolds`, `wall_proximity`, `viscous_layer` and `strain_excess`.
        production: whether one more output is a factor on the production of k.
        linear_limit: g1 stays within this factor of the baseline's; None allows about 20.
        nonlinear_limit: the nonlinear terms saturate at this multiple of the linear one. Beyond
            about 1, some short waves feel a negative viscosity, and slow regions oscillate.
        realisable: whether the anisotropy is limited so that no normal stress is negative.
    """

    width: int = 5
    depth: int = 2
    invariants: int = 2
    bases: int = 4
    activation: str = "tanh"
    scaling: str = "local"
    extra_inputs: Sequence[str] = ()
    production: bool = False
    realisable: bool = False
    linear_limit: float | None = None
    nonlinear_limit: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "extra_inputs", tuple(self.extra_inputs))
        check_options("network", vars(self))
        for name in self.extra_inputs:
            require_choice("network.extra_inputs", name, EXTRA_INPUTS)

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*list(INVARIANT_INPUTS)[: self.invariants], *self.extra_inputs)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return (len(self.inputs), *[self.width] * self.depth, self.bases + self.production)


class Perceptron(nn.Module):
    """Fully connected layers; the last is linear."""

    sizes: tuple[int, ...]
    activation: str

    @nn.compact
    def __call__(self, values: jax.Array) -> jax.Array:
        for size in self.sizes[:-1]:
            values = ACTIVATIONS[self.activation](nn.Dense(size, param_dtype=float)(values))
        return nn.Dense(self.sizes[-1], param_dtype=float)(values)


class TBNN(Closure):
    """A network whose zero output is the baseline model, and whose every output is solvable.

    g1 is negative by construction and the nonlinear terms fade at large strain; with plain
    linear outputs Newton's method stalls where g1 nears zero.

    Attributes:
        input_range: (2, inputs), each input's extremes over the baseline of the training flows.
    """

    architecture: Architecture = struct.field(pytree_node=False)
    input_range: Any

    @classmethod
    def create(cls, architecture: Architecture) -> Self:
        count = len(architecture.inputs)
        return cls(architecture, np.stack([np.zeros(count), np.ones(count)]))

    @property
    def n_weights(self) -> int:
        return sum((before + 1) * after for before, after in pairwise(self.architecture.sizes))

    def weakened(self, weights: np.ndarray, share: float) -> np.ndarray:
        last_layer = (self.architecture.sizes[-2] + 1) * self.architecture.sizes[-1]
        return np.concatenate([weights[:-last_layer], share * weights[-last_layer:]])

    def raw_inputs(self, features: Features) -> jax.Array:
        """(points, inputs), before scaling."""
        columns = [INPUTS[name].compute(features) for name in self.architecture.inputs]
        return jnp.stack(jnp.broadcast_arrays(*columns), axis=-1)

    def scale(self, inputs: jax.Array) -> jax.Array:
        if self.architecture.scaling == "minmax":
            low, high = self.input_range
            return (inputs - low) / jnp.where(high > low, high - low, 1.0)
        typical = np.array([INPUTS[name].typical for name in self.architecture.inputs])
        return inputs / (jnp.abs(inputs) + typical)

    def network(self, weights: jax.Array, scaled_inputs: jax.Array) -> jax.Array:
        """The raw outputs. `weights` holds each layer's kernel, row by row, then its bias."""
        layers, start = {}, 0
        for index, (before, after) in enumerate(pairwise(self.architecture.sizes)):
            block = weights[start : start + (before + 1) * after].reshape(before + 1, after)
            layers[f"Dense_{index}"] = {"kernel": block[:-1], "bias": block[-1]}
            start += block.size
        module = Perceptron(self.architecture.sizes[1:], self.architecture.activation)
        return jnp.asarray(module.apply({"params": layers}, scaled_inputs))

    def __call__(self, weights: jax.Array, features: Features) -> Coefficients:
        shape = self.architecture
        outputs = jnp.moveaxis(self.network(weights, self.scale(self.raw_inputs(features))), -1, 0)
        theta1, theta2 = invariants(features.strain, features.rotation, 2)
        fade = jax.lax.rsqrt(1 + (theta1 - theta2) / _FADE)
        log_limit = np.log(shape.linear_limit) if shape.linear_limit else _LOG_LIMIT
        g = (
            BASELINE_G1 * _bounded_exp(outputs[0], log_limit),
            *(
                _NONLINEAR_SCALE * outputs[i] * fade ** BASIS_DEGREES[i]
                for i in range(1, shape.bases)
            ),
        )
        if shape.nonlinear_limit:
            g = _saturated(g, theta1 - theta2, shape.nonlinear_limit)
        if shape.realisable:
            g = _realisable(g, features)
        factor = _bounded_exp(_PRODUCTION_SCALE * outputs[-1]) if shape.production else 1.0
        return Coefficients(g, factor)


def _bounded_exp(value: jax.Array, log_limit: float = _LOG_LIMIT) -> jax.Array:
    return jnp.exp(value * jax.lax.rsqrt(1 + (value / log_limit) ** 2))


def _saturated(g: tuple[Scalar, ...], squared_rate: Scalar, limit: float) -> tuple[Scalar, ...]:
    squares = sum(
        value**2 * squared_rate ** (degree - 1)
        for value, degree in zip(g[1:], BASIS_DEGREES[1:], strict=False)
    )
    factor = jax.lax.rsqrt(1 + squares / (limit * g[0]) ** 2)
    return (g[0], *(factor * value for value in g[1:]))


def _realisable(g: tuple[Scalar, ...], features: Features) -> tuple[Scalar, ...]:
    """Shrink b smoothly to b:b < 1/6, which keeps every eigenvalue above -1/3."""
    b = anisotropy(g, features)
    factor = (1 + (6 * b.inner(b)) ** 4) ** -0.125
    return tuple(factor * value for value in g)
