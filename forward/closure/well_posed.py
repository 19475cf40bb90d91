"""A closure whose momentum equation is elliptic whatever its weights are.

A short wave feels the derivative of the stress with respect to the velocity gradient. So the
network that sets the stress sees nothing made from that gradient, and its one nonlinear term is
bounded by the linear one. A second network, which may see anything, scales the sources of the
transport equations.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Bool, Float

from eddylearn.forward.closure.base import (
    BASELINE_G1,
    Closure,
    Coefficients,
    Features,
    Outline,
    Start,
    Stored,
    Weights,
)
from eddylearn.forward.closure.bases import invariants
from eddylearn.forward.closure.layers import Layer, count_weights, exported_layers, split_layers
from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.problem import Prior
from eddylearn.forward.settings.network_well_posed import WellPosedLayout
from eddylearn.forward.support.compilation import stored

# These constants give the stored weights their meaning: changing one changes the model format.
_QUADRATIC = 0.65  # beyond 0.68, some wave feels a negative viscosity under SST's limiter
_QUIET_STRAIN = 0.25  # theta_1 below which the sources return to the baseline's
_KAPPA = 0.41
_HIDDEN_SPREAD = 0.6  # of the first weights


def _rates(features: Features) -> tuple[Scalar, Scalar]:
    """The squares of the strain rate and of the whole velocity gradient."""
    theta1, theta2 = invariants(features.strain, features.rotation, 2)
    return theta1, theta1 - theta2


def _wall_reynolds(features: Features) -> Scalar:
    return features.reynolds / (features.wall_proximity + 1e-9)


def _strain_excess(features: Features) -> Scalar:
    strain, whole = _rates(features)
    return (2 * strain - whole) / (whole + 1)


def _attachment(features: Features) -> Scalar:
    """Spalart's r_d: 1 in a log layer, and near 0 in a free shear layer."""
    viscosity = -BASELINE_G1 * features.damping + 1 / (features.reynolds + 1e-12)
    rate = jnp.sqrt(_rates(features)[1] + 1e-4)
    return viscosity * features.wall_proximity**2 / (_KAPPA**2 * rate)


# Each maps an input, in units of its typical value, to between -1 and 1. Reynolds numbers take
# `exponential`, which leaves a fully turbulent region independent of the viscosity.
_SCALINGS: dict[str, Callable[[Scalar], Scalar]] = {
    "exponential": lambda q: 1 - 2 * jnp.exp(-q),
    "rational": lambda q: 1 - 2 / (1 + q),
    "signed": lambda q: q * jax.lax.rsqrt(1 + q**2),
    "linear": lambda q: 2 * q - 1,
}


class Input(NamedTuple):
    """A local, dimensionless and Galilean invariant scalar."""

    compute: Callable[[Features], Scalar]
    formula: str
    scaling: str
    typical: float


STRESS_INPUTS = {
    "wall_reynolds": Input(_wall_reynolds, "sqrt(k) y / nu", "exponential", 60.0),
    "viscosity_ratio": Input(
        lambda features: -BASELINE_G1 * features.reynolds, "0.09 k t / nu", "exponential", 5.0
    ),
    "wall_proximity": Input(
        lambda features: features.wall_proximity, "sqrt(k) t / y", "rational", 2.0
    ),
}
SOURCE_INPUTS = STRESS_INPUTS | {
    "strain": Input(lambda features: _rates(features)[0], "theta1", "rational", 5.0),
    "strain_excess": Input(
        _strain_excess, "(theta1 + theta2) / (theta1 - theta2 + 1)", "signed", 0.4
    ),
    "damping": Input(lambda features: features.damping, "D", "linear", 1.0),
    "attachment": Input(_attachment, "(nu_t + nu) / (0.41^2 y^2 |grad u|)", "rational", 0.4),
}


