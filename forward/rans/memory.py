"""Refuse a problem that will not fit in memory, before any of it is allocated."""

import math
import os
from pathlib import Path

import psutil

from eddylearn.forward.errors import InputError, require_number
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.rans.finite_volume.grid import varying_axes, velocity_axes

_RUNTIME = 0.9e9  # Python, JAX and the compiled code


def memory_limit() -> float:
    """$EDDYLEARN_MEMORY_GB, or else the machine's or the container's memory, in bytes."""
    if requested := os.environ.get("EDDYLEARN_MEMORY_GB"):
        value = float(requested) if requested.replace(".", "", 1).isdecimal() else requested
        require_number("EDDYLEARN_MEMORY_GB", value)
        return float(value) * 1e9
    container = Path("/sys/fs/cgroup/memory.max")
    quota = container.read_text().strip() if container.is_file() else ""
    return min(psutil.virtual_memory().total, float(quota) if quota.isdecimal() else math.inf)


def solver_bytes(cells: int, variables: int = 5, dimensions: int = 2) -> float:
    """Nested dissection fills n log n entries in a plane, and n^(4/3) in a volume."""
    if dimensions < 3:
        fill, stencil = max(20 * math.log2(cells) - 90, 20), 13
    else:
        fill, stencil = 55 * cells ** (1 / 3), 25
    # Factors of 4 bytes, with room for fronts and for the previous factors; Jacobians of 8.
    return cells * (variables**2 * (4 * 1.7 * fill + 22 * stencil) + 4000)


def mesh_bytes(mesh: PolyMesh) -> float:
    return solver_bytes(mesh.n_cells, len(velocity_axes(mesh)) + 3, len(varying_axes(mesh)))


def require_memory(parts: dict[str, float], remedy: str) -> None:
    """`parts` names each large allocation, in bytes."""
    total, limit = _RUNTIME + sum(parts.values()), memory_limit()
    if total > limit:
        shares = ", ".join(f"{size / 1e9:.1f} GB for {name}" for name, size in parts.items())
        raise InputError(
            "The problem is too large for the memory.",
            f"at most {limit / 1e9:.1f} GB",
            f"an estimate of {total / 1e9:.1f} GB: {shares}",
            remedy,
        )
