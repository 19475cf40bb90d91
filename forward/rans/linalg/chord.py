"""Chord iterations with Anderson acceleration: many flows on one factorisation."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.rans.linalg.linear import Linearisation
from eddylearn.forward.support.profile import timed
from eddylearn.forward.support.threads import serial_blas, thread_map

_MEMORY = 10
_PATIENCE = 10  # iterations without a new smallest correction
_BLOW_UP = 30.0
_MOST_SLACK = 50.0  # times the tolerance
# Near a stagnation point on a wall, k and epsilon follow the square of a shear that is almost
# zero, and a few cells are far more nonlinear than the rest. Softening large residuals of the
# logarithms (this share of the diagonal), and limiting their steps, keeps them from spoiling it.
_SOFTENING = 0.1
LOG_LIMIT = 0.2

Vector = Float[np.ndarray, " unknowns"]
Residual = Callable[[Vector], Vector]


class Outcome(NamedTuple):
    """The state with the smallest correction, that correction's size, and the size allowed."""

    state: Vector
    error: float
    iterations: int
    tolerance: float = 0.0

    @property
    def converged(self) -> bool:
        return self.error < self.tolerance


class _Member:
    """One flow's Anderson history. Differences are small, so single precision holds them."""

    def __init__(self, start: Vector, settings: "Settings") -> None:
        self.state = start
        self._settings = settings
        self.best = Outcome(start, np.inf, 0)
        self.iterations = 0
        self.tolerance = settings.tolerance
        self._defects = np.empty((_MEMORY, len(start)), np.float32)
        self._moves = np.empty_like(self._defects)
        self._gram = np.zeros((_MEMORY, _MEMORY))
        self._last_error = np.inf
        self._last: tuple[Vector, Vector] | None = None

    def advance(self, correction: Vector) -> bool:
        """Take one step, and say whether to go on."""
        limits = self._settings.limits
        self.iterations += 1
        correction = np.minimum(np.maximum(correction, -limits), limits)
        defect = correction * self._settings.weights
        error = float(np.linalg.norm(defect))
        if self.iterations == 1:  # the member's distance from the start, to first order
            share = min(self._settings.slack * error, _MOST_SLACK * self.tolerance)
            self.tolerance = max(self.tolerance, share)
        elif self._settings.slack:  # what this correction leaves, if it gains as the last one did
            left = error * min(error / self._last_error, 1.0)
            if left < self.tolerance and self.best.iterations == self.iterations - 1:
                self.best = Outcome(self.state + correction, left, self.iterations)
                return False
        self._last_error = error
        if error < self.best.error:
            state = self.state + correction if error < self.tolerance else self.state
            self.best = Outcome(state, error, self.iterations)
        stalled = self.iterations - self.best.iterations >= _PATIENCE
        if stalled or not self.tolerance <= error < _BLOW_UP * self.best.error:
            return False

        step = correction
        if self._last is not None:
            slot = (self.iterations - 2) % _MEMORY
            used = min(self.iterations - 1, _MEMORY)
            np.subtract(defect, self._last[0], out=self._defects[slot])
            np.add(correction, self._last[1], out=self._moves[slot])
            products = self._defects[:used] @ self._defects[slot]
            self._gram[slot, :used] = self._gram[:used, slot] = products
            gram = self._gram[:used, :used]
            damped = gram + np.diag(1e-6 * gram.diagonal() + 1e-60)
            mixture = np.linalg.solve(damped, self._defects[:used] @ defect).astype(np.float32)
            step = correction - mixture @ self._moves[:used]
            step = np.minimum(np.maximum(step, -limits), limits)
        self._last = (defect, step - correction)
        self.state = self.state + step
        return True


class Settings(NamedTuple):
    weights: Vector  # of the norm
    limits: Vector  # of any one step
    logarithms: slice  # which of a cell's variables
    tolerance: float
    iterations: int
    slack: float = 0.0  # the error left may be this share of the first correction


def iterate(
    residuals: Sequence[Residual],
    starts: Sequence[Vector],
    linearisation: Linearisation,
    settings: Settings,
) -> list[Outcome]:
    """Advance all members together, dropping each as it converges or stops making progress."""
    settings = settings._replace(
        weights=settings.weights.astype(np.float32), limits=settings.limits.astype(np.float32)
    )
    members = [_Member(start, settings) for start in starts]
    active = list(range(len(members)))
    right = np.empty((len(members), len(settings.weights)), np.float32)
    knee = (_SOFTENING * linearisation.diagonal[:, settings.logarithms]).astype(np.float32)

    def evaluate(row: int) -> None:
        np.negative(residuals[active[row]](members[active[row]].state), out=right[row])
        steep = right[row, :-1].reshape(len(knee), -1)[:, settings.logarithms]
        steep[:] = knee * np.arcsinh(steep / knee)

    def advance(index_and_correction: tuple[int, Vector]) -> bool:
        index, correction = index_and_correction
        return members[index].advance(correction)

    with np.errstate(all="ignore"), serial_blas():
        while active and members[active[0]].iterations < settings.iterations:
            thread_map(evaluate, range(len(active)))
            with timed("solves"):
                corrections = linearisation.solve(right[: len(active)])
            active = list(
                compress(active, thread_map(advance, zip(active, corrections, strict=True)))
            )
    return [m.best._replace(iterations=m.iterations, tolerance=m.tolerance) for m in members]
