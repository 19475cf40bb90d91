"""The Jacobian at one state, factorised, with the driving force bordered onto it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from eddylearn.forward.errors import SolverError
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.jacobian import Stencil, build_stencil
from eddylearn.forward.rans.linalg.dissection import Dissection, dissect
from eddylearn.forward.rans.linalg.multifrontal import Factors
from eddylearn.forward.support.threads import thread_map

_EXACT = 1e-9  # relative size of the last refinement
_REFINEMENTS = 8


class Structure(NamedTuple):
    """What all Jacobians of one flow share."""

    stencil: Stencil
    plan: Dissection
    diagonal: np.ndarray  # the entries of the pattern that are on its diagonal
    force_column: np.ndarray
    constraint_row: np.ndarray
    corner: float


def analyse(system: System) -> Structure:
    stencil, volume = build_stencil(system.grid), np.asarray(system.grid.volume)
    drive = np.zeros(system.n_variables)
    drive[: len(system.axes)] = system.drive
    return Structure(
        stencil=stencil,
        plan=dissect(stencil.pattern, system.n_variables),
        diagonal=np.flatnonzero(stencil.rows == stencil.pattern.indices),
        force_column=-np.tile(drive, len(volume)),
        constraint_row=np.outer(volume / volume.sum(), drive).ravel(),
        corner=0.0 if drive.any() else 1.0,
    )


class Linearisation:
    """J + diag(shift), ready to solve for many right-hand sides, which are rows.

    Raises:
        numpy.linalg.LinAlgError: if the matrix is singular.
    """

    def __init__(
        self,
        structure: Structure,
        blocks: np.ndarray,
        shift: np.ndarray | None = None,
        dtype: type = np.float32,
    ) -> None:
        self._structure, self.blocks = structure, blocks
        diagonal = blocks[structure.diagonal]
        if shift is not None:
            diagonal = diagonal + shift[:, :, None] * np.eye(shift.shape[1])
        self.diagonal = np.abs(np.einsum("cii->ci", diagonal))
        # Rows of like size make the pivoting meaningful and keep single precision in range.
        scale = 1 / np.abs(diagonal).max(axis=2, keepdims=True)
        scaled = np.multiply(blocks, scale[structure.stencil.rows], dtype=dtype)
        scaled[structure.diagonal] = diagonal * scale
        self._scale, self._factors = scale.ravel(), Factors(structure.plan, scaled)
        self._responses: dict[bool, np.ndarray] = {}

    def _solve_cells(self, right: np.ndarray, transposed: bool) -> np.ndarray:
        if transposed:
            return self._factors.solve(right, transposed=True) * self._scale
        return self._factors.solve(np.multiply(right, self._scale, dtype=self._factors.dtype))

    def _border(self, transposed: bool) -> tuple[np.ndarray, np.ndarray]:
        column, row = self._structure.force_column, self._structure.constraint_row
        return (row, column) if transposed else (column, row)

    def solve(self, right: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        """Accurate to the precision of the factors."""
        column, row = self._border(transposed)
        if transposed not in self._responses:
            self._responses[transposed] = self._solve_cells(column[None], transposed)[0]
        response, cells = self._responses[transposed], self._solve_cells(right[:, :-1], transposed)
        row = row.astype(cells.dtype)
        last = (right[:, -1:] - cells @ row[:, None]) / (self._structure.corner - row @ response)
        last = last.astype(cells.dtype)
        return np.concatenate([cells - last * response, last], axis=1)

    def solve_exactly(self, right: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        """Refined in double precision. Only for a linearisation without a shift."""
        pattern = self._structure.stencil.pattern
        matrix = sparse.bsr_array((self.blocks, pattern.indices, pattern.indptr))
        matrix = matrix.T if transposed else matrix
        column, row = self._border(transposed)

        def refine(target: np.ndarray) -> np.ndarray | None:
            x, remainder = np.zeros_like(target), target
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
