"""Any closure inside an unmodified simpleFoam, by defect correction.

simpleFoam keeps its stock linear model. Between rounds of iterations, the stock residual less
the closure's is evaluated here and handed over as a source, so that at the fixed point OpenFOAM
solves the closure's equations. Short rounds with a damped turbulence model make that point
attracting, and Anderson mixing of the rounds speeds up the approach.
"""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import InputError, SolverError
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.openfoam.run.runner import Runner, log_tail
from eddylearn.forward.openfoam.write import case as case_writer
from eddylearn.forward.openfoam.write.restart import Restart
from eddylearn.forward.openfoam.write.sources import READ_REFERENCE, write_sources
from eddylearn.forward.rans.equations.fields import compiled_fields
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.support.options import check_options

_MEMORY = 12
_MIXING_BELOW = 0.003  # Anderson's linear model is trusted for changes smaller than this
_LONGEST_LEAP = 0.05


@dataclass(frozen=True, kw_only=True)
class CouplingOptions:
    """
    Attributes:
        iterations: of simpleFoam in a round.
        rounds: after which a member counts as not converged.
        tolerance: on a round's relative change, and on the mixing's estimate of what remains.
        relaxation: of the sources; it is lowered where the closure is far more viscous than stock.
        turbulence_relaxation: OpenFOAM's factor for k and epsilon or omega while there are sources.
            If they settle to the frozen sources within a round, the rounds drift apart.
        timeout: in seconds, for all rounds of one member.
        scratch: where the members' folders are made; by default the system's temporary folder.
    """

    iterations: int = 40
    rounds: int = 300
    tolerance: float = 1e-5
    relaxation: float = 0.7
    turbulence_relaxation: float = 0.5
    timeout: float = 3600.0
    scratch: str | None = None

    def __post_init__(self) -> None:
        check_options("forward", vars(self))


def cell_values(solver: Solver, state: np.ndarray) -> dict[str, np.ndarray]:
    """The fields that a case starts from."""
    system, cells = solver.system, slice(solver.flow.mesh.n_cells)
    assert system.transport is not None
    fields = compiled_fields(system, Linear(), np.zeros(0), state)._asdict()
    values = {name: np.asarray(fields[name])[cells] for name in ("U", "p", "k", "nut")}
    return values | {system.transport.second: np.exp(system.table(state)[:, -1])}


