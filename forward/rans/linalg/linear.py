"""A block-sparse matrix with one more row and column, factorised."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from eddylearn.forward.errors import SolverError
from eddylearn.forward.rans.linalg.dissection import Dissection
from eddylearn.forward.rans.linalg.multifrontal import Factors
from eddylearn.forward.rans.linalg.stencil import Stencil
from eddylearn.forward.support.kernels import Indices, Numbers, kernel
from eddylearn.forward.support.threads import thread_map

_EXACT = 1e-9  # relative size of the last refinement
_REFINEMENTS = 8

Rows = Float[np.ndarray, "count unknowns"]


class Structure(NamedTuple):
    """What all Jacobians of one flow and one stencil share."""

    stencil: Stencil
    plan: Dissection
    diagonal: Int[np.ndarray, " cells"]  # the entries of the pattern that are on its diagonal
    force_column: Float[np.ndarray, " unknowns-1"]
    constraint_row: Float[np.ndarray, " unknowns-1"]
    corner: float


@kernel
def _scale_rows(
    blocks: Float[np.ndarray, "entries block block"],
    rows: Indices,
    scale: Float[np.ndarray, "cells block"],
    out: Float[np.ndarray, "entries block block"],
) -> None:
    for entry, row in enumerate(rows):
        for i in range(blocks.shape[1]):
            for j in range(blocks.shape[2]):
                out[entry, i, j] = scale[row, i] * blocks[entry, i, j]


class Linearisation:
    """J + diag(shift), ready to solve for many right-hand sides, which are rows.

    Args:
        recycled: one that is no longer needed, whose memory is used.

    Raises:
        numpy.linalg.LinAlgError: if the matrix is singular.
    """

    def __init__(
        self,
        structure: Structure,
        blocks: Float[np.ndarray, "entries block block"],
        shift: Float[np.ndarray, "cells block"] | None = None,
        dtype: type = np.float32,
        recycled: "Linearisation | None" = None,
    ) -> None:
        self._structure = structure
        self.blocks = blocks
        diagonal = blocks[structure.diagonal]
        if shift is not None:
            np.einsum("cii->ci", diagonal)[:] += shift
        self.diagonal = np.abs(np.einsum("cii->ci", diagonal))
        # Rows of like size make the pivoting meaningful and keep single precision in range.
        scale = 1 / np.abs(diagonal.transpose(2, 0, 1), order="C").max(axis=0)
        scaled: Float[np.ndarray, "entries block block"] = np.empty(blocks.shape, dtype)
        _scale_rows(blocks, structure.stencil.rows, scale, scaled)
        scaled[structure.diagonal] = diagonal * scale[:, :, None]
        self._scale = scale.ravel()
        self._factors: Factors = Factors(
            structure.plan, scaled, recycled._factors if recycled else None
        )
        self._responses: dict[bool, Numbers] = {}

    def _solve_cells(self, right: Rows, transposed: bool) -> Rows:
        if transposed:
            return self._factors.solve(right, transposed=True) * self._scale
        scaled = np.empty(right.shape, self._factors.dtype)
        return self._factors.solve(np.multiply(right, self._scale, out=scaled))

    def _border(self, transposed: bool) -> tuple[Numbers, Numbers]:
        border = self._structure.force_column, self._structure.constraint_row
        return border[::-1] if transposed else border

    def solve(self, right: Rows, *, transposed: bool = False) -> Rows:
        """Accurate to the precision of the factors."""
        column, row = self._border(transposed)
        cells = self._solve_cells(right[:, :-1], transposed)
        solution = np.empty(right.shape, cells.dtype)
        if self._structure.corner:  # no force holds a mean velocity, so the border stands apart
            solution[:, :-1] = cells
            solution[:, -1] = right[:, -1] / self._structure.corner
            return solution
        if transposed not in self._responses:
            self._responses[transposed] = self._solve_cells(column[None], transposed)[0]
        response = self._responses[transposed]
        solution[:, -1] = (cells @ row.astype(cells.dtype) - right[:, -1]) / (row @ response)
        for result, part in zip(solution, cells, strict=True):
            np.subtract(part, result[-1] * response, out=result[:-1])
        return solution

    def solve_exactly(self, right: Rows, *, transposed: bool = False) -> Rows:
        """Refined in double precision. Only for a linearisation without a shift."""
        pattern = self._structure.stencil.pattern
        matrix = sparse.bsr_array((self.blocks, pattern.indices, pattern.indptr))
        matrix = matrix.T if transposed else matrix
        column, row = self._border(transposed)

        def refine(target: Rows) -> Rows | None:
            x = np.zeros_like(target)
            remainder = target
            previous = np.zeros(len(target))
            for _ in range(_REFINEMENTS):
                change = self.solve(remainder, transposed=transposed)
                x += change
                size = np.linalg.norm(change, axis=1).astype(float)
                # The error left is this change times the rate at which the changes shrink.
                if (size**2 <= _EXACT * previous * np.linalg.norm(x, axis=1)).all():
                    return x
                previous = size
                cells = (matrix @ x[:, :-1].T).T + x[:, -1:] * column
                last = x[:, :-1] @ row + self._structure.corner * x[:, -1]
                remainder = target - np.column_stack([cells, last])
            return None

        parts = thread_map(refine, np.array_split(right, min(2, len(right))))
        if all(part is not None for part in parts):
            return np.concatenate([part for part in parts if part is not None])
        if self._factors.dtype == np.float64:
            raise SolverError("The Jacobian is too close to singular to give derivatives.")
        precise = Linearisation(self._structure, self.blocks, dtype=np.float64)
        return precise.solve_exactly(right, transposed=transposed)
