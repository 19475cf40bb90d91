"""The pseudo-time step: one CFL number for the flow, and a lower one where a cell misbehaves."""

import numpy as np
from jaxtyping import Bool, Float

from eddylearn.forward.rans.discrete import Discrete, State

STEADY_CFL = 1e5  # beyond this the pseudo-time term no longer hides slow modes
_LARGEST_CFL = 1e9
_TARGET_STEP = 0.3  # the root-mean-square step, in units of its limit
_OVERSHOOT = 1.5  # likewise, the step at which a cell is slowed down
_WARY_CFL = 300.0
_RETREAT = 0.2
_SHORT_CFL = 20.0
_WRECKING = 2.0  # a step that exceeds its limit by this much,
_WRECKED_SHARE = 0.02  # in this share of the cells
_OUTBREAK = 8.0  # such a step in a few cells, at a long time step, would shed a vortex
_OUTBREAK_CFL = 100.0
_CONTAINED_CFL = 10.0
_SLOWED_CFL = (0.5, 1e3)


class Pace:
    def __init__(self, discrete: Discrete, cfl: float) -> None:
        self._discrete = discrete
        self.cfl = cfl
        self._ceiling = np.full(discrete.system.grid.n_cells, _LARGEST_CFL)
        self._last_move: Float[np.ndarray, "cells variables"] | None = None

    @property
    def by_cell(self) -> Float[np.ndarray, " cells"]:
        return np.minimum(self._ceiling, self.cfl)

    def _swinging(self, step: State) -> Bool[np.ndarray, " cells"]:
        """Where the largest steps undo the last ones: Newton's method cycles about a kink."""
        system = self._discrete.system
        move = system.table(step / self._discrete.step_scale)
        move[:, len(system.axes)] = 0  # the pressure only follows
        last = self._last_move
        self._last_move = move
        if last is None or self.cfl < 100:
            return np.zeros(len(move), bool)
        now = np.einsum("cv,cv->c", move, move)
        before = np.einsum("cv,cv->c", last, last)
        undone = -np.einsum("cv,cv->c", move, last)
        large = now > max(0.09 * now.max(), 0.2 * before.max())
        return large & (undone > np.maximum(0.5 * before, 0.3 * now))

    def retreats(self, excess: Float[np.ndarray, " cells"]) -> bool:
        """Whether a step is so wild that it is better taken again. If so, time is slowed."""
        if self.cfl > _SHORT_CFL and np.mean(excess > _WRECKING) >= _WRECKED_SHARE:
            self.cfl = min(self.cfl / 4, _WARY_CFL)
            return True
        if excess.max() > _OUTBREAK and self.by_cell[excess.argmax()] > _OUTBREAK_CFL:
            self._ceiling[self._discrete.around(excess > _OVERSHOOT)] = _CONTAINED_CFL
            self.cfl = min(self.cfl, _WARY_CFL)
            return True
        return False

    def adapt(self, step: State, excess: Float[np.ndarray, " cells"], solved: bool) -> None:
        """After a `step` that was `excess` times its limit, and whose equations were `solved`."""
        troubled = self._discrete.around((excess > _OVERSHOOT) | self._swinging(step))
        lowest, highest = _SLOWED_CFL
        slowed = np.maximum(np.minimum(self.by_cell, highest) / 3, lowest)
        eased = np.minimum(self._ceiling * np.maximum(3, self._ceiling / 100), _LARGEST_CFL)
        self._ceiling = np.where(troubled, slowed, eased)

        size = np.sqrt(np.mean(np.minimum(excess, 2) ** 2))
        if not solved:
            most = 0.5
        elif excess.max() < 0.25 and self.cfl > _WARY_CFL:
            most = 100
        elif excess.max() < 0.8:
            most = 10 if self.cfl > _WARY_CFL else 3
        else:  # while steps are limited, a long one would chase a mode that grows
            most = min(max(_WARY_CFL / self.cfl, _RETREAT), 3 if excess.max() < 3 else 1.5)
        growth = np.clip(_TARGET_STEP / (size + 1e-30), 0.2, most)
        self.cfl = min(self.cfl * growth, _LARGEST_CFL)
