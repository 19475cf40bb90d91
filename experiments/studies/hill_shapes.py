"""Periodic hills of other shapes than the five that are reported, on a coarse mesh.

Their DNS is in the Closure Challenge's training split. Choices about the hill's closure and about
the learners' settings are made on these.
"""

from dataclasses import replace

import numpy as np
from jaxtyping import Float
from scipy.interpolate import griddata

from eddylearn.forward.cases import challenge, data
from eddylearn.forward.cases.builtin import observed_hill
from eddylearn.forward.cases.case import Case, Truth
from eddylearn.forward.cases.channels import hill_flow
from eddylearn.forward.mesh.hill import HEIGHT, hill_length, hill_mesh, wall_height
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.case_hill import HillSettings

# Each flow's alpha. The Challenge's hills with the length 3.858 alpha + 5.142 and alpha 0.5, 1 or
# 1.5 are reported flows under other names, and must not be listed here.
TUNING_SHAPE = ("alpha_075", 0.75)
VALIDATION_SHAPES = {
    "alpha_05_4071_3036": 0.5,
    "alpha_05_10071_3036": 0.5,
    "alpha_15_7929_3036": 1.5,
    "alpha_15_13929_3036": 1.5,
}

Line = Float[np.ndarray, " points"]


def _floor(x: Line, alpha: float, length: float) -> Line:
    from_crest = np.minimum(x, length - x)
    return wall_height(np.minimum(from_crest, hill_length(alpha) / 2), alpha)


def _place(points: Float[np.ndarray, "points 3"], alpha: float, length: float) -> tuple[Line, Line]:
    """As fractions of the period and of the channel's local height."""
    floor = _floor(points[:, 0], alpha, length)
    return points[:, 0] / length, (points[:, 1] - floor) / (HEIGHT - floor)


def _stretched(mesh: PolyMesh, alpha: float, length: float) -> PolyMesh:
    """The same hills, `length` apart."""
    along, above = _place(mesh.points, alpha, hill_length(alpha))
    floor = _floor(along * length, alpha, length)
    points = np.column_stack([along * length, floor + above * (HEIGHT - floor), mesh.points[:, 2]])
    return replace(mesh, points=points)


def other_hill(name: str, settings: HillSettings) -> Case:
    """The Challenge's flow `name`, solved and observed as `case=hill` is with these settings."""
    folder = data.require_data(str(challenge.flow_folders()[name]))
    fine = read_mesh(folder)
    alpha = settings.alpha
    length = float(np.ptp(fine.points[:, 0]))
    mesh = _stretched(hill_mesh(alpha, *settings.cells), alpha, length)
    flow = hill_flow(mesh, alpha, settings.transport)
    assert flow.mean_velocity is not None

    velocity = read_cell_values(folder / "0" / "U_LES", fine.n_cells, (3,), folder)
    stress = read_cell_values(folder / "0" / "tauij_LES", fine.n_cells, (6,), folder)
    scale = flow.mean_velocity[0] / np.average(velocity[:, 0], weights=fine.volumes)
    values = np.hstack([scale * velocity, scale**2 * stress])
    known, wanted = (_place(own.centres, alpha, length) for own in (fine, mesh))
    inside = griddata(known, values, wanted)
    values = np.where(np.isfinite(inside), inside, griddata(known, values, wanted, "nearest"))
    truth = Truth(values[:, :3], values[:, 3:])
    return observed_hill(Solver(flow, settings.tolerance), truth, settings)