@dataclass(frozen=True, kw_only=True)
class Layout(WellPosedLayout):
    """The settings that shape a well-posed closure, in a form that can be hashed."""

    group = "network"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "stress_inputs", tuple(self.stress_inputs))
        object.__setattr__(self, "source_inputs", tuple(self.source_inputs))

    def named(self, names: Sequence[str]) -> dict[str, Input]:
        ratio = SOURCE_INPUTS["viscosity_ratio"]._replace(typical=self.viscosity_scale)
        return {name: (SOURCE_INPUTS | {"viscosity_ratio": ratio})[name] for name in names}

    @property
    def log_limits(self) -> tuple[float, float, float]:
        # A shield on the eddy viscosity would make it depend on the velocity gradient.
        linear = 1.0 if self.shielded else self.linear_limit
        logs = np.log([linear, self.production_limit, self.destruction_limit]).tolist()
        return logs[0], logs[1], logs[2]


class _Network(NamedTuple):
    inputs: Mapping[str, Input]
    sizes: tuple[int, int, int]
    span: slice  # of the closure's weights

    def __call__(self, weights: Weights, features: Features) -> tuple[Scalar, Scalar]:
        hidden, last = split_layers(self.sizes, weights[self.span])
        outputs = _activated(last, _activated(hidden, _scaled(self.inputs, features)))
        return outputs[0], outputs[1]

    def exported(self, weights: Weights) -> dict[str, list]:
        return {
            "inputs": list(self.inputs),
            "scalings": [each.scaling for each in self.inputs.values()],
            "typical": [each.typical for each in self.inputs.values()],
            "layers": exported_layers(self.sizes, weights[self.span]),
        }


def _scaled(inputs: Mapping[str, Input], features: Features) -> Float[jax.Array, "inputs points"]:
    entries = inputs.values()
    rows = [_SCALINGS[e.scaling](e.compute(features) / e.typical) for e in entries]
    return jnp.stack(jnp.broadcast_arrays(*rows))


def _activated(
    layer: Layer, values: Float[jax.Array, "before points"]
) -> Float[jax.Array, "after points"]:
    """Row by row, since XLA's product of such thin matrices takes three times as long."""
    terms = (own[:, None] * row for own, row in zip(layer.kernel, stored(values), strict=True))
    return jnp.tanh(sum(terms, layer.bias[:, None]))


