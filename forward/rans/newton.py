"""Newton's method with pseudo-transient continuation.

Each step is solved by GMRES on differences of the residual, so it follows the exact Jacobian.
The factors of an earlier or a compact one precondition it, for as many steps as they can.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.rans.diagnosis import laminarised, unsettled
from eddylearn.forward.rans.discrete import Discrete, State
from eddylearn.forward.rans.equations.residual import Balance
from eddylearn.forward.rans.jacobian import EXACT
from eddylearn.forward.rans.linalg.krylov import Solution, gmres
from eddylearn.forward.rans.linalg.linear import Linearisation
from eddylearn.forward.rans.pace import STEADY_CFL, Pace
from eddylearn.forward.support.profile import timed
from eddylearn.forward.support.progress import stage
from eddylearn.forward.support.threads import serial_blas

_DIFFERENCE = 1e-6  # the largest change, in units of its limit, from which a derivative is taken
_FORCING = 0.1
_CAREFUL_FORCING = 0.01
_WILD = 1.25  # a step, in units of its limit
_ITERATIONS = 20
_STALE = 2.0  # the drift, in limited steps, at which factors are made again
_ROUGH_CFL = 300.0
_AHEAD = 10.0  # the time step for which factors are made once it grows fast, over the present one


class Effort(NamedTuple):
    """The first CFL number, and the factorisations allowed.

    A `rough` solve only starts another, so it may end before the time step is long.
    """

    cfl: float
    steps: int
    tolerance: float = 0.0  # if above the solver's own
    rough: bool = False
    patience: float = np.inf  # the small steps allowed in a row that do not halve the smallest
    exact: bool = False  # whether new factors are the whole Jacobian's


COLD = Effort(20.0, 100)
CAUTIOUS = Effort(2.0, 250)
RESTART = Effort(500.0, 40)  # from another closure's or mesh's solution
# A nearby closure is cheaper to give up than to insist on. An ill-posed one wanders in small steps.
TRIAL = Effort(STEADY_CFL, 8, patience=6)


class _March:
    """One solve's state, time step and preconditioner."""

    def __init__(
        self,
        discrete: Discrete,
        closure: Closure,
        weights: Float[np.ndarray, " weights"],
        state: State,
        effort: Effort,
    ) -> None:
        self.discrete = discrete
        self.system = discrete.system
        self.closure = closure
        self.weights = weights
        self._residual = discrete.equations(closure, weights)
        self.state = state
        self.pace = Pace(discrete, effort.cfl)
        self._exact = effort.exact
        self.excess = np.zeros(self.system.grid.n_cells)
        self.factors: Linearisation | None = None
        self.factorisations = 0
        self.drift = np.inf  # since the factors were made

    def _inertia(
        self, balance: Balance, ahead: float = 1.0
    ) -> Float[np.ndarray, "cells variables"]:
        """What is added to the Jacobian's diagonal."""
        system = self.system
        rate = np.asarray(balance.convection + 0.1 * balance.diffusion) / self.pace.by_cell / ahead
        inertia = np.zeros((len(rate), system.n_variables))
        inertia[:, : len(system.axes)] = rate[:, None]
        # A logarithm that is far from balance moves by about one, not by its linear estimate.
        imbalance = system.table(np.asarray(balance.residual))[:, system.logarithms]
        damping = rate[:, None] + np.maximum(imbalance, -0.5 * imbalance)
        inertia[:, system.logarithms] = np.where(self.discrete.imposed, 0.0, damping)
        return inertia

    def _solve(self, defect: State, inertia: Float[np.ndarray, "cells variables"]) -> Solution:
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

        def enough(found: Solution) -> bool:
            """What is left over gathers in thin cells, and may itself be why a step is wild."""
            if _CAREFUL_FORCING < found.remainder <= _FORCING:
                return max(self.excess.max(), -found.x.min(), np.log1p(found.x.max())) < _WILD
            return found.remainder <= _CAREFUL_FORCING

        solution = gmres(operator, corrected(-defect), enough, _ITERATIONS)
        return solution._replace(x=solution.x * scale)

    def _factorise(self, balance: Balance) -> None:
        calm = self.factorisations and self.pace.cfl >= _ROUGH_CFL and self.excess.max() < 1
        ahead = _AHEAD if calm and self.pace.cfl < STEADY_CFL else 1.0
        point = self.closure, self.weights, self.state, self._inertia(balance, ahead)
        reach = EXACT if self._exact else self.discrete.reach
        self.factors = self.discrete.linearise(*point, reach, self.factors, precise=False)
        self.factorisations += 1
        self.drift = -np.log(ahead) / 2

    def step(self) -> Solution | None:
        """None if the step was not taken."""
        discrete = self.discrete
        balance = discrete.balance(self.closure, self.weights, self.state)
        inertia = self._inertia(balance)
        defect = np.asarray(balance.residual)
        solution = self._solve(defect, inertia) if self.drift <= _STALE else None
        if solution is None or solution.remainder > _FORCING:
            self._factorise(balance)
            solution = self._solve(defect, inertia)
        self.excess = discrete.limit(solution.x)
        if self.pace.retreats(self.excess):
            self.drift = np.inf
            return None
        self.state = self.state + solution.x
        # Once the iterations have cost as much as new factors would, it is time for those.
        self.drift += self.excess.max() + max(solution.iterations - 3, 0) / 8
        return solution

    def adapt(self, solution: Solution) -> None:
        before = min(self.pace.cfl, 1e4)
        self.pace.adapt(solution.x, self.excess, solved=solution.remainder < 0.7)
        self.drift += abs(np.log(min(self.pace.cfl, 1e4) / before)) / 4


def newton(
    discrete: Discrete,
    closure: Closure,
    weights: Float[np.ndarray, " weights"],
    state: State,
    effort: Effort,
) -> State | Failure:
    """The solution, from `state`."""
    march = _March(discrete, closure, weights, state, effort)
    steady_cfl = _ROUGH_CFL if effort.rough else STEADY_CFL
    tolerance = max(effort.tolerance, discrete.tolerance)
    size = smallest = np.inf
    idle = 0
    with stage("Newton's method") as progress, serial_blas(), np.errstate(all="ignore"):
        for number in range(1, 4 * effort.steps + 1):
            try:
                solution = march.step()
            except np.linalg.LinAlgError:
                return Failure(Status.NOT_CONVERGED, "the Jacobian is singular")
            if solution is None:
                continue
            size = discrete.norm(solution.x)
            if not np.isfinite(march.state).all():
                return Failure(Status.NOT_FINITE, "a Newton step has NaN or infinity")
            if collapse := laminarised(discrete.system, march.state):
                return collapse
            hidden = max(
                steady_cfl / march.pace.cfl, 1.0
            )  # a short time step holds slow modes back
            if solution.remainder < 0.5 and hidden * size < tolerance:
                return march.state
            if size < smallest / 2 or march.excess.max() > 1:
                smallest = size
                idle = 0
            elif (idle := idle + 1) >= effort.patience:
                break
            progress.detail = f"step {number}, change {size:.0e}"
            march.adapt(solution)
            if march.factorisations + (march.drift > _STALE) > effort.steps:
                break
    return unsettled(discrete.flow, march.excess, number, size)