class Coupling:
    """One case's template, from which each member gets a short-lived folder.

    `solver` only evaluates residuals here: it solves nothing.
    """

    def __init__(
        self, solver: Solver, start: np.ndarray, source: Path | None, options: CouplingOptions
    ) -> None:
        assert solver.system.transport is not None
        self.solver, self.options, self.second = solver, options, solver.system.transport.second
        self.runner = Runner(options.scratch)
        self._template = self.runner.root / "template"
        case_writer.write_case(self._template, solver.flow, cell_values(solver, start), source)
        with self.member_folder() as case:
            case_writer.write_control(case, 1)
            if failure := self.runner.run(case, options.timeout):
                raise SolverError(f"simpleFoam cannot run this case: {failure.reason}")
            self.restart = Restart(case / "1", solver.flow.mesh, self.second)
            self.first = self.restart.read(case / "1")

    @contextmanager
    def member_folder(self) -> Iterator[Path]:
        case = Path(tempfile.mkdtemp(prefix="member", dir=self.runner.root))
        try:
            shutil.copytree(self._template, case, dirs_exist_ok=True)
            yield case
        finally:
            shutil.rmtree(case, ignore_errors=True)

    def state(self, vector: np.ndarray) -> np.ndarray:
        return self.solver.system.pack(self.restart.cells(vector))

    def prepare(
        self,
        case: Path,
        closure: Closure,
        weights: np.ndarray,
        vector: np.ndarray,
        lagged: np.ndarray,
    ) -> None:
        """Set `case` up for a round from `vector`, with sources evaluated at the state `lagged`."""
        flow, system = self.solver.flow, self.solver.system
        self.restart.write(case / "0", vector)
        case_writer.write_model(
            case, flow.transport, {**flow.coefficients, **closure.constants(weights)}
        )
        sources = None
        if not isinstance(closure, Linear):
            stock = self.solver.residual(Linear(), np.zeros(0), lagged)
            defect = system.table(stock - self.solver.residual(closure, weights, lagged))
            force = np.zeros((len(defect), 3))
            force[:, system.axes] = defect[:, : len(system.axes)]
            if not np.isfinite(defect).all():
                raise FloatingPointError("the closure's sources are not finite")
            rates = {"k": defect[:, -2], self.second: defect[:, -1]}
            k, second = np.exp(system.table(lagged)[:, -2:].T)
            fields = {"U": self.restart.cells(vector)["U"], "k": k, self.second: second}
            sources = write_sources(case, flow, fields, force, rates, float(system.speed))
            case_writer.relax(case, dict.fromkeys(rates, self.options.turbulence_relaxation))
        case_writer.write_options(case, flow, sources)
        case_writer.write_control(
            case, self.options.iterations, extra=READ_REFERENCE if sources else None
        )

    def _relaxation(self, closure: Closure, weights: np.ndarray, state: np.ndarray) -> np.ndarray:
        """Diffusion that is handed over as a source overshoots by the ratio of the viscosities."""
        if isinstance(closure, Linear):
            return np.ones_like(state)
        system, nu = self.solver.system, self.solver.flow.viscosity
        ours = np.asarray(compiled_fields(system, closure, weights, state).nut)
        stock = np.asarray(compiled_fields(system, Linear(), np.zeros(0), state).nut)
        ratio = (nu + ours) / (nu + stock)
        nearby = np.max(
            [ratio, *(ratio[np.asarray(across)] for across in system.grid.across)], axis=0
        )
        by_cell = np.minimum(self.options.relaxation, 1 / nearby[: system.grid.n_cells])
        return np.append(np.repeat(by_cell, system.n_variables), 1.0)

    def rounds(
        self, case: Path, closure: Closure, weights: np.ndarray, vector: np.ndarray
    ) -> Iterator[tuple[np.ndarray, float] | Failure]:
        """Each round's result with the estimate of its error, until a round fails."""
        deadline, size = time.monotonic() + self.options.timeout, len(vector)
        norm = np.tile(self.solver.norm_weights, 2)
        # simpleFoam's fields, then the state at which the sources are evaluated.
        point = np.concatenate([vector, self.state(vector)])
        history: list[tuple[np.ndarray, np.ndarray]] = []

        def measured(point: np.ndarray) -> np.ndarray:
            return np.concatenate([self.state(point[:size]), point[size:]]) * norm

        while True:
            written = case / str(self.options.iterations)
            try:
                self.prepare(case, closure, weights, point[:size], point[size:])
                if failure := self.runner.run(case, deadline - time.monotonic()):
                    yield failure
                    return
                vector = self.restart.read(written)
            except (FloatingPointError, InputError, OSError) as error:
                yield Failure(
                    Status.NOT_FINITE if isinstance(error, FloatingPointError) else Status.CRASHED,
                    str(error),
                )
                return
            shutil.rmtree(written, ignore_errors=True)
            relaxation = self._relaxation(closure, weights, point[size:])
            image = np.concatenate(
                [vector, point[size:] + relaxation * (self.state(vector) - point[size:])]
            )
            defect = measured(image) - measured(point)
            change = float(np.linalg.norm(defect))
            history = [*history[-_MEMORY:], (defect, image)] if change < _MIXING_BELOW else []
            point, leap = image, 0.0
            if len(history) > 1:
                defects, images = (np.diff(column, axis=0) for column in zip(*history, strict=True))
                correction = np.linalg.lstsq(defects.T, defect, rcond=1e-7)[0] @ images
                with np.errstate(over="ignore"):
                    leap = float(np.linalg.norm(measured(image - correction) - measured(image)))
                point = image - correction * min(1.0, _LONGEST_LEAP / (leap + 1e-300))
            yield vector, max(change, leap)

    def solve(
        self, closure: Closure, weights: np.ndarray, start: np.ndarray
    ) -> np.ndarray | Failure:
        """The restart vector at which two rounds in a row meet the tolerance."""
        with self.member_folder() as case:
            errors = [np.inf]
            for result in self.rounds(case, closure, weights, start):
                if isinstance(result, Failure):
                    return result
                errors.append(result[1])
                if max(errors[-2:]) < self.options.tolerance:
                    return self.solver.laminarised(self.state(result[0])) or result[0]
                if len(errors) > self.options.rounds:
                    break
            reason = f"not converged in {len(errors) - 1} rounds (last change {errors[-1]:.1e})"
            return Failure(Status.NOT_CONVERGED, f"{reason}; {log_tail(case)}")
