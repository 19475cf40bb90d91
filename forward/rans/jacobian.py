"""Sparse Jacobians, by differentiation along coloured directions.

The exact one reaches two faces from a cell. The compact one reaches one, and has the rest of each
row added to the diagonal. Its factors cost a fifth, and precondition well.
"""

import hashlib
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from eddylearn.forward.closure.base import Closure, Weights
from eddylearn.forward.rans.equations.residual import residual
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.finite_volume.grid import Grid
from eddylearn.forward.rans.linalg.dissection import Dissection, dissect
from eddylearn.forward.rans.linalg.linear import Structure
from eddylearn.forward.rans.linalg.stencil import Stencil, collect_blocks, lump, stencil_of
from eddylearn.forward.support.compilation import compiled
from eddylearn.forward.support.threads import thread_count, thread_map

COMPACT = 1
EXACT = 2
_COLOURS_A_CALL = 9  # bounds the memory
_KEPT_ANALYSES = 4

_Responses = Float[jax.Array, "directions cells equations"]

# By connectivity, which the meshes of a parameter study share.
_analyses: dict[tuple[object, ...], tuple[Stencil, Dissection]] = {}


def build_stencil(grid: Grid, reach: int = EXACT) -> Stencil:
    """Of the cells that are at most `reach` faces apart."""
    ends = np.array([grid.owner, grid.neighbour])[:, : grid.n_internal_faces]
    links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(grid.n_cells,) * 2)
    adjacent = sparse.csr_array(links + links.T + sparse.eye_array(grid.n_cells))
    whole = adjacent @ adjacent
    return stencil_of(adjacent if reach == COMPACT else whole, whole)


def _analysis(grid: Grid, reach: int, block: int) -> tuple[Stencil, Dissection]:
    connectivity = hashlib.sha256(np.array([grid.owner, grid.neighbour]).tobytes()).digest()
    key = connectivity, grid.n_cells, reach, block
    if (known := _analyses.pop(key, None)) is None:
        stencil = build_stencil(grid, reach)
        faces = np.count_nonzero(np.array(grid.outward), axis=0)
        structured = (faces == 2 * len(grid.area.components)).all()
        known = stencil, dissect(stencil.pattern, block, thorough=not structured)
    _analyses[key] = known
    for oldest in list(_analyses)[:-_KEPT_ANALYSES]:
        _analyses.pop(oldest, None)
    return known


def analyse(system: System, reach: int = EXACT) -> Structure:
    stencil, plan = _analysis(system.grid, reach, system.n_variables)
    volume = np.asarray(system.grid.volume)
    drive = np.zeros(system.n_variables)
    drive[: len(system.axes)] = system.drive
    return Structure(
        stencil=stencil,
        plan=plan,
        diagonal=np.flatnonzero(stencil.rows == stencil.pattern.indices),
        force_column=-np.tile(drive, len(volume)),
        constraint_row=np.outer(volume / volume.sum(), drive).ravel(),
        corner=0.0 if drive.any() else 1.0,
    )


@partial(compiled, name="Jacobian")
def _along_colours(
    system: System,
    closure: Closure,
    weights: Weights,
    state: Float[jax.Array, " unknowns"],
    colours: Int[jax.Array, " cells"],
    count: Int[jax.Array, ""],
) -> Float[jax.Array, "colours variables cells equations"]:
    """The response to moving each variable in all cells of each of the first `count` colours."""
    derivative = jax.linearize(lambda x: residual(system, closure, weights, x), state)[1]
    width = system.n_variables

    def respond(index: Int[jax.Array, ""], responses: _Responses) -> _Responses:
        moved = (colours == index // width)[:, None] & (jnp.arange(width) == index % width)
        direction = jnp.append(moved.astype(float), 0.0)
        return responses.at[index].set(system.table(derivative(direction)))

    responses = jnp.empty((_COLOURS_A_CALL * width, len(colours), width))
    responses = jax.lax.fori_loop(0, count * width, respond, responses)
    return responses.reshape(_COLOURS_A_CALL, width, -1, width)


def differenced_blocks(
    equations: Callable[[Float[np.ndarray, " unknowns"]], Float[np.ndarray, " unknowns"]],
    state: Float[np.ndarray, " unknowns"],
    increments: Float[np.ndarray, " variables"],
    stencil: Stencil,
) -> Float[np.ndarray, "entries equations variables"]:
    """Either Jacobian, to six digits: ample for a preconditioner, and nothing is compiled."""
    width = len(increments)
    blocks = np.empty((len(stencil.rows), width, width))
    base = equations(state)[:-1]

    def fill(colour: int) -> Float[np.ndarray, "variables rows"]:
        responses = np.empty((width, len(base)))
        first_unknowns = width * np.flatnonzero(stencil.colours == colour)
        for variable, increment in enumerate(increments):
            moved = state.copy()
            moved[first_unknowns + variable] += increment
            np.subtract(equations(moved)[:-1], base, out=responses[variable])
        responses /= increments[:, None]
        collect_blocks(stencil, responses.reshape(1, width, -1, width), colour, blocks)
        return responses

    by_colour = thread_map(fill, range(int(stencil.colours.max()) + 1))
    if stencil.lumped:
        lump(stencil, sum(by_colour[1:], by_colour[0]).reshape(width, -1, width), blocks)
    return blocks


def jacobian_blocks(
    system: System,
    closure: Closure,
    weights: Weights,
    state: Float[np.ndarray, " unknowns"],
    stencil: Stencil,
) -> Float[np.ndarray, "entries equations variables"]:
    """The exact Jacobian by entry of the pattern, without the driving force's border."""
    blocks = np.empty((len(stencil.rows), system.n_variables, system.n_variables))
    total = int(stencil.colours.max()) + 1

    def fill(share: Int[np.ndarray, " colours"]) -> None:
        colours = stencil.colours - share[0]
        count = np.int64(len(share))
        responses = _along_colours(system, closure, weights, state, colours, count)
        collect_blocks(stencil, np.asarray(responses)[:count], int(share[0]), blocks)

    threads = thread_count()
    calls = min(-(-total // (_COLOURS_A_CALL * threads)) * threads, total)
    thread_map(fill, np.array_split(np.arange(total), calls))
    return blocks
