"""Which cells each cell's equations involve, and colours that no equation sees twice."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy import sparse

from eddylearn.forward.support.kernels import Indices, kernel

_SATURATIONS = 64  # that are told apart; bounds the memory on polyhedral meshes


class Stencil(NamedTuple):
    pattern: sparse.csr_array
    rows: Int[np.ndarray, " entries"]  # of each entry of the pattern
    colours: Int[np.ndarray, " cells"]
    column_colours: Int[np.ndarray, " entries"]
    lumped: bool  # whether the equations involve cells beyond the pattern


@kernel
def _colour(
    starts: Indices,
    conflicts: Indices,
    colours: Indices,
    barred: Bool[np.ndarray, "cells colours"],
    saturation: Indices,
    queues: Int[np.ndarray, "levels cells"],
    ends: Int[np.ndarray, "levels 2"],
) -> None:
    """Brélaz's DSATUR: next is the cell that has the fewest colours left."""
    level = 0
    while level >= 0:
        if ends[level, 0] == ends[level, 1]:
            level -= 1
            continue
        cell = queues[level, ends[level, 0]]
        ends[level, 0] += 1
        if colours[cell] >= 0:
            continue
        colour = 0
        while barred[cell, colour]:
            colour += 1
        colours[cell] = colour
        for other in conflicts[starts[cell] : starts[cell + 1]]:
            if colours[other] < 0 and not barred[other, colour]:
                barred[other, colour] = True
                saturation[other] += 1
                queue = saturation[other]
                if queue < len(queues):
                    queues[queue, ends[queue, 1]] = other
                    ends[queue, 1] += 1
                    level = max(level, queue)


def stencil_of(pattern: sparse.csr_array, whole: sparse.csr_array) -> Stencil:
    """`pattern` is the part of the `whole` one that is kept. Both are powers of one graph."""
    pattern.sort_indices()
    conflicts = pattern @ whole
    n_cells = pattern.shape[0]
    degrees = np.diff(conflicts.indptr)
    most = int(degrees.max())
    queues = np.empty((min(most, _SATURATIONS), n_cells), np.int32)
    queues[0] = np.argsort(-degrees, kind="stable")
    ends = np.zeros((len(queues), 2), int)
    ends[0, 1] = n_cells
    colours = np.full(n_cells, -1)
    work = np.zeros((n_cells, most), bool), np.zeros(n_cells, int), queues, ends
    _colour(conflicts.indptr.astype(int), conflicts.indices.astype(int), colours, *work)
    rows = np.repeat(np.arange(n_cells), np.diff(pattern.indptr))
    return Stencil(pattern, rows, colours, colours[pattern.indices], whole.nnz > pattern.nnz)


@kernel
def _collect(
    responses: Float[np.ndarray, "colours block cells block"],
    first: int,
    rows: Indices,
    colours: Indices,
    blocks: Float[np.ndarray, "entries block block"],
) -> None:
    for entry, row in enumerate(rows):
        colour = colours[entry] - first
        if 0 <= colour < len(responses):
            for i in range(blocks.shape[1]):
                for j in range(blocks.shape[2]):
                    blocks[entry, i, j] = responses[colour, j, row, i]


def collect_blocks(
    stencil: Stencil,
    responses: Float[np.ndarray, "colours variables cells equations"],
    first_colour: int,
    blocks: Float[np.ndarray, "entries equations variables"],
) -> None:
    """Fill the columns of `blocks` that have these colours, from the responses to moving them."""
    _collect(responses, first_colour, stencil.rows, stencil.column_colours, blocks)


@kernel
def _lump(
    starts: Indices,
    columns: Indices,
    sums: Float[np.ndarray, "block cells block"],
    blocks: Float[np.ndarray, "entries block block"],
) -> None:
    for row in range(len(starts) - 1):
        diagonal = starts[row]
        while columns[diagonal] != row:
            diagonal += 1
        for i in range(blocks.shape[1]):
            for j in range(blocks.shape[2]):
                missing = sums[j, row, i]
                for entry in range(starts[row], starts[row + 1]):
                    missing -= blocks[entry, i, j]
                blocks[diagonal, i, j] += missing


def lump(
    stencil: Stencil,
    sums: Float[np.ndarray, "variables cells equations"],
    blocks: Float[np.ndarray, "entries equations variables"],
) -> None:
    """Change the diagonal blocks so that each row of blocks has these sums."""
    _lump(stencil.pattern.indptr.astype(int), stencil.pattern.indices.astype(int), sums, blocks)
