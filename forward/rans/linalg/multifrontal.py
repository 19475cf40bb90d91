"""A multifrontal LU factorisation made of dense BLAS calls.

It exists because an ensemble needs one factorisation and then many right-hand sides at once.
SuperLU solves these one at a time and repeats its analysis; here every operation is a matrix
product in single precision, which is ample for a preconditioner. Pivoting is within panels only.
"""

import threading
from functools import partial

import numpy as np
from jaxtyping import Float, UInt8

from eddylearn.forward.rans.linalg.dissection import Dissection
from eddylearn.forward.rans.linalg.fronts import Room, blas_for, eliminate, substitute
from eddylearn.forward.support.kernels import Indices, Numbers, kernel
from eddylearn.forward.support.threads import serial_blas, thread_map

_TILE = 256  # unknowns that are transposed together, within the cache
_KEPT_BYTES = 400e6


class _Scratch(threading.local):
    """Touching new memory takes a third of a factorisation's time, so a thread keeps some."""

    kept = np.empty(0, np.uint8)

    def take(self, size: int) -> UInt8[np.ndarray, " size"]:
        if size <= len(self.kept):
            return self.kept[:size]
        space = np.empty(size, np.uint8)
        if size <= _KEPT_BYTES:
            self.kept = space
        return space


_scratch = _Scratch()


@kernel
def _gather(
    rows: Float[np.ndarray, "count unknowns"],
    order: Indices,
    columns: Float[np.ndarray, "unknowns count"],
) -> None:
    for tile in range(0, len(order), _TILE):
        for row in range(len(rows)):
            for i in range(tile, min(tile + _TILE, len(order))):
                columns[np.uintp(i), row] = rows[row, order[np.uintp(i)]]


@kernel
def _scatter(
    columns: Float[np.ndarray, "unknowns count"],
    order: Indices,
    rows: Float[np.ndarray, "count unknowns"],
) -> None:
    for tile in range(0, len(order), _TILE):
        for row in range(len(rows)):
            for i in range(tile, min(tile + _TILE, len(order))):
                rows[row, order[np.uintp(i)]] = columns[np.uintp(i), row]


class Factors:
    """The factors of a block-sparse matrix, given its blocks in the order of the pattern.

    Args:
        recycled: factors with the same plan that are no longer needed, whose memory is used.

    Raises:
        numpy.linalg.LinAlgError: if a front is singular.
    """

    def __init__(
        self,
        plan: Dissection,
        blocks: Float[np.ndarray, "entries block block"],
        recycled: "Factors | None" = None,
    ) -> None:
        tree = plan.tree
        self._plan = plan
        self.dtype = blocks.dtype
        self._widest = tree.block * int(np.diff(tree.pivot_start + tree.border_start).max())
        unknowns = plan.order[:, None] * tree.block + np.arange(tree.block)
        self._order = unknowns.ravel().astype(np.uint32)
        self._values: Numbers
        if recycled and recycled._plan is plan and recycled.dtype == self.dtype:
            self._values = recycled._values
            del recycled._values
        else:
            self._values = np.empty(plan.factor_size, self.dtype)
        scratch = _scratch.take(plan.scratch_size * self.dtype.itemsize).view(self.dtype)
        entries = np.ascontiguousarray(blocks).ravel()

        def regular(fronts: Indices) -> bool:
            room = Room.create(tree.panel, self._widest, self.dtype)
            blas = blas_for(self.dtype)
            return eliminate(blas, tree, fronts, room, entries, self._values, scratch)

        if not (all(thread_map(regular, plan.subtrees)) and all(thread_map(regular, [plan.above]))):
            raise np.linalg.LinAlgError("The matrix is singular.")

    def solve(
        self, right: Float[np.ndarray, "count unknowns"], *, transposed: bool = False
    ) -> Float[np.ndarray, "count unknowns"]:
        """Solve for each row of `right`.

        Threads share the tree, not the rows, because reading the factors is most of the cost.
        """
        plan = self._plan
        right = np.ascontiguousarray(right, self.dtype)
        count = len(right)
        x = np.empty((plan.copies[-1].stop, plan.tree.block, count), self.dtype)
        _gather(right, self._order, x.reshape(-1, count))
        x[len(plan.order) :] = 0

        def sweep(fronts: Indices, backwards: bool) -> None:
            work = np.empty((self._widest + plan.tree.panel) * count, self.dtype)
            arrays = work, self._values, x.ravel()
            blas = blas_for(self.dtype)
            substitute(blas, plan.tree, fronts, *arrays, count, backwards, transposed)

        with serial_blas():
            thread_map(partial(sweep, backwards=False), plan.subtrees)
            for place, cells in zip(plan.copies, plan.copied, strict=True):
                x[cells] += x[place]
            sweep(plan.above, backwards=False)
            sweep(plan.above, backwards=True)
            thread_map(partial(sweep, backwards=True), plan.subtrees)
        solution = np.empty_like(right)
        _scatter(x.reshape(-1, count), self._order, solution)
        return solution
