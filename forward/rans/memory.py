"""Refuse a problem that will not fit in memory, before any of it is allocated."""

import math

from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.rans.finite_volume.grid import varying_axes, velocity_axes
from eddylearn.forward.support.limits import memory_limit

_RUNTIME = 0.9e9  # Python, JAX and the compiled code


def solver_bytes(cells: int, variables: int = 5, dimensions: int = 2, reach: int = 2) -> float:
    """Nested dissection fills n log n entries in a plane, and n^(4/3) in a volume.

    `reach` is 2 for training, which factorises the exact Jacobian, and 1 for a single solve.
    """
    if dimensions < 3:
        fill = max(20 * math.log2(cells) - 125, 20)
        stencil = 13
    else:
        fill = 55 * cells ** (1 / 3)
        stencil = 25
    share = 1.0 if reach == 2 else 0.36
    # Factors of 4 bytes, with room for fronts; Jacobians of 8, and their scaled copies.
    return cells * (variables**2 * share * (4 * 1.7 * fill + 22 * stencil) + 4000)


def mesh_bytes(mesh: PolyMesh, reach: int = 2) -> float:
    variables = len(velocity_axes(mesh)) + 3
    return solver_bytes(mesh.n_cells, variables, len(varying_axes(mesh)), reach)


def require_memory(parts: dict[str, float], remedy: str) -> None:
    """`parts` names each large allocation, in bytes."""
    total = _RUNTIME + sum(parts.values())
    limit = memory_limit()
    if total > limit:
        shares = ", ".join(f"{size / 1e9:.1f} GB for {name}" for name, size in parts.items())
        raise InputError(
            "The problem is too large for the memory.",
            f"at most {limit / 1e9:.1f} GB",
            f"an estimate of {total / 1e9:.1f} GB: {shares}",
            remedy,
        )
