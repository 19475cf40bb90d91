"""The periodic hill of ERCOFTAC case 81, with its slope stretched by alpha."""

import numpy as np
from jaxtyping import Float
from numpy.polynomial.polynomial import polyval

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.mesh.structured import Side, extrude

HEIGHT = 3.036
_CREST_MM = 28.0
# Where each cubic ends and its coefficients, constant first, for a hill 28 mm high.
_CUBICS = (
    (9.0, (28.0, 0.0, 6.775070969851e-3, -2.124527775800e-3)),
    (14.0, (25.07355893131, 0.9754803562315, -0.1016116352781, 1.889794677828e-3)),
    (20.0, (25.79601052357, 0.8206693007457, -9.055370274339e-2, 1.626510569859e-3)),
    (30.0, (40.46435022819, -1.379581654948, 1.945884504128e-2, -2.070318932190e-4)),
    (40.0, (17.92461334664, 0.8743920332081, -5.567361123058e-2, 6.277731764683e-4)),
    (54.0, (56.39011190988, -2.010520359035, 1.644919857549e-2, 2.674976141766e-5)),
)
_SIDES: tuple[Side, ...] = (
    ("inlet", "cyclic"),
    ("outlet", "cyclic"),
    ("bottomWall", "wall"),
    ("topWall", "wall"),
    ("back", "empty"),
    ("front", "empty"),
)
_CLUSTERING = 2.0  # first cells about 0.003 high on 149 rows, so y+ is below 1 almost everywhere


def hill_length(alpha: float) -> float:
    return 3.858 * alpha + 5.142


def wall_height(x: Float[np.ndarray, "*points"], alpha: float) -> Float[np.ndarray, "*points"]:
    """The bottom wall, with crests of height 1 at both ends of the domain."""
    millimetres = np.minimum(x, hill_length(alpha) - x) / alpha * _CREST_MM
    heights = np.select(
        [millimetres < end for end, _ in _CUBICS],
        [polyval(millimetres, cubic) for _, cubic in _CUBICS],
    )
    return np.clip(heights / _CREST_MM, 0.0, 1.0)


def clustered(fraction: Float[np.ndarray, "*points"]) -> Float[np.ndarray, "*points"]:
    """Maps [0, 1] onto itself, drawing points towards both ends."""
    return (1 + np.tanh(_CLUSTERING * (2 * fraction - 1)) / np.tanh(_CLUSTERING)) / 2


def hill_mesh(alpha: float = 1.0, streamwise: int = 99, wall_normal: int = 149) -> PolyMesh:
    """Uniform in x, and clustered towards both walls."""
    x = np.linspace(0.0, hill_length(alpha), streamwise + 1)
    fraction = clustered(np.linspace(0.0, 1.0, wall_normal + 1))[:, None]
    bottom = wall_height(x, alpha)
    y = bottom + fraction * (HEIGHT - bottom)
    plane = np.stack([np.broadcast_to(x, y.shape), y, np.zeros_like(y)], axis=-1)
    return extrude(plane, (0.0, 0.0, 0.1), _SIDES)
