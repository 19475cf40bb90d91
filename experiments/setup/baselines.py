"""Solved baselines, which the runs of a study share through the folder $EDDYLEARN_BASELINES."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import jax
import numpy as np

from eddylearn.experiments.setup.runtime import BASELINES_VARIABLE
from eddylearn.forward.closure.base import Closure
from eddylearn.forward.errors import InputError
from eddylearn.forward.rans.discrete import State
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.support.archive import read_archive, write_archive
from eddylearn.forward.support.executables import identity

_VERSION = 1


def _place(solver: Solver, closure: Closure) -> Path | None:
    """Named by all that the solve reads, and by our source, so that no stale flow is found."""
    if not (folder := os.environ.get(BASELINES_VARIABLE)):
        return None
    start = dict(solver.flow.start or {})
    leaves, form = jax.tree.flatten((solver.system, closure, solver.tolerance, start))
    if (code := identity(form)) is None:
        return None
    digest = hashlib.sha256(code.encode())
    for leaf in map(np.asarray, leaves):
        digest.update(repr((leaf.shape, leaf.dtype)).encode() + leaf.tobytes())
    return Path(folder, f"{digest.hexdigest()[:32]}.npz")


def solve_baseline(solver: Solver, closure: Closure) -> State:
    """The flow at zero weights. A file that cannot be read or written only costs time."""
    path = _place(solver, closure)
    if path:
        with suppress(InputError, KeyError):
            return read_archive(path, _VERSION)[0]["state"]
    state = solver.solve_cold(closure, np.zeros(closure.n_weights))
    if path:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_archive(path, _VERSION, {"state": state}, {})
    return state
