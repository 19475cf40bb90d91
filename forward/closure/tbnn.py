"""The tensor-basis neural network (Ling, Kurzawski and Templeton, 2016)."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Float

from eddylearn.forward.closure.base import (
    BASELINE_G1,
    Closure,
    Coefficients,
    Features,
    Outline,
    Start,
    Stored,
    Weights,
    anisotropy,
)
from eddylearn.forward.closure.bases import BASIS_DEGREES, invariants
from eddylearn.forward.closure.initial import exact_weights, pretrained_weights, prior_deviations
from eddylearn.forward.closure.inputs import EXTRA_INPUTS, INPUTS, INVARIANT_INPUTS
from eddylearn.forward.closure.layers import count_weights, exported_layers, split_layers
from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.errors import construct, require_choice
from eddylearn.forward.problem import Prior
from eddylearn.forward.settings.network_tbnn import TBNNSettings

ACTIVATIONS = {"tanh": jnp.tanh, "relu": nn.relu}
_NOT_ARCHITECTURE = ("family", "deviation", "relative", "pretrain")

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
        TBNNSettings.check(vars(self))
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
    def __call__(
        self, values: Float[jax.Array, "points inputs"]
    ) -> Float[jax.Array, "points outputs"]:
        for size in self.sizes[:-1]:
            values = ACTIVATIONS[self.activation](nn.Dense(size, param_dtype=float)(values))
        return nn.Dense(self.sizes[-1], param_dtype=float)(values)


class TBNN(Closure):
    """A network whose zero output is the baseline model, and whose every output is solvable.

    g1 is negative by construction and the nonlinear terms fade at large strain; with plain
    linear outputs Newton's method stalls where g1 nears zero.

    Attributes:
        input_range: each input's extremes over the baseline of the training flows.
    """

    family = "tbnn"

    architecture: Architecture = struct.field(pytree_node=False)
    input_range: Float[np.ndarray, "2 inputs"]

    @classmethod
    def create(cls, architecture: Architecture) -> Self:
        count = len(architecture.inputs)
        return cls(architecture, np.stack([np.zeros(count), np.ones(count)]))

    @property
    def n_weights(self) -> int:
        return count_weights(self.architecture.sizes)

    @classmethod
    def configured(cls, network: Mapping[str, Any], outline: Outline) -> Self:
        shape = {name: value for name, value in network.items() if name not in _NOT_ARCHITECTURE}
        if shape.get("bases") is None:
            shape["bases"] = 2 if outline.plane else 4
        return cls.create(construct("network", Architecture, shape))

    def adapted(self, seen_range: Float[np.ndarray, "2 inputs"]) -> Self:
        return self.replace(input_range=seen_range)

    def start(self, network: Mapping[str, Any], outline: Outline, seed: int) -> Start:
        pretrain = network.get("pretrain", False)
        weights = (pretrained_weights if pretrain else exact_weights)(self, seed)
        return Start(self.prior_about(weights, network), self.zero_is_baseline and not pretrain)

    def prior_about(self, weights: Weights, network: Mapping[str, Any]) -> Prior:
        shares = construct("network.relative", prior_deviations, network.get("relative", {}), self)
        return Prior(weights, network["deviation"] * shares)

    @property
    def zero_is_baseline(self) -> bool:
        return not self.architecture.realisable

    def weakened(
        self, weights: Float[np.ndarray, " weights"], share: float
    ) -> Float[np.ndarray, " weights"]:
        last_layer = (self.architecture.sizes[-2] + 1) * self.architecture.sizes[-1]
        return np.concatenate([weights[:-last_layer], share * weights[-last_layer:]])

    @property
    def input_names(self) -> tuple[str, ...]:
        return self.architecture.inputs

    def inputs(self, features: Features) -> Float[jax.Array, "points inputs"]:
        return self.raw_inputs(features)

    def equations(self) -> tuple[str, ...]:
        shape = self.architecture
        lines = [
            "b = D (" + " + ".join(f"g{i} T{i}" for i in range(1, shape.bases + 1)) + ")",
            f"o = a {shape.activation} network of {', '.join(shape.inputs)}",
            f"g1 = {BASELINE_G1} exp(o1 / sqrt(1 + (o1 / {self._log_limit:.4g})^2))",
        ]
        lines += [
            f"g{i} = {_NONLINEAR_SCALE} o{i} / (1 + (theta1 - theta2) / {_FADE:g})^{degree / 2:g}"
            for i, degree in enumerate(BASIS_DEGREES[1 : shape.bases], 2)
        ]
        if shape.nonlinear_limit:
            lines.append(f"the nonlinear terms saturate at {shape.nonlinear_limit:g} times g1 T1")
        if shape.realisable:
            lines.append("b is divided by (1 + (6 b:b)^4)^(1/8)")
        if shape.production:
            lines.append(
                f"production is multiplied by exp(p / sqrt(1 + (p / {_LOG_LIMIT:g})^2)), "
                f"p = {_PRODUCTION_SCALE} o{shape.bases + 1}"
            )
        return tuple(lines)

    def stored(self) -> Stored:
        arrays = {"input_range": np.asarray(self.input_range)}
        return Stored({"architecture": asdict(self.architecture)}, arrays)

    @classmethod
    def restored(cls, stored: Stored) -> Self:
        architecture = Architecture(**stored.meta["architecture"])
        input_range = stored.arrays["input_range"]
        shape = (2, len(architecture.inputs))
        if input_range.shape != shape or not np.isfinite(input_range).all():
            raise ValueError(f"input_range is not finite or not of shape {shape}")
        return cls(architecture, input_range)

    def exported(self, weights: Float[np.ndarray, " weights"]) -> dict[str, Any]:
        shape = self.architecture
        return {
            "family": self.family,
            "inputs": list(shape.inputs),
            "scaling": shape.scaling,
            "typical": [INPUTS[name].typical for name in shape.inputs],
            "input_range": np.asarray(self.input_range).tolist(),
            "activation": shape.activation,
            "layers": exported_layers(shape.sizes, weights),
            "bases": shape.bases,
            "production": shape.production,
            "realisable": shape.realisable,
            "nonlinear_limit": shape.nonlinear_limit,
            "linear_log_limit": self._log_limit,
            "production_log_limit": _LOG_LIMIT,
            "production_scale": _PRODUCTION_SCALE,
            "nonlinear_scale": _NONLINEAR_SCALE,
            "fade": _FADE,
        }

    @property
    def _log_limit(self) -> float:
        limit = self.architecture.linear_limit
        return float(np.log(limit)) if limit else _LOG_LIMIT

    def raw_inputs(self, features: Features) -> Float[jax.Array, "points inputs"]:
        """Before scaling."""
        columns = [INPUTS[name].compute(features) for name in self.architecture.inputs]
        return jnp.stack(jnp.broadcast_arrays(*columns), axis=-1)

    def scale(self, inputs: Float[jax.Array, "points inputs"]) -> Float[jax.Array, "points inputs"]:
        if self.architecture.scaling == "minmax":
            low, high = self.input_range
            return (inputs - low) / jnp.where(high > low, high - low, 1.0)
        typical = np.array([INPUTS[name].typical for name in self.architecture.inputs])
        return inputs / (jnp.abs(inputs) + typical)

    def network(
        self, weights: Weights, scaled_inputs: Float[jax.Array, "points inputs"]
    ) -> Float[jax.Array, "points outputs"]:
        """The raw outputs. `weights` holds each layer's kernel, row by row, then its bias."""
        layers = {
            f"Dense_{index}": layer._asdict()
            for index, layer in enumerate(split_layers(self.architecture.sizes, weights))
        }
        module = Perceptron(self.architecture.sizes[1:], self.architecture.activation)
        return jnp.asarray(module.apply({"params": layers}, scaled_inputs))

    def __call__(self, weights: Weights, features: Features) -> Coefficients:
        shape = self.architecture
        outputs = jnp.moveaxis(self.network(weights, self.scale(self.raw_inputs(features))), -1, 0)
        theta1, theta2 = invariants(features.strain, features.rotation, 2)
        fade = jax.lax.rsqrt(1 + (theta1 - theta2) / _FADE)
        g = (
            BASELINE_G1 * _bounded_exp(outputs[0], self._log_limit),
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


def _bounded_exp(value: Scalar, log_limit: float = _LOG_LIMIT) -> Scalar:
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