class WellPosed(Closure):
    """Zero output is the baseline model; `equations` gives the rest."""

    family = "well_posed"

    layout: Layout = struct.field(pytree_node=False, default=Layout())

    @property
    def _networks(self) -> tuple[_Network, _Network]:
        """That of the stress, and that of the sources."""
        layout = self.layout
        calm = layout.named(layout.stress_inputs)
        every = layout.named(layout.source_inputs)
        stress = (len(calm), layout.stress_width, 2)
        sources = (len(every), layout.width, 2)
        middle = count_weights(stress)
        return (
            _Network(calm, stress, slice(0, middle)),
            _Network(every, sources, slice(middle, middle + count_weights(sources))),
        )

    @property
    def n_weights(self) -> int:
        return self._networks[-1].span.stop

    @property
    def _in_last_layers(self) -> Bool[np.ndarray, " weights"]:
        mask = np.zeros(self.n_weights, bool)
        for network in self._networks:
            mask[network.span.stop - count_weights(network.sizes[1:]) : network.span.stop] = True
        return mask

    def __call__(self, weights: Weights, features: Features) -> Coefficients:
        stress_network, source_network = self._networks
        linear, quadratic = stress_network(weights, features)
        production, destruction = source_network(weights, features)
        linear_limit, production_limit, destruction_limit = self.layout.log_limits
        strain, whole = _rates(features)

        # Where SST's limiter acts, the linear term has no stiffness along the strain, and any
        # nonlinear term would make some wave unstable. So the limiter yields as that term grows.
        damping = jnp.minimum(features.damping, 1.0)
        g1 = BASELINE_G1 * jnp.exp(linear_limit * linear) * (1 + quadratic**2 * (1 - damping))
        g2 = _QUADRATIC * quadratic * g1 * damping * jax.lax.rsqrt(whole + 1)

        # Unstrained turbulence decays as the baseline's, and omega keeps its limit at a wall.
        gate = strain / (strain + _QUIET_STRAIN)
        if self.layout.shielded:  # as in delayed detached-eddy simulation
            gate = gate * (1 - jnp.tanh(jnp.minimum(8 * _attachment(features), 4.0) ** 3))
        return Coefficients(
            (g1, g2),
            jnp.exp(production_limit * gate * production),
            jnp.exp(destruction_limit * gate * destruction),
        )

    @classmethod
    def configured(cls, network: Mapping[str, Any], outline: Outline) -> Self:
        return cls(Layout(**{key: network[key] for key in Layout.settings() if key in network}))

    def start(self, network: Mapping[str, Any], outline: Outline, seed: int) -> Start:
        weights = np.random.default_rng(seed).normal(0, _HIDDEN_SPREAD, self.n_weights)
        weights = self.weakened(weights, 0.0)
        biases = [network.get("start", {}).get(name, 0.0) for name in ("linear", "quadratic")]
        end = self._networks[0].span.stop
        weights[end - 2 : end] = biases
        return Start(self.prior_about(weights, network), is_baseline=not any(biases))

    def prior_about(self, weights: Weights, network: Mapping[str, Any]) -> Prior:
        relative = network.get("relative", {})
        factors = np.full(self.n_weights, relative.get("hidden", 1.0), float)
        outputs = (("linear", "quadratic"), ("production", "destruction"))
        factors[self._in_last_layers] = [
            relative.get(name, 1.0)
            for own, names in zip(self._networks, outputs, strict=True)
            for name in names * (own.sizes[1] + 1)
        ]
        return Prior(weights, network["deviation"] * factors)

    @property
    def zero_is_baseline(self) -> bool:
        return True

    def weakened(
        self, weights: Float[np.ndarray, " weights"], share: float
    ) -> Float[np.ndarray, " weights"]:
        return np.where(self._in_last_layers, share * weights, weights)

    @property
    def input_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.layout.stress_inputs, *self.layout.source_inputs]))

    def inputs(self, features: Features) -> Float[jax.Array, "points inputs"]:
        """As the networks see them, so that a saturated Reynolds number is within range."""
        return _scaled(self.layout.named(self.input_names), features).T

    def equations(self) -> tuple[str, ...]:
        layout = self.layout
        linear, production, destruction = layout.log_limits
        shield = " (1 - tanh((8 attachment)^3))" if layout.shielded else ""
        return (
            "b = D (g1 T1 + g2 T2)",
            f"g1 = {BASELINE_G1} exp({linear:.4g} o1) (1 + o2^2 (1 - min(D, 1)))",
            f"g2 = {_QUADRATIC} o2 g1 min(D, 1) / sqrt(theta1 - theta2 + 1)",
            f"production is multiplied by exp({production:.4g} f o3)",
            f"destruction is multiplied by exp({destruction:.4g} f o4)",
            f"f = theta1{shield} / (theta1 + {_QUIET_STRAIN})",
            f"o1, o2 = tanh of a network of {', '.join(layout.stress_inputs)}",
            f"o3, o4 = tanh of a network of {', '.join(layout.source_inputs)}",
            *(f"{name} = {SOURCE_INPUTS[name].formula}" for name in self.input_names),
        )

    def stored(self) -> Stored:
        return Stored({"layout": asdict(self.layout)}, {})

    @classmethod
    def restored(cls, stored: Stored) -> Self:
        return cls(Layout(**stored.meta["layout"]))

    def exported(self, weights: Float[np.ndarray, " weights"]) -> dict[str, Any]:
        stress_network, source_network = self._networks
        linear, production, destruction = self.layout.log_limits
        return {
            "family": self.family,
            "stress": stress_network.exported(weights),
            "sources": source_network.exported(weights),
            "linear_log_limit": linear,
            "production_log_limit": production,
            "destruction_log_limit": destruction,
            "quadratic": _QUADRATIC,
            "quiet_strain": _QUIET_STRAIN,
            "shielded": self.layout.shielded,
        }
