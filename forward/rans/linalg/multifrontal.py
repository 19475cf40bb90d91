"""A multifrontal LU factorisation made of dense BLAS calls.

It exists because an ensemble needs one factorisation and then many right-hand sides at once.
SuperLU solves these one at a time and repeats its analysis; here every operation is a matrix
product in single precision, which is ample for a preconditioner. Pivoting is within fronts only.
"""

from collections.abc import Sequence

import numpy as np

from eddylearn.forward.rans.linalg.dissection import Dissection
from eddylearn.forward.support.threads import thread_count, thread_map

_SOLVE_SHARES = 4  # fixed, so that rounding does not depend on the number of threads


def _subtrees(plan: Dissection, count: int) -> tuple[list[range], list[int]]:
    """Independent runs of fronts, largest first, and the fronts above them."""
    first = list(range(len(plan.fronts)))
    for index, front in enumerate(plan.fronts):
        first[index] = min([index, *(first[child] for child in front.children)])
    roots, above = [len(plan.fronts) - 1], list[int]()
    while True:
        roots.sort(key=lambda root: first[root] - root)
        largest = roots[0]
        if largest - first[largest] < 1.1 * len(first) / count or not plan.fronts[largest].children:
            return [range(first[root], root + 1) for root in roots], sorted(above)
        above.append(largest)
        roots[:1] = plan.fronts[largest].children


class Factors:
    """The factors of a block-sparse matrix, given its blocks in the order of the pattern.

    Raises:
        numpy.linalg.LinAlgError: if a front is singular.
    """

    def __init__(self, plan: Dissection, blocks: np.ndarray) -> None:
        self._plan, self.dtype = plan, blocks.dtype
        # By front: the pivot block's inverse, the block below, and inverse @ the block beside.
        self._parts: list[tuple[np.ndarray, ...]] = [()] * len(plan.fronts)
        self._shares = _subtrees(plan, _SOLVE_SHARES)
        updates: dict[int, np.ndarray] = {}

        def eliminate(indices: Sequence[int]) -> None:
            for index in indices:
                updates[index] = self._eliminate(index, blocks, updates)

        subtrees, above = _subtrees(plan, thread_count())
        thread_map(eliminate, subtrees)
        thread_map(eliminate, [above])

    def _eliminate(
        self, index: int, blocks: np.ndarray, updates: dict[int, np.ndarray]
    ) -> np.ndarray:
        front, block = self._plan.fronts[index], self._plan.block_size
        pivots = front.n_pivots
        size = pivots + len(front.border)
        matrix = np.zeros((size, size), self.dtype)
        by_cell = matrix.reshape(size // block, block, size // block, block)
        by_cell[front.rows, :, front.columns, :] = blocks[front.blocks]
        for child in front.children:
            update, runs = updates.pop(child), self._plan.fronts[child].runs
            for rows, target_rows in runs:
                source, target = update[rows], matrix[target_rows]
                for columns, target_columns in runs:
                    piece = target[:, target_columns]
                    piece += source[:, columns]
        inverse = np.linalg.inv(matrix[:pivots, :pivots])
        below, beside = matrix[pivots:, :pivots].copy(), inverse @ matrix[:pivots, pivots:]
        self._parts[index] = (inverse, below, beside)
        update = below @ beside
        return np.subtract(matrix[pivots:, pivots:], update, out=update)

    def _forwards(self, x: np.ndarray, indices: Sequence[int], transposed: bool) -> None:
        for index in indices:
            front, (inverse, below, beside) = self._plan.fronts[index], self._parts[index]
            if transposed:
                x[front.border] -= beside.T @ x[front.pivots]
            else:
                x[front.pivots] = solved = inverse @ x[front.pivots]
                x[front.border] -= below @ solved

    def _backwards(self, x: np.ndarray, indices: Sequence[int], transposed: bool) -> None:
        for index in reversed(indices):
            front, (inverse, below, beside) = self._plan.fronts[index], self._parts[index]
            known = x.take(front.border, axis=0)
            if transposed:
                x[front.pivots] = inverse.T @ (x[front.pivots] - below.T @ known)
            else:
                x[front.pivots] -= beside @ known

    def solve(self, right: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        """Solve for each row of `right`, (count, unknowns).

        Threads share the tree, not the rows, because reading the factors is most of the cost.
        """
        fronts, (subtrees, above) = self._plan.fronts, self._shares
        x = np.ascontiguousarray(right.T, self.dtype)[self._plan.order]

        def forwards(subtree: range) -> np.ndarray:
            """Returns what it adds to the fronts above, which other subtrees add to as well."""
            root, private = fronts[subtree[-1]], np.empty_like(x)
            own = slice(fronts[subtree[0]].pivots.start, root.pivots.stop)
            private[own], private[root.border] = x[own], 0
            self._forwards(private, subtree, transposed)
            x[own] = private[own]
            return private[root.border]

        for subtree, addition in zip(subtrees, thread_map(forwards, subtrees), strict=True):
            x[fronts[subtree[-1]].border] += addition
        self._forwards(x, above, transposed)
        self._backwards(x, above, transposed)
        thread_map(lambda subtree: self._backwards(x, subtree, transposed), subtrees)
        solution = np.empty_like(x)
        solution[self._plan.order] = x
        return np.ascontiguousarray(solution.T)
