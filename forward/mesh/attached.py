"""The meshes of a plane channel and of a flat plate. The wall is at y = 0."""

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.mesh.structured import Side, extrude, graded

Lines = Float[np.ndarray, " lines"]

_ENDS: tuple[Side, ...] = (("back", "empty"), ("front", "empty"))
_PLATE_HEIGHT = 0.4
_LEADING_CELL = 2e-3


def _stretched(cells: int, first: float) -> Lines:
    """Points on [0, 1] in geometric progression, whose first interval is at most `first`."""
    if first * cells >= 1:
        return graded(cells, 1.0)
    return graded(cells, np.exp(brentq(lambda log: graded(cells, np.exp(log))[1] - first, 0, 60)))


def _rectangle(x: Lines, y: Lines, *sides: Side) -> PolyMesh:
    plane = np.stack([*np.meshgrid(x, y), np.zeros((len(y), len(x)))], axis=-1)
    return extrude(plane, (0.0, 0.0, 0.1), (*sides, *_ENDS))


def channel_mesh(cells: int, first: float) -> PolyMesh:
    """The lower half, of height 1, periodic in x. `first` is the wall cell's height."""
    periodic: tuple[Side, ...] = (("inlet", "cyclic"), ("outlet", "cyclic"))
    y = _stretched(cells, first)
    return _rectangle(np.array([0.0, 0.1]), y, *periodic, ("wall", "wall"), ("centre", "symmetry"))


def plate_mesh(along: int, across: int, first: float) -> PolyMesh:
    """A plate from the inlet, at x = 0, to the outlet, at x = 1."""
    x = _stretched(along, _LEADING_CELL)
    y = _PLATE_HEIGHT * _stretched(across, first / _PLATE_HEIGHT)
    open_ends: tuple[Side, ...] = (("inlet", "patch"), ("outlet", "patch"))
    return _rectangle(x, y, *open_ends, ("wall", "wall"), ("top", "symmetry"))
