"""A run's whole progress in one file."""

from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np
from jaxtyping import Float, PyTree, Shaped

from eddylearn.experiments.training.loop import Fit
from eddylearn.forward.errors import InputError
from eddylearn.forward.interface import WarmStarts, supports
from eddylearn.forward.problem import Problem
from eddylearn.forward.support.archive import read_archive, unreadable, write_archive

FORMAT_VERSION = 1
_FIELDS = ("status", "message", "history", "forward_solves", "linear_solves", "wall_time_s")

Arrays = dict[str, Shaped[np.ndarray, "..."]]


def _is_key(leaf: object) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def state_arrays(state: PyTree) -> Arrays:
    """Each leaf under its path in the pytree."""
    return {
        "state" + jax.tree_util.keystr(path): np.asarray(
            jax.random.key_data(leaf) if _is_key(leaf) else leaf
        )
        for path, leaf in jax.tree.leaves_with_path(state)
    }


def state_from(arrays: Arrays, template: PyTree) -> PyTree:
    def restore(path: jax.tree_util.KeyPath, leaf: object) -> object:
        stored = arrays["state" + jax.tree_util.keystr(path)]
        if _is_key(leaf):
            return jax.random.wrap_key_data(jax.numpy.asarray(stored))
        if isinstance(leaf, jax.Array):
            return jax.numpy.asarray(stored)
        return stored if isinstance(leaf, np.ndarray) else stored.item()

    return jax.tree.map_with_path(restore, template)


def _fingerprint(problem: Problem) -> Float[np.ndarray, " 3"]:
    """A coarse check on the data, which synthetic data passes under any solver."""
    ramp = np.linspace(1, 2, len(problem.observations))
    return np.array(
        [len(ramp), ramp @ np.abs(problem.observations), ramp @ problem.noise.deviations]
    )


def save_checkpoint(path: Path, problem: Problem, run: Fit) -> None:
    warm = problem.forward.snapshot() if supports(problem.forward, WarmStarts) else {}
    arrays = {
        **state_arrays(run.state),
        **{f"warm.{name}": array for name, array in warm.items()},
        "data": _fingerprint(problem),
    }
    meta = {name: getattr(run, name) for name in (*_FIELDS, "crashes")}
    write_archive(path, FORMAT_VERSION, arrays, meta)


def load_checkpoint(path: Path, problem: Problem, template: Callable[[], PyTree]) -> Fit:
    """Restores the forward model's warm starts too. `template` makes a state of the same form."""
    arrays, meta = read_archive(path, FORMAT_VERSION)
    if "data" in arrays and not np.allclose(
        arrays["data"], _fingerprint(problem), rtol=1e-3, atol=0
    ):
        raise InputError(
            f"The run in {path.parent} cannot be resumed.",
            "the observations that it started with",
            "other values, although the settings are the same",
            "restore the data, or start a new run in another folder",
        )
    run = Fit.untrained(problem)
    run.crashes = meta.get("crashes", 0)
    form = template()
    try:
        run.adopt(state_from(arrays, form))
        for name in _FIELDS:
            setattr(run, name, meta[name])
    except KeyError as error:
        raise unreadable(path, f"no entry {error}") from error
    if supports(problem.forward, WarmStarts):
        problem.forward.restore({k[5:]: v for k, v in arrays.items() if k.startswith("warm.")})
    return run
