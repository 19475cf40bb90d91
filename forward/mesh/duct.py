"""The mesh of a quarter of a square duct."""

import numpy as np

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.mesh.structured import Side, extrude, graded

_SIDES: tuple[Side, ...] = (
    ("wallY", "wall"),
    ("symmetryY", "symmetry"),
    ("wallZ", "wall"),
    ("symmetryZ", "symmetry"),
    ("inlet", "cyclic"),
    ("outlet", "cyclic"),
)


def duct_mesh(cells: int = 50, grading: float = 20.0) -> PolyMesh:
    """y and z in [0, 1], walls at 0, symmetry planes at 1, and one periodic cell in x."""
    y, z = np.meshgrid(graded(cells, grading), graded(cells, grading))
    return extrude(np.stack([np.zeros_like(y), y, z], axis=-1), (0.2, 0.0, 0.0), _SIDES)
