"""How fully connected layers lie in a flat vector: each kernel, row by row, then its bias."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Weights


class Layer(NamedTuple):
    kernel: Float[jax.Array | np.ndarray, "before after"]
    bias: Float[jax.Array | np.ndarray, " after"]


def count_weights(sizes: Sequence[int]) -> int:
    """`sizes` counts the inputs, each hidden layer's units, and the outputs."""
    return sum((before + 1) * after for before, after in pairwise(sizes))


def split_layers(sizes: Sequence[int], weights: Weights) -> list[Layer]:
    layers = []
    start = 0
    for before, after in pairwise(sizes):
        block = weights[start : start + (before + 1) * after].reshape(before + 1, after)
        layers.append(Layer(block[:-1], block[-1]))
        start += block.size
    return layers


def exported_layers(sizes: Sequence[int], weights: Weights) -> list[dict[str, list]]:
    """For each layer its `kernel[input][output]` and its `bias[output]`."""
    return [
        {"kernel": layer.kernel.tolist(), "bias": layer.bias.tolist()}
        for layer in split_layers(sizes, np.asarray(weights, float))
    ]
