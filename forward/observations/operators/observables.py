"""Quantities that can be measured, as functions of the fields."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Float, Int

from eddylearn.forward.rans.equations.fields import Fields


class Observable(struct.PyTreeNode):
    """Fields -> a vector of `size` predictions."""

    @property
    def size(self) -> int:
        raise NotImplementedError

    @property
    def traceable(self) -> bool:
        """Whether JAX can compile and differentiate it."""
        return True

    def __call__(self, fields: Fields) -> Float[jax.Array, " predictions"]:
        raise NotImplementedError


class WeightedSum(Observable):
    """Each prediction is a weighted sum of entries of one field, which is read flattened."""

    field: str = struct.field(pytree_node=False)
    entries: Int[np.ndarray | jax.Array, "predictions terms"]
    weights: Float[np.ndarray | jax.Array, "predictions terms"]

    @property
    def size(self) -> int:
        return len(self.entries)

    def __call__(self, fields: Fields) -> Float[jax.Array, " predictions"]:
        return (getattr(fields, self.field).reshape(-1)[self.entries] * self.weights).sum(axis=1)


class Sum(Observable):
    parts: tuple[Observable, ...]

    @property
    def size(self) -> int:
        return self.parts[0].size

    def __call__(self, fields: Fields) -> Float[jax.Array, " predictions"]:
        return jnp.stack([part(fields) for part in self.parts]).sum(axis=0)


class Custom(Observable):
    """Any function of the fields. One that JAX cannot trace is called with NumPy arrays."""

    function: Callable[[Fields], Any] = struct.field(pytree_node=False)
    count: int = struct.field(pytree_node=False)
    in_jax: bool = struct.field(pytree_node=False)

    @property
    def size(self) -> int:
        return self.count

    @property
    def traceable(self) -> bool:
        return self.in_jax

    def __call__(self, fields: Fields) -> Float[jax.Array, " predictions"]:
        return jnp.asarray(self.function(fields), float).reshape(self.count)


class Stack(Observable):
    parts: tuple[Observable, ...] = ()

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    @property
    def traceable(self) -> bool:
        return all(part.traceable for part in self.parts)

    def __call__(self, fields: Fields) -> Float[jax.Array, " predictions"]:
        return jnp.concatenate([np.zeros(0), *(part(fields) for part in self.parts)])
