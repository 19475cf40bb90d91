"""What both couplings share: one case's template, from which each member gets a folder."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Failure
from eddylearn.forward.openfoam.run.runner import Runner
from eddylearn.forward.openfoam.write import case as case_writer
from eddylearn.forward.openfoam.write.restart import Restart, Vector
from eddylearn.forward.rans.equations.fields import compiled_fields
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.forward_openfoam import OpenFoamSettings

State = Float[np.ndarray, " unknowns"]
Weights = Float[np.ndarray, " weights"]


def cell_values(solver: Solver, state: State) -> dict[str, Float[np.ndarray, "cells ..."]]:
    """The fields that a case starts from."""
    if solver.system.transport is None:
        return solver.system.unpack(np.asarray(state))
    fields = compiled_fields(solver.system, Linear(), np.zeros(0), state)
    nut = np.asarray(fields.nut)[: solver.flow.mesh.n_cells]
    return solver.system.unpack(np.asarray(state)) | {"nut": nut}


class CaseTemplate:
    """`solver` only describes the flow and evaluates residuals here: it solves nothing.

    Attributes:
        first: the restart vector after one iteration of the stock model from `start`.
    """

    def __init__(
        self, solver: Solver, start: State, source: Path | None, options: OpenFoamSettings
    ) -> None:
        self.solver = solver
        self.options = options
        self.variables = solver.system.names
        self.runner = Runner(options.scratch)
        self._template = self.runner.root / "template"
        case_writer.write_case(self._template, solver.flow, cell_values(solver, start), source)
        with self.member_folder() as case:
            case_writer.write_control(case, 1)
            if failure := self.runner.run(case, options.timeout):
                raise SolverError(f"simpleFoam cannot run this case: {failure.reason}")
            self.restart = Restart(case / "1", solver.flow.mesh, self.variables)
            self.first = self.restart.read(case / "1")

    @contextmanager
    def member_folder(self) -> Iterator[Path]:
        case = Path(tempfile.mkdtemp(prefix="member", dir=self.runner.root))
        try:
            shutil.copytree(self._template, case, dirs_exist_ok=True)
            yield case
        finally:
            shutil.rmtree(case, ignore_errors=True)

    def state(self, vector: Vector) -> State:
        return self.solver.system.pack(self.restart.cells(vector))

    def prepare(
        self, case: Path, closure: Closure, weights: Weights, vector: Vector, lagged: State
    ) -> None:
        """Set a member's folder up to run from `vector`; anything frozen is taken at `lagged`."""
        raise NotImplementedError

    def solve(self, closure: Closure, weights: Weights, start: Vector) -> Vector | Failure:
        """The restart vector of the steady flow."""
        raise NotImplementedError
