"""The OpenFOAM forward model: simpleFoam solves every member."""

import shutil
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import InputError, SolverError
from eddylearn.forward.interface import Failure
from eddylearn.forward.models.flow_model import Anchor, FlowModel, same_weights
from eddylearn.forward.observations.operators.observables import Observable
from eddylearn.forward.openfoam.run.coupling import Coupling
from eddylearn.forward.openfoam.run.installation import find_openfoam
from eddylearn.forward.openfoam.run.native import NativeCoupling, require_tools
from eddylearn.forward.openfoam.run.template import CaseTemplate, State, Weights
from eddylearn.forward.openfoam.write.case import DIMENSIONS, derived_field, write_fields
from eddylearn.forward.openfoam.write.native.dictionary import require_native
from eddylearn.forward.openfoam.write.restart import Vector
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.forward_openfoam import OpenFoamSettings
from eddylearn.forward.support.threads import thread_map

EXPORTED = "openfoam"
_COUPLINGS: dict[str, type[CaseTemplate]] = {"rounds": Coupling, "native": NativeCoupling}


def require_openfoam(options: OpenFoamSettings) -> None:
    """Find what is missing before anything is solved."""
    find_openfoam()
    if options.coupling == "native":
        require_tools(options)


def starting_state(solver: Solver) -> State:
    """The case's stored solution, or else our baseline, which spares simpleFoam a cold start."""
    if solver.flow.start is not None:
        return solver.system.pack(solver.flow.start)
    try:
        return solver.solve_cold(Linear(), np.zeros(0))
    except (InputError, SolverError):  # too large for our solver, or beyond it
        return first_guess(solver.system)


def _replica(flow: Flow, make: Callable[[Solver], FlowModel]) -> FlowModel:
    return make(Solver(flow))


class OpenFoamModel(FlowModel):
    """Its anchors hold simpleFoam's restart vectors, fluxes included.

    Args:
        start: the state that the case is written with.
        source: the user's case, whose conditions and settings are then used.
    """

    def __init__(
        self,
        solver: Solver,
        closure: Closure,
        observable: Observable,
        start: State,
        source: Path | None = None,
        options: OpenFoamSettings | None = None,
    ) -> None:
        super().__init__(solver, closure, observable)
        options = options or OpenFoamSettings()
        # A laminar flow has nothing to compile.
        coupling = options.coupling if solver.system.transport else "rounds"
        if coupling == "native":
            require_native(closure, solver.flow.transport)
        self._remake = partial(OpenFoamModel, start=start, source=source, options=options)
        self.coupling = _COUPLINGS[coupling](solver, start, source, options)

    def recipe(self) -> Callable[[], FlowModel]:
        make = partial(self._remake, closure=self.closure, observable=self.observable)
        return partial(_replica, self.solver.flow, make)

    def close(self) -> None:
        self.coupling.runner.close()

    @cached_property
    def _baseline_vector(self) -> Vector:
        result = self.coupling.solve(Linear(), np.zeros(0), self.coupling.first)
        if isinstance(result, Failure):
            raise SolverError(f"simpleFoam could not solve the baseline: {result.reason}")
        return result

    @property
    def baseline(self) -> State:
        return self.coupling.state(self._baseline_vector)

    def seed_baseline(self, weights: Weights) -> None:
        self.anchors = [Anchor(weights, self._baseline_vector)]

    def _state_of(self, anchor: Anchor) -> State:
        return self.coupling.state(anchor.solution)

    def _solve_from(self, near: Anchor | None, weights: Weights) -> Vector | Failure:
        return self.coupling.solve(
            self.closure, weights, near.solution if near else self._baseline_vector
        )

    def members_from(
        self, anchor: Anchor, weights: Float[np.ndarray, "members weights"]
    ) -> list[State | Failure]:
        def solve(member: Weights) -> State | Failure:
            result = (
                anchor.solution
                if same_weights(member, anchor.weights)
                else self._solve_from(anchor, member)
            )
            return result if isinstance(result, Failure) else self.coupling.state(result)

        return thread_map(solve, weights)

    def export(self, weights: Weights, state: State, folder: Path) -> None:
        """A case at the solution, with the closure's stress, for ParaView."""
        flow = self.solver.flow
        cells = slice(flow.mesh.n_cells)
        solved = (
            anchor.solution for anchor in self.anchors if same_weights(anchor.weights, weights)
        )
        vector = next(solved, self._baseline_vector)
        fields = self.fields(weights, state)
        with self.coupling.member_folder() as case:
            self.coupling.prepare(case, self.closure, weights, vector, state)
            ours = {
                "tau": derived_field(flow, np.asarray(fields.tau)[cells], DIMENSIONS["k"]),
                "nutClosure": derived_field(flow, np.asarray(fields.nut)[cells], DIMENSIONS["nut"]),
            }
            write_fields(case / "0", ours)
            (case / "case.foam").touch()
            stale = shutil.ignore_patterns("processor*")
            shutil.copytree(case, folder / EXPORTED, ignore=stale, dirs_exist_ok=True)
