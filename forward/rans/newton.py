"""Newton's method with pseudo-transient continuation.

Each step is solved by GMRES on differences of the residual, so it follows the exact Jacobian.
The factors of the compact one precondition it, and serve for as many steps as they can.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.rans.diagnosis import laminarised, unsettled
from eddylearn.forward.rans.discrete import Discrete, State
from eddylearn.forward.rans.equations.residual import Balance
from eddylearn.forward.rans.linalg.krylov import Solution, gmres
from eddylearn.forward.rans.linalg.linear import Linearisation
from eddylearn.forward.support.profile import timed
from eddylearn.forward.support.progress import stage
from eddylearn.forward.support.threads import serial_blas

_TARGET_STEP = 0.3  # the root-mean-square step, in units of its limit, that steers the CFL number
_STEADY_CFL = 1e5  # beyond this the pseudo-time term no longer hides slow modes
_DIFFERENCE = 1e-6  # the largest change, in units of its limit, from which a derivative is taken
_FORCING = 0.1
_ITERATIONS = 20
_REUSE = 1.0
TRACE = None


class Effort(NamedTuple):
    """The first CFL number, and the factorisations allowed."""

    cfl: float
    steps: int


COLD = Effort(20.0, 100)
CAUTIOUS = Effort(2.0, 250)
RESTART = Effort(500.0, 40)  # from another closure's or mesh's solution
TRIAL = Effort(_STEADY_CFL, 10)  # a nearby closure, which is cheaper to give up than to insist on


class _March:
    """One solve's state, time step and preconditioner."""

    def __init__(
        self, discrete: Discrete, closure: Closure, weights: np.ndarray, state: State, cfl: float
    ) -> None:
        self.discrete = discrete
        self.system = discrete.system
        self.closure = closure
        self.weights = weights
        self._residual = discrete.equations(closure, weights)
        self.state = state
        self.cfl = cfl
        self.caution = np.ones(self.system.grid.n_cells)
        self.excess = np.zeros(self.system.grid.n_cells)
        self.factors: Linearisation | None = None
        self.factorisations = 0
        self.drift = np.inf  # since the factors were made

    def _inertia(self, balance: Balance) -> Float[np.ndarray, "cells variables"]:
        """What is added to the Jacobian's diagonal."""
        system = self.system
        rate = (balance.convection + 0.1 * balance.diffusion) * self.caution / self.cfl
        inertia = np.zeros((len(rate), system.n_variables))
        inertia[:, : len(system.axes)] = rate[:, None]
        # A logarithm that is far from balance moves by about one, not by its linear estimate.
        imbalance = system.table(balance.residual)[:, system.logarithms]
        damping = rate[:, None] + np.maximum(imbalance, -0.5 * imbalance)
        inertia[:, system.logarithms] = np.where(self.discrete.imposed, 0.0, damping)
        return inertia

    def _solve(self, defect: State, inertia: np.ndarray, forcing: float) -> Solution:
        factors = self.factors
        assert factors is not None
        scale = self.discrete.step_scale
        shift = np.append(inertia, 0.0)

        def corrected(vector: State) -> State:
            with timed("solves"):
                return factors.solve(vector[None])[0] / scale

        def operator(direction: State) -> State:
            length = _DIFFERENCE / float(np.abs(direction).max())
            move = direction * (length * scale)
            return corrected((self._residual(self.state + move) - defect + shift * move) / length)

        solution = gmres(operator, corrected(-defect), forcing, _ITERATIONS)
        return solution._replace(x=solution.x * scale)

    def step(self) -> Solution:
        balance = self.discrete.balance(self.closure, self.weights, self.state)
        defect = balance.residual
        inertia = self._inertia(balance)
        if self.drift > _REUSE:
            self.factors = self.discrete.linearise(
                self.closure,
                self.weights,
                self.state,
                inertia,
                self.discrete.reach,
                self.factors,
                False,
            )
            self.factorisations += 1
            self.drift = 0.0
        solution = self._solve(defect, inertia, _FORCING)
        self.excess = self.discrete.limit(solution.x)
        self.state = self.state + solution.x
        self.drift += self.excess.max() + solution.iterations / 60
        return solution

    def adapt(self, solution: Solution) -> None:
        """Cells whose step had to be limited get a shorter one next."""
        size = np.sqrt(np.mean(np.minimum(self.excess, 2) ** 2))
        close = self.excess.max() < 1 and self.cfl > 300
        growth = np.clip(_TARGET_STEP / (size + 1e-30), 0.2, 10 if close else 3)
        if solution.remainder > 0.7:
            growth = min(growth, 0.5)
        if self.cfl < 1e4:
            self.drift += abs(np.log(growth)) / 4
        self.cfl = min(self.cfl * growth, 1e9)
        limited = self.discrete.around(self.excess > 1.2)
        raised = 2 * self.caution * max(self.cfl / 1e4, 1) ** 0.5
        self.caution = np.clip(np.where(limited, raised, self.caution / 2), 1, max(self.cfl, 1))


def newton(
    discrete: Discrete, closure: Closure, weights: np.ndarray, state: State, effort: Effort
) -> State | Failure:
    """The solution, from `state`."""
    march = _March(discrete, closure, weights, state, effort.cfl)
    with stage("Newton's method") as progress, serial_blas(), np.errstate(all="ignore"):
        for number in range(1, 3 * effort.steps + 1):
            try:
                solution = march.step()
            except np.linalg.LinAlgError:
                return Failure(Status.NOT_CONVERGED, "the Jacobian is singular")
            size = discrete.norm(solution.x)
            if TRACE:
                TRACE(march, solution, size)
            if not np.isfinite(march.state).all():
                return Failure(Status.NOT_FINITE, "a Newton step has NaN or infinity")
            if collapse := laminarised(discrete.system, march.state):
                return collapse
            steady = march.cfl >= _STEADY_CFL and solution.remainder < 0.5
            if steady and size < discrete.tolerance:
                return march.state
            if march.factorisations >= effort.steps and march.drift > _REUSE:
                break
            progress.detail = f"step {number}, change {size:.0e}"
            march.adapt(solution)
    return unsettled(discrete.flow, march.excess, number, size)
