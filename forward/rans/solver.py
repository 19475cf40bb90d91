"""Newton's method with pseudo-transient continuation, for one flow and any closure."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.rans.equations.nodes import node_values
from eddylearn.forward.rans.equations.residual import exchange_rates, residual
from eddylearn.forward.rans.equations.system import System, discretise
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.jacobian import jacobian_blocks
from eddylearn.forward.rans.linalg import chord
from eddylearn.forward.rans.linalg.linear import Linearisation, Structure, analyse
from eddylearn.forward.rans.memory import mesh_bytes, require_memory
from eddylearn.forward.support.allocator import retain_freed_memory
from eddylearn.forward.support.compilation import compiled
from eddylearn.forward.support.profile import timed
from eddylearn.forward.support.threads import serial_blas

_TARGET_STEP = 0.3  # the root-mean-square step, in units of its limit, that steers the CFL number
_STEADY_CFL = 1e5  # beyond this the pseudo-time term no longer hides slow modes
_CHUNK = 64  # members that iterate together; bounds the memory of their histories
_CHORD_ITERATIONS = 50
_LONE_ITERATIONS = 30  # beyond these, a factorisation of its own is cheaper

_residual = compiled(residual)


class Effort(NamedTuple):
    """The first CFL number, and the Newton steps allowed."""

    cfl: float
    steps: int


COLD, CAUTIOUS = Effort(20.0, 80), Effort(2.0, 250)
RESTART = Effort(500.0, 40)  # from another closure's or mesh's solution
TRIAL = Effort(_STEADY_CFL, 10)  # a nearby closure, which is cheaper to give up than to insist on


@compiled
def _inertia(system: System, state: jax.Array, defect: jax.Array, cfl: jax.Array) -> jax.Array:
    """What is added to the Jacobian's diagonal, (cells, variables)."""
    convection, diffusion = exchange_rates(system, node_values(system, state)[0])
    rate = (convection + 0.1 * diffusion) / cfl
    columns = [*[rate] * len(system.axes), jnp.zeros_like(rate)]
    if system.transport:
        # A logarithm that is far from balance moves by about one, not by its linear estimate.
        k, second = (rate + jnp.maximum(r, -0.5 * r) for r in system.table(defect).T[-2:])
        columns += [k, jnp.where(system.walls.imposed, 0.0, second) if system.walls else second]
    return jnp.stack(columns, axis=1)


