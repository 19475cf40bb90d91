"""The OpenFOAM forward model: simpleFoam solves every member."""

import shutil
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import InputError, SolverError
from eddylearn.forward.interface import Failure
from eddylearn.forward.models.flow_model import Anchor, FlowModel, same_weights
from eddylearn.forward.observations.operators.observables import Observable
from eddylearn.forward.openfoam.run.coupling import Coupling, CouplingOptions
from eddylearn.forward.openfoam.write.case import DIMENSIONS, derived_field, write_fields
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.support.threads import thread_map

EXPORTED = "openfoam"


def starting_state(solver: Solver) -> np.ndarray:
    """The case's stored solution, or else our baseline, which spares simpleFoam a cold start."""
    if solver.flow.start is not None:
        return solver.system.pack(solver.flow.start)
    try:
        return solver.solve_cold(Linear(), np.zeros(0))
    except (InputError, SolverError):  # too large for our solver, or beyond it
        return first_guess(solver.system)


def _replica(flow: Flow, *arguments: Any) -> "OpenFoamModel":
    return OpenFoamModel(Solver(flow), *arguments)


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
        start: np.ndarray,
        source: Path | None = None,
        options: CouplingOptions | None = None,
    ) -> None:
        super().__init__(solver, closure, observable)
        self._arguments = start, source, options or CouplingOptions()
        self.coupling = Coupling(solver, *self._arguments)

    def recipe(self) -> Callable[[], FlowModel]:
        return partial(_replica, self.solver.flow, self.closure, self.observable, *self._arguments)

    def close(self) -> None:
        self.coupling.runner.close()

    @cached_property
    def _baseline_vector(self) -> np.ndarray:
        result = self.coupling.solve(Linear(), np.zeros(0), self.coupling.first)
        if isinstance(result, Failure):
            raise SolverError(f"simpleFoam could not solve the baseline: {result.reason}")
        return result

    @property
    def baseline(self) -> np.ndarray:
        return self.coupling.state(self._baseline_vector)

    def seed_baseline(self, weights: np.ndarray) -> None:
        self.anchors = [Anchor(weights, self._baseline_vector)]

    def _state_of(self, anchor: Anchor) -> np.ndarray:
        return self.coupling.state(anchor.solution)

    def _solve_from(self, near: Anchor | None, weights: np.ndarray) -> np.ndarray | Failure:
        return self.coupling.solve(
            self.closure, weights, near.solution if near else self._baseline_vector
        )

    def members_from(self, anchor: Anchor, weights: np.ndarray) -> list[np.ndarray | Failure]:
        def solve(member: np.ndarray) -> np.ndarray | Failure:
            result = (
                anchor.solution
                if same_weights(member, anchor.weights)
                else self._solve_from(anchor, member)
            )
            return result if isinstance(result, Failure) else self.coupling.state(result)

        return thread_map(solve, weights)

    def export(self, weights: np.ndarray, state: np.ndarray, folder: Path) -> None:
        """A case at the solution, with the closure's stress and frozen sources, for ParaView."""
        flow, cells = self.solver.flow, slice(self.solver.flow.mesh.n_cells)
        solved = (
            anchor.solution for anchor in self.anchors if same_weights(anchor.weights, weights)
        )
        vector, fields = next(solved, self._baseline_vector), self.fields(weights, state)
        with self.coupling.member_folder() as case:
            self.coupling.prepare(case, self.closure, weights, vector, state)
            ours = {
                "tau": derived_field(flow, fields.tau[cells], DIMENSIONS["k"]),
                "nutClosure": derived_field(flow, fields.nut[cells], DIMENSIONS["nut"]),
            }
            write_fields(case / "0", ours)
            (case / "case.foam").touch()
            shutil.copytree(case, folder / EXPORTED, dirs_exist_ok=True)
