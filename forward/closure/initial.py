"""The weights that a TBNN starts from: a network that is the linear model."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Float

if TYPE_CHECKING:
    from eddylearn.forward.closure.tbnn import TBNN

_PRETRAINING_STEPS = 3000
_PRETRAINING_POINTS = 1000


def _random_weights(
    closure: TBNN, generator: np.random.Generator, last_gain: float
) -> Float[np.ndarray, " weights"]:
    sizes = closure.architecture.sizes
    layers = []
    hidden_gain = np.sqrt(2) if closure.architecture.activation == "relu" else 1.0
    # Scaled inputs span about one, so the first layer is steeper, to vary across that range.
    gains = [2.0, *[hidden_gain] * (len(sizes) - 3), last_gain]
    for gain, (before, after) in zip(gains, pairwise(sizes), strict=True):
        kernel = generator.normal(0, gain / np.sqrt(before), (before, after))
        layers += [kernel.ravel(), generator.normal(0, 0.2 * gain, after)]
    return np.concatenate(layers)


def exact_weights(closure: TBNN, seed: int) -> Float[np.ndarray, " weights"]:
    """Random hidden layers under a zero last layer: the linear model exactly, for any input."""
    return _random_weights(closure, np.random.default_rng(seed), last_gain=0.0)


@partial(jax.jit, static_argnames="steps")
def _fit_zero_output(
    closure: TBNN,
    weights: Float[jax.Array, " weights"],
    inputs: Float[jax.Array, "points inputs"],
    steps: int,
) -> Float[jax.Array, " weights"]:
    optimiser = optax.adam(optax.cosine_decay_schedule(1e-2, steps))
    gradient = jax.grad(lambda w: jnp.mean(closure.network(w, inputs) ** 2))

    def step(carry: tuple, _: None) -> tuple[tuple, None]:
        updates, state = optimiser.update(gradient(carry[0]), carry[1])
        return (carry[0] + updates, state), None

    return jax.lax.scan(step, (weights, optimiser.init(weights)), length=steps)[0][0]


def pretrained_weights(closure: TBNN, seed: int) -> Float[np.ndarray, " weights"]:
    """The paper's way: a random network, fitted to the linear model over the input range."""
    generator = np.random.default_rng(seed)
    weights = _random_weights(closure, generator, last_gain=1.0)
    low, high = np.asarray(closure.input_range)
    # Cubing favours the small magnitudes, where most cells lie.
    fraction = generator.uniform(size=(_PRETRAINING_POINTS, len(low))) ** 3
    near, far = np.where(abs(low) < abs(high), [low, high], [high, low])
    inputs = closure.scale(near + fraction * (far - near))
    return np.asarray(_fit_zero_output(closure, weights, inputs, _PRETRAINING_STEPS))


def prior_deviations(
    closure: TBNN,
    hidden: float = 1.0,
    g1: float = 1.0,
    nonlinear: float = 1.0,
    production: float = 1.0,
) -> Float[np.ndarray, " weights"]:
    """A value for each weight: one for the hidden layers, and one for each kind of output."""
    shape = closure.architecture
    outputs = [g1, *[nonlinear] * (shape.bases - 1), *[production] * shape.production]
    last = np.tile(outputs, shape.width + 1)
    return np.concatenate([np.full(closure.n_weights - len(last), hidden), last])