class Solver:
    """Holds what depends on the flow alone. `tolerance` bounds the last Newton correction."""

    def __init__(self, flow: Flow, tolerance: float = 1e-6) -> None:
        retain_freed_memory()
        self.flow, self.tolerance, self.system = flow, tolerance, discretise(flow)
        self.norm_weights = self.system.norm_weights()
        limits = [*[0.3 * float(self.system.speed)] * len(self.system.axes), 1e30, 1.0, 1.0]
        self._solved: np.ndarray | None = None
        self._logarithms = slice(len(self.system.axes) + 1, None)
        self._limits = np.array(limits[: self.system.n_variables])

    @cached_property
    def structure(self) -> Structure:
        require_memory({"the solver": mesh_bytes(self.flow.mesh)}, "use a mesh with fewer cells")
        with timed("analysis"):
            return analyse(self.system)

    def residual(self, closure: Closure, weights: np.ndarray, state: np.ndarray) -> np.ndarray:
        with timed("residuals"):
            return np.asarray(_residual(self.system, closure, weights, state))

    def distance(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(np.sqrt(np.sum(((first - second) * self.norm_weights) ** 2)))

    def linearise(
        self,
        closure: Closure,
        weights: np.ndarray,
        state: np.ndarray,
        shift: np.ndarray | None = None,
    ) -> Linearisation:
        structure = self.structure
        with timed("jacobian"):
            blocks = jacobian_blocks(self.system, closure, weights, state, structure.stencil)
        with timed("factorisation"), np.errstate(all="ignore"):
            return Linearisation(structure, blocks, shift)

    def chord(
        self,
        closure: Closure,
        members: Sequence[np.ndarray] | np.ndarray,
        start: np.ndarray,
        linearisation: Linearisation,
    ) -> list[chord.Outcome]:
        """Iterate every member from `start` on one factorisation."""
        row = self._limits.copy()
        row[self._logarithms] = chord.LOG_LIMIT
        limits = np.append(np.tile(row, self.system.grid.n_cells), 1e30)
        iterations = _LONE_ITERATIONS if len(members) == 1 else _CHORD_ITERATIONS
        settings = chord.Settings(
            self.norm_weights, limits, self._logarithms, self.tolerance, iterations
        )
        outcomes = []
        for chunk in np.array_split(members, -(-len(members) // _CHUNK)):
            residuals = [partial(self.residual, closure, weights) for weights in chunk]
            outcomes += chord.iterate(residuals, [start] * len(chunk), linearisation, settings)
        return outcomes

    def laminarised(self, state: np.ndarray) -> Failure | None:
        """Whether the eddy viscosity has fallen below the molecular one almost everywhere."""
        if self.system.transport is None:
            return None
        k, second = np.exp(np.clip(self.system.table(state)[:, -2:].T, -200, 200))
        ratio = 0.09 * k * self.system.transport.time_scale(k, second) / self.flow.viscosity
        energy = k / float(self.system.speed) ** 2
        if np.mean((ratio > 1) & (energy > 1e-8)) > 0.01:
            return None
        return Failure(Status.LAMINARISED, "the turbulence died out")

    def _limited(self, step: np.ndarray) -> np.ndarray:
        """Limit `step` in place, and return by cell how far beyond its limit it was."""
        table = self.system.table(step)
        logarithms = table[:, self._logarithms]
        # Growth is Newton's step in k itself, in which diffusion is linear.
        np.log1p(logarithms, out=logarithms, where=logarithms > 0)
        excess = np.abs(table / self._limits).max(axis=1)
        # One factor for both logarithms, so that the time scale moves the right way.
        logarithms /= np.abs(logarithms).max(axis=1, keepdims=True, initial=1.0)
        np.clip(table, -self._limits, self._limits, out=table)
        return excess

    def newton(
        self, closure: Closure, weights: np.ndarray, state: np.ndarray, effort: Effort
    ) -> np.ndarray | Failure:
        """The solution, from `state`. Cells whose step had to be limited get a shorter one next."""
        cfl, caution, size = effort.cfl, np.ones(self.system.grid.n_cells), np.inf
        for _ in range(effort.steps):
            defect = self.residual(closure, weights, state)
            shift = np.asarray(_inertia(self.system, state, defect, cfl / caution))
            try:
                linearisation = self.linearise(closure, weights, state, shift)
            except np.linalg.LinAlgError:
                return Failure(Status.NOT_CONVERGED, "the Jacobian is singular")
            with serial_blas(), np.errstate(all="ignore"):
                step = linearisation.solve(-defect[None])[0].astype(float)
            if not np.isfinite(step).all():
                return Failure(Status.NOT_FINITE, "a Newton step has NaN or infinity")
            excess = self._limited(step)
            state, size = state + step, np.sqrt(np.mean(np.minimum(excess, 2) ** 2))
            if collapse := self.laminarised(state):
                return collapse

            close = excess.max() < 1 and cfl > 300
            if close:
                (outcome,) = self.chord(closure, [weights], state, linearisation)
                if outcome.error < self.tolerance and cfl >= _STEADY_CFL:
                    return outcome.state
                if outcome.error < 100 * self.tolerance:
                    state, cfl = outcome.state, max(cfl, _STEADY_CFL)
            del linearisation
            cfl = min(cfl * np.clip(_TARGET_STEP / (size + 1e-30), 0.2, 10 if close else 3), 1e9)
            limited = self.structure.stencil.pattern @ (excess > 1.2) > 0
            caution = np.where(
                limited, 2 * caution * max(cfl / 1e4, 1) ** 0.5, np.maximum(caution / 2, 1)
            )
            caution = np.minimum(caution, max(cfl, 1))
        reason = f"Newton's method did not converge in {effort.steps} steps (last step {size:.1e})"
        return Failure(Status.NOT_CONVERGED, reason)

    def _start(self) -> np.ndarray | None:
        if self._solved is not None:
            return self._solved
        if self.flow.start is not None:
            return self.system.pack(self.flow.start)
        if self.flow.coarse is None:
            return None
        coarse = Solver(self.flow.coarse.flow, 1e-3)
        try:
            state = coarse.solve_cold(Linear(), np.zeros(0))
        except SolverError:
            return None
        return np.append(self.flow.coarse.refine(coarse.system.table(state)), state[-1])

    def solve_cold(self, closure: Closure, weights: np.ndarray) -> np.ndarray:
        """The solution from the last such one or the flow's own start, or else from a guess."""
        _ = self.structure  # refuses a mesh that is too large before any work is done
        start = self._start()
        result = None if start is None else self.newton(closure, weights, start, RESTART)
        for effort in (COLD, CAUTIOUS):
            if isinstance(result, np.ndarray):
                break
            result = self.newton(closure, weights, first_guess(self.system), effort)
        if isinstance(result, np.ndarray):
            self._solved = result
            return result
        raise SolverError(
            f"No steady turbulent solution was found: {result and result.reason}.\n"
            "  Check the boundary conditions and that the mesh suits the wall treatment, or "
            "start from a converged simpleFoam solution."
        )
