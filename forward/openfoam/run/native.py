"""The compiled closure inside simpleFoam: one run for each member, on one rank or several."""

import shutil
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.errors import InputError, SolverError
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.openfoam.run.build import build_library, builder
from eddylearn.forward.openfoam.run.runner import log_tail
from eddylearn.forward.openfoam.run.template import CaseTemplate, State, Weights
from eddylearn.forward.openfoam.write import case as case_writer
from eddylearn.forward.openfoam.write.files import write_file
from eddylearn.forward.openfoam.write.native.dictionary import closure_text, write_closure
from eddylearn.forward.openfoam.write.native.library import LIBRARY, LIBRARY_ENTRY, MODEL
from eddylearn.forward.openfoam.write.native.selection import select_model
from eddylearn.forward.openfoam.write.partition import write_partition
from eddylearn.forward.openfoam.write.restart import Vector
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.forward_openfoam import OpenFoamSettings
from eddylearn.forward.support.threads import thread_count


def require_tools(options: OpenFoamSettings) -> None:
    """Find what is missing before anything is solved or compiled."""
    builder(options.source)
    if options.ranks > 1 and shutil.which(options.launcher) is None:
        remedy = "install MPI, or change forward.launcher or forward.ranks"
        raise InputError("MPI was not found.", f"{options.launcher} on the PATH", "none", remedy)


class NativeCoupling(CaseTemplate):
    """For a run of your own: `prepare` a `member_folder`, change what you like, and `run` it."""

    def __init__(
        self, solver: Solver, start: State, source: Path | None, options: OpenFoamSettings
    ) -> None:
        require_tools(options)
        library = build_library(options.source)
        super().__init__(solver, start, source, options)
        self._limit = options.iterations * options.rounds
        self._room = threading.Semaphore(max(1, thread_count() // options.ranks))
        (self._template / MODEL).mkdir()
        shutil.copy(library, self._template / MODEL / LIBRARY)
        select_model(self._template)
        if source is None:
            solution = case_writer.simplec(options.simplec)
            write_file(self._template / "system" / "fvSolution", solution)
        self.set_iterations(self._template, self._limit)
        if options.ranks > 1:
            write_partition(self._template, solver.flow.mesh, options.ranks)
            if failure := self._tool(self._template, options.timeout, "decomposePar"):
                raise SolverError(f"The case cannot be decomposed: {failure.reason}")

    @staticmethod
    def set_iterations(case: Path, iterations: int, every: int | None = None) -> None:
        case_writer.write_control(case, iterations, every, {"libs": (LIBRARY_ENTRY,)})

    def prepare(
        self,
        case: Path,
        closure: Closure,
        weights: Weights,
        vector: Vector,
        lagged: State | None = None,
        *,
        settle: bool = True,
    ) -> None:
        """Without `settle`, the run goes on to its last iteration. Nothing is frozen."""
        self.restart.write(case / "0", vector)
        text = closure_text(
            closure,
            weights,
            self.solver.flow.transport,
            relaxation=self.options.relaxation if closure.alters_equations else 1.0,
            stop_within=self.options.tolerance if settle else 0.0,
        )
        write_closure(case, text)

    def _tool(self, case: Path, timeout: float, name: str, *flags: str) -> Failure | None:
        program = self.runner.installation.solver.with_name(name)
        return self.runner.run(case, timeout, [program, *flags])

    def run(self, case: Path) -> Failure | None:
        """Leaves the last time folder in `case`, however many ranks there are."""
        options = self.options
        if options.ranks == 1:
            return self.runner.run(case, options.timeout)
        solver = self.runner.installation.solver
        parallel: Sequence[str | Path] = [
            *(options.launcher, "-n", str(options.ranks)),
            *(solver, "-parallel"),
        ]
        with self._room:
            deadline = time.monotonic() + options.timeout
            return (
                self._tool(case, options.timeout, "decomposePar", "-fields")
                or self.runner.run(case, deadline - time.monotonic(), parallel)
                or self._tool(case, options.timeout, "reconstructPar", "-latestTime")
            )

    def solve(self, closure: Closure, weights: Weights, start: Vector) -> Vector | Failure:
        with self.member_folder() as case:
            try:
                self.prepare(case, closure, weights, start)
                if failure := self.run(case):
                    return failure
                last = max(int(path.name) for path in case.iterdir() if path.name.isdecimal())
                if not 0 < last < self._limit:
                    reason = f"not converged in {self._limit} iterations; {log_tail(case)}"
                    return Failure(Status.NOT_CONVERGED, reason)
                vector = self.restart.read(case / str(last))
            except (InputError, OSError) as error:
                return Failure(Status.CRASHED, str(error))
        return self.solver.laminarised(self.state(vector)) or vector
