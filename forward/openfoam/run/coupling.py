"""Any closure inside an unmodified simpleFoam, by defect correction.

simpleFoam keeps its stock linear model. Between rounds of iterations, the stock residual less
the closure's is evaluated here and handed over as a source, so that at the fixed point OpenFOAM
solves the closure's equations. Short rounds with a damped turbulence model make that point
attracting, and Anderson mixing of the rounds speeds up the approach.
"""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import InputError
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.openfoam.run.runner import log_tail
from eddylearn.forward.openfoam.run.template import CaseTemplate, State, Weights, cell_values
from eddylearn.forward.openfoam.write import case as case_writer
from eddylearn.forward.openfoam.write.restart import Vector
from eddylearn.forward.openfoam.write.sources import READ_REFERENCE, write_sources
from eddylearn.forward.rans.equations.fields import compiled_fields
from eddylearn.forward.settings.forward_openfoam import OpenFoamSettings as CouplingOptions

__all__ = ["Coupling", "CouplingOptions", "cell_values"]

Point = Float[np.ndarray, " entries_and_unknowns"]

_MEMORY = 12
_MIXING_BELOW = 0.003  # Anderson's linear model is trusted for changes smaller than this
_LONGEST_LEAP = 0.05


class Coupling(CaseTemplate):
    def _has_sources(self, closure: Closure) -> bool:
        """A laminar flow has no use for a closure."""
        return closure.alters_equations and bool(self.variables)

    def prepare(
        self, case: Path, closure: Closure, weights: Weights, vector: Vector, lagged: State
    ) -> None:
        """Set `case` up for a round from `vector`, with sources evaluated at the state `lagged`."""
        flow = self.solver.flow
        system = self.solver.system
        self.restart.write(case / "0", vector)
        case_writer.write_model(
            case, flow.transport, {**flow.coefficients, **closure.constants(weights)}
        )
        sources = None
        if self._has_sources(closure):
            stock = self.solver.residual(Linear(), np.zeros(0), lagged)
            defect = system.table(stock - self.solver.residual(closure, weights, lagged))
            force = np.zeros((len(defect), 3))
            force[:, system.axes] = defect[:, : len(system.axes)]
            if not np.isfinite(defect).all():
                raise FloatingPointError("the closure's sources are not finite")
            rates = dict(zip(self.variables, defect[:, system.logarithms].T, strict=True))
            fields = system.unpack(lagged) | {"U": self.restart.cells(vector)["U"]}
            sources = write_sources(case, flow, fields, force, rates, float(system.speed))
            case_writer.relax(case, dict.fromkeys(rates, self.options.turbulence_relaxation))
        case_writer.write_options(case, flow, sources)
        case_writer.write_control(
            case, self.options.iterations, extra=READ_REFERENCE if sources else None
        )

    def _relaxation(self, closure: Closure, weights: Weights, state: State) -> State:
        """Diffusion that is handed over as a source overshoots by the ratio of the viscosities."""
        if not self._has_sources(closure):
            return np.ones_like(state)
        system = self.solver.system
        nu = self.solver.flow.viscosity
        ours = np.asarray(compiled_fields(system, closure, weights, state).nut)
        stock = np.asarray(compiled_fields(system, Linear(), np.zeros(0), state).nut)
        ratio = (nu + ours) / (nu + stock)
        nearby = np.max(
            [ratio, *(ratio[np.asarray(across)] for across in system.grid.across)], axis=0
        )
        by_cell = np.minimum(self.options.relaxation, 1 / nearby[: system.grid.n_cells])
        return np.append(np.repeat(by_cell, system.n_variables), 1.0)

    def rounds(
        self, case: Path, closure: Closure, weights: Weights, vector: Vector
    ) -> Iterator[tuple[Vector, float] | Failure]:
        """Each round's result with the estimate of its error, until a round fails."""
        deadline = time.monotonic() + self.options.timeout
        size = len(vector)
        norm = np.tile(self.solver.norm_weights, 2)
        # simpleFoam's fields, then the state at which the sources are evaluated.
        point = np.concatenate([vector, self.state(vector)])
        history: list[tuple[Float[np.ndarray, " measures"], Point]] = []

        def measured(point: Point) -> Float[np.ndarray, " measures"]:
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
            point = image
            leap = 0.0
            if len(history) > 1:
                defects, images = (np.diff(column, axis=0) for column in zip(*history, strict=True))
                correction = np.linalg.lstsq(defects.T, defect, rcond=1e-7)[0] @ images
                with np.errstate(over="ignore"):
                    leap = float(np.linalg.norm(measured(image - correction) - measured(image)))
                point = image - correction * min(1.0, _LONGEST_LEAP / (leap + 1e-300))
            yield vector, max(change, leap)

    def solve(self, closure: Closure, weights: Weights, start: Vector) -> Vector | Failure:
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
