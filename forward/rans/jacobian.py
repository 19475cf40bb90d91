"""The exact sparse Jacobian, by forward-mode differentiation along coloured directions."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import sparse

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.rans.equations.residual import residual
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.finite_volume.grid import Grid
from eddylearn.forward.support.compilation import compiled
from eddylearn.forward.support.threads import thread_map


class Stencil(NamedTuple):
    """Which cells each cell's equations involve, and colours that no equation sees twice."""

    pattern: sparse.csr_array
    rows: np.ndarray  # of each entry of the pattern
    colours: np.ndarray


def build_stencil(grid: Grid) -> Stencil:
    n_cells, internal = grid.n_cells, slice(grid.n_internal_faces)
    owner, neighbour = np.asarray(grid.owner)[internal], np.asarray(grid.neighbour)[internal]
    links = sparse.coo_array((np.ones(len(owner)), (owner, neighbour)), shape=(n_cells, n_cells))
    adjacent = sparse.csr_array(links + links.T + sparse.eye_array(n_cells))
    pattern = adjacent @ adjacent
    pattern.sort_indices()
    conflicts = pattern @ pattern
    starts, colours = conflicts.indptr.tolist(), np.full(n_cells, -1)
    for cell in range(n_cells):
        taken = set(colours[conflicts.indices[starts[cell] : starts[cell + 1]]].tolist())
        colours[cell] = next(colour for colour in range(len(taken) + 1) if colour not in taken)
    return Stencil(pattern, np.repeat(np.arange(n_cells), np.diff(pattern.indptr)), colours)


@compiled
def _along_colour(
    system: System, closure: Closure, weights: jax.Array, state: jax.Array, chosen: jax.Array
) -> jax.Array:
    """(variable perturbed, cell, equation): the response to moving all `chosen` cells."""
    derivative = jax.linearize(lambda x: residual(system, closure, weights, x), state)[1]

    def respond(variable: jax.Array) -> jax.Array:
        return system.table(derivative(jnp.append(chosen[:, None] * variable, 0.0)))

    return jax.lax.map(respond, jnp.eye(system.n_variables))


def jacobian_blocks(
    system: System, closure: Closure, weights: np.ndarray, state: np.ndarray, stencil: Stencil
) -> np.ndarray:
    """(entries of the pattern, equations, variables), without the driving force's border."""
    blocks = np.empty((len(stencil.rows), system.n_variables, system.n_variables))
    entry_colours = stencil.colours[stencil.pattern.indices]

    def fill(colour: int) -> None:
        response = _along_colour(system, closure, weights, state, stencil.colours == colour)
        entries = np.flatnonzero(entry_colours == colour)
        blocks[entries] = (
            np.asarray(response).take(stencil.rows[entries], axis=1).transpose(1, 2, 0)
        )

    fill(0)  # alone, so that only one thread compiles
    thread_map(fill, range(1, stencil.colours.max() + 1))
    return blocks
