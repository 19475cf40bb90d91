"""How far a solution is from the truth."""

import numpy as np
from jaxtyping import Float

from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.tensor import SYMMETRIC_ORDER
from eddylearn.forward.rans.equations.fields import Fields
from eddylearn.forward.rans.finite_volume.grid import Array


def relative_error(values: Float[Array, "*shape"], truth: Float[np.ndarray, "*shape"]) -> float:
    """The paper's E: the 2-norm of the difference over that of the truth, unweighted."""
    return float(np.linalg.norm(values - truth) / np.linalg.norm(truth))


def as_matrices(tau: Float[Array, "cells 6"]) -> Float[np.ndarray, "cells 3 3"]:
    rows, columns = np.array(SYMMETRIC_ORDER).T
    matrices = np.empty((len(tau), 3, 3))
    matrices[:, rows, columns] = matrices[:, columns, rows] = tau
    return matrices


def secondary_axes(case: Case) -> list[int]:
    """The cross-stream plane of a streamwise-homogeneous flow; empty for any other."""
    varying = [axis for (axis,) in case.solver.system.grid.area.components]
    return varying if len(varying) == 2 and len(case.solver.system.axes) == 3 else []


def errors(case: Case, fields: Fields) -> dict[str, float]:
    """Fractions, for whatever has a truth."""
    measured = {name: measure(fields) for name, measure in case.measures.items()}
    if case.truth is None:
        return measured
    cells = slice(case.solver.flow.mesh.n_cells)
    truth = case.truth
    velocity = fields.U[cells]
    found = {}
    if truth.U is not None:
        found["velocity"] = relative_error(velocity, truth.U)
    if truth.tau is not None:
        found["stress"] = relative_error(fields.tau[cells], truth.tau)
    if truth.U is not None:
        if (plane := secondary_axes(case)) and truth.U[:, plane].any():
            found["secondary"] = relative_error(velocity[:, plane], truth.U[:, plane])
        for name, region in case.regions.items():
            found[name] = relative_error(velocity[region], truth.U[region])
    return found | measured


def unrealisable_share(case: Case, fields: Fields) -> float:
    """Of the cells, whose stress has a negative principal value."""
    cells = slice(case.solver.flow.mesh.n_cells)
    smallest = np.linalg.eigvalsh(as_matrices(fields.tau[cells]))[:, 0]
    return float(np.mean(smallest < -1e-9 * fields.k[cells]))
