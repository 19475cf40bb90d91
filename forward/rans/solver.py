"""The solver of one flow, for any closure: from cold, and from a nearby solution."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.rans.coarsening import coarsened
from eddylearn.forward.rans.diagnosis import laminarised
from eddylearn.forward.rans.discrete import Discrete, State
from eddylearn.forward.rans.guess import first_guess, refined_guess
from eddylearn.forward.rans.linalg import chord
from eddylearn.forward.rans.linalg.linear import Linearisation
from eddylearn.forward.rans.newton import CAUTIOUS, COLD, RESTART, TRIAL, Effort, newton
from eddylearn.forward.support.progress import stage
from eddylearn.forward.support.threads import meanwhile

__all__ = ["CAUTIOUS", "COLD", "RESTART", "TRIAL", "Effort", "Solver"]

Weights = Float[np.ndarray, " weights"]

_ROUGH_CHANGE = 5e-3
_VISCOUS = 15.0  # with less eddy viscosity at the start, a deep cavity sheds vortices
_REFINED = Effort(200.0, 60)
_CHUNK = 64  # members that iterate together; bounds the memory of their histories
_CHORD_ITERATIONS = 50
_LONE_ITERATIONS = 30  # beyond these, a factorisation of its own is cheaper

_REMEDIES = {
    Status.LAMINARISED: "Check the viscosity and the inlet's turbulence, or solve the flow as "
    "laminar with case.transport=laminar.",
    Status.NOT_CONVERGED: "Check the mesh and the boundary conditions there, and that the mesh "
    "suits the wall treatment. If simpleFoam does not settle either, the flow may have no steady "
    "state: try upwind convection. If it does, leave its solution in the case to start from.",
    Status.NOT_FINITE: "Run checkMesh, and check that the turbulence on the boundaries is "
    "positive, or leave a simpleFoam solution in the case to start from.",
}


class Solver(Discrete):
    _solved: State | None = None

    def chord(
        self,
        closure: Closure,
        members: Sequence[Weights] | Float[np.ndarray, "members weights"],
        start: State,
        linearisation: Linearisation,
        slack: float = 0.0,
    ) -> list[chord.Outcome]:
        """Iterate every member from `start` on one factorisation."""
        settings = chord.Settings(
            self.norm_weights,
            self.limits(chord.LOG_LIMIT),
            self.system.logarithms,
            self.tolerance,
            _LONE_ITERATIONS if len(members) == 1 else _CHORD_ITERATIONS,
            slack,
        )
        outcomes = []
        for chunk in np.array_split(members, -(-len(members) // _CHUNK)):
            residuals = self.equations_of_each(closure, list(chunk))
            outcomes += chord.iterate(residuals, [start] * len(chunk), linearisation, settings)
        return outcomes

    def laminarised(self, state: State) -> Failure | None:
        return laminarised(self.system, state)

    def newton(
        self, closure: Closure, weights: Weights, state: State, effort: Effort
    ) -> State | Failure:
        """The solution, from `state`."""
        return newton(self, closure, weights, state, effort)

    def _from_coarse(self, closure: Closure, weights: Weights) -> State | None:
        """A start from a rough solution on a coarser mesh, if there is one."""
        if (coarse := coarsened(self.flow)) is None:
            return None
        with stage(f"on {coarse.flow.mesh.n_cells} cells"):
            rough = Solver(coarse.flow)
            for start, effort in rough._rough_starts(closure, weights):
                effort = effort._replace(tolerance=_ROUGH_CHANGE, rough=True)
                result = rough.newton(closure, weights, start, effort)
                if not isinstance(result, Failure):
                    return refined_guess(self.system, rough.system, result, coarse.refine)
        return None

    def _rough_starts(self, closure: Closure, weights: Weights) -> Iterator[tuple[State, Effort]]:
        if (refined := self._from_coarse(closure, weights)) is not None:
            yield refined, _REFINED._replace(steps=25)
        yield first_guess(self.system), COLD._replace(steps=25)
        yield first_guess(self.system, _VISCOUS), COLD._replace(steps=40)
        yield first_guess(self.system), CAUTIOUS._replace(steps=80)

    def _starts(self, closure: Closure, weights: Weights) -> Iterator[tuple[State, Effort]]:
        """From the most promising to the most patient."""
        if self._solved is not None:
            yield self._solved, RESTART
        elif self.flow.start is not None:
            yield self.system.pack(self.flow.start), RESTART
        with meanwhile(partial(self.equations, closure, weights)):
            refined = self._from_coarse(closure, weights)
        if refined is not None:
            yield refined, _REFINED
        yield first_guess(self.system), COLD
        yield first_guess(self.system, _VISCOUS), COLD._replace(steps=COLD.steps // 2 + 1)
        yield first_guess(self.system), CAUTIOUS

    def solve_cold(self, closure: Closure, weights: Weights) -> State:
        """The solution from the last such one or the flow's own start, or else from a guess."""
        self.structure_of(self.reach)  # refuses a mesh that is too large before any work is done
        for start, effort in self._starts(closure, weights):
            result = self.newton(closure, weights, start, effort)
            if not isinstance(result, Failure):
                self._solved = result
                return result
            failure = result
        raise SolverError(
            f"No steady solution was found: {failure.reason}.\n  {_REMEDIES[failure.status]}"
        )
