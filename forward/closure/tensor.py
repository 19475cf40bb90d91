"""Vector and tensor fields stored component by component.

A component that is zero by construction, such as any derivative along an empty direction, is
not stored and costs nothing. One set of equations therefore serves plane, streamwise-homogeneous
and three-dimensional flows, and each compiles to the arithmetic that it needs.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

import eddylearn.forward.support.precision  # noqa: F401

Index = tuple[int, ...]
Scalar = Any  # a float, or an array with one value a point
SYMMETRIC_ORDER = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))  # OpenFOAM's


@jax.tree_util.register_pytree_node_class
class Tensor:
    """A field of rank one or two. `@` contracts, and `*` multiplies by a scalar field."""

    __array_ufunc__ = None  # so that `array * tensor` reaches __rmul__

    def __init__(self, components: Mapping[Index, Scalar] | None = None) -> None:
        self.components = dict(sorted((components or {}).items(), key=lambda item: item[0]))

    def tree_flatten(self) -> tuple[tuple[Scalar, ...], tuple[Index, ...]]:
        return tuple(self.components.values()), tuple(self.components)

    @classmethod
    def tree_unflatten(cls, indices: tuple[Index, ...], values: Iterable[Scalar]) -> Self:
        return cls(dict(zip(indices, values, strict=True)))

    @classmethod
    def summing(cls, terms: Iterable[tuple[Index, Scalar]]) -> Self:
        total: dict[Index, Scalar] = {}
        for index, value in terms:
            total[index] = total[index] + value if index in total else value
        return cls(total)

    @classmethod
    def vector(
        cls, array: Float[jax.Array | np.ndarray, "*points 3"], axes: Iterable[int] = range(3)
    ) -> Self:
        """Keeps the components along `axes`."""
        return cls({(i,): array[..., i] for i in axes})

    @classmethod
    def matrix(cls, array: Float[jax.Array | np.ndarray, "*points 3 3"]) -> Self:
        return cls({(i, j): array[..., i, j] for i in range(3) for j in range(3)})

    @classmethod
    def isotropic(cls, value: Scalar) -> Self:
        return cls({(i, i): value for i in range(3)})

    def stack(self, order: Iterable[Index], size: int) -> Float[jax.Array, "size components"]:
        """The components in `order` as the columns of an array with `size` rows."""
        return jnp.stack([jnp.broadcast_to(self[index], (size,)) for index in order], axis=1)

    def __getitem__(self, index: Index) -> Scalar:
        return self.components.get(index, 0.0)

    def map(self, function: Callable[[Scalar], Scalar]) -> "Tensor":
        return Tensor({index: function(value) for index, value in self.components.items()})

    def __add__(self, other: "Tensor") -> "Tensor":
        return Tensor.summing([*self.components.items(), *other.components.items()])

    def __neg__(self) -> "Tensor":
        return self.map(lambda value: -value)

    def __sub__(self, other: "Tensor") -> "Tensor":
        return self + -other

    def __mul__(self, factor: Scalar) -> "Tensor":
        return self.map(lambda value: value * factor)

    __rmul__ = __mul__

    def __matmul__(self, other: "Tensor") -> "Tensor":
        return Tensor.summing(
            (i[:-1] + j[1:], a * b)
            for i, a in self.components.items()
            for j, b in other.components.items()
            if i[-1] == j[0]
        )

    def inner(self, other: "Tensor") -> Scalar:
        """The sum over all components of the product: a . b, or A : B."""
        shared = [index for index in self.components if index in other.components]
        return sum((self[index] * other[index] for index in shared), start=0.0)

    @property
    def T(self) -> "Tensor":
        return Tensor({index[::-1]: value for index, value in self.components.items()})

    def trace(self) -> Scalar:
        return sum((value for (i, j), value in self.components.items() if i == j), start=0.0)

    def deviatoric(self) -> "Tensor":
        return self - Tensor.isotropic(self.trace() / 3)
