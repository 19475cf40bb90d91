"""Pope's (1975) ten basis tensors and five invariants of the strain and rotation rates."""

from collections.abc import Callable

from eddylearn.forward.closure.tensor import Scalar, Tensor

_BASES: tuple[Callable[[Tensor, Tensor], Tensor], ...] = (
    lambda S, W: S,
    lambda S, W: S @ W - W @ S,
    lambda S, W: (S @ S).deviatoric(),
    lambda S, W: (W @ W).deviatoric(),
    lambda S, W: W @ S @ S - S @ S @ W,
    lambda S, W: (W @ W @ S + S @ W @ W).deviatoric(),
    lambda S, W: W @ S @ W @ W - W @ W @ S @ W,
    lambda S, W: S @ W @ S @ S - S @ S @ W @ S,
    lambda S, W: (W @ W @ S @ S + S @ S @ W @ W).deviatoric(),
    lambda S, W: W @ S @ S @ W @ W - W @ W @ S @ S @ W,
)
_INVARIANTS: tuple[Callable[[Tensor, Tensor], Scalar], ...] = (
    lambda S, W: (S @ S).trace(),
    lambda S, W: (W @ W).trace(),
    lambda S, W: (S @ S @ S).trace(),
    lambda S, W: (W @ W @ S).trace(),
    lambda S, W: (W @ W @ S @ S).trace(),
)
BASIS_DEGREES = (1, 2, 2, 2, 3, 3, 4, 4, 4, 5)
INVARIANT_DEGREES = (2, 2, 3, 3, 4)


def strain_and_rotation(gradient: Tensor, time_scale: Scalar) -> tuple[Tensor, Tensor]:
    """The dimensionless S and W, from OpenFOAM's (grad u)_ij = du_j/dx_i.

    The transposed convention would flip the sign of W, and so of the second basis tensor.
    """
    half = 0.5 * time_scale
    return (gradient + gradient.T) * half, (gradient - gradient.T) * half


def bases(strain: Tensor, rotation: Tensor, count: int = len(_BASES)) -> list[Tensor]:
    """The first `count` basis tensors."""
    return [basis(strain, rotation) for basis in _BASES[:count]]


def invariants(strain: Tensor, rotation: Tensor, count: int = len(_INVARIANTS)) -> list[Scalar]:
    """The first `count` invariants."""
    return [invariant(strain, rotation) for invariant in _INVARIANTS[:count]]
