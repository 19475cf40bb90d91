"""One flow solved with one closure, with all that is reported about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import jax
import numpy as np
from jaxtyping import Bool, Float

from eddylearn.experiments.outputs.bands import Z_95, Discrepancy, Spread, calibrate, widened
from eddylearn.experiments.outputs.held_out import HeldOut
from eddylearn.experiments.outputs.run_folder import Record
from eddylearn.experiments.outputs.scores import errors, unrealisable_share
from eddylearn.experiments.setup.forward_model import Part
from eddylearn.forward.closure.base import Closure, Coefficients, Features, Weights
from eddylearn.forward.closure.bases import invariants
from eddylearn.forward.closure.storage import Model
from eddylearn.forward.errors import SolverError
from eddylearn.forward.observations.operators.observables import Custom
from eddylearn.forward.rans.equations.fields import Fields, cell_features, velocity_and_stress
from eddylearn.forward.rans.equations.posedness import tangent_viscosity
from eddylearn.forward.support.compilation import compiled

_RANGE_MARGIN = 0.02  # of an input's range


def propagate(part: Part, model: Model) -> Spread | None:
    """The ensemble's spread in the fields, linearised about the model's weights.

    A network's posterior samples are far apart along directions that only cancel to first order,
    so solving them where they stand would measure that curvature instead.
    """
    if len(model.ensemble) < 3:
        return None
    departures = model.ensemble - model.ensemble.mean(axis=0)
    nodes = part.model.system.grid.n_nodes
    fields = Custom(velocity_and_stress, 9 * nodes, in_jax=True)
    try:
        responses = part.model.responses(model.weights, departures, fields)
    except SolverError:  # the solution itself is still worth reporting
        return None
    if len(responses) < 3:
        return None
    deviations = responses.std(axis=0, ddof=1).reshape(nodes, 9)
    return Spread(deviations[:, :3], deviations[:, 3:], len(responses))


def _two_invariants(local: Features) -> Float[np.ndarray, "cells 2"]:
    return np.column_stack(invariants(local.strain, local.rotation, 2))


@compiled
def coefficients_of(closure: Closure, weights: Weights, local: Features) -> Coefficients:
    return closure(weights, local)


@dataclass(frozen=True, eq=False)
class Solution:
    """`held_out` is a training's validation, or the reason why it has none."""

    part: Part
    model: Model
    state: Float[np.ndarray, " unknowns"]
    spread: Spread | None = None
    held_out: HeldOut | str | None = None

    @cached_property
    def fields(self) -> Fields:
        return self.part.model.fields(self.model.weights, self.state)

    @property
    def turbulent(self) -> bool:
        return self.part.model.system.transport is not None

    @cached_property
    def ill_posed(self) -> Bool[np.ndarray, " cells"]:
        """Where some short wave feels a negative viscosity."""
        system = self.part.model.system
        closure = self.model.closure
        if not closure.alters_equations:
            return np.zeros(system.grid.n_cells, bool)
        return tangent_viscosity(system, closure, self.model.weights, self.state) < 0

    @cached_property
    def features(self) -> Features:
        return jax.device_get(cell_features(self.part.model.system, self.state)[0])

    @cached_property
    def coefficients(self) -> Coefficients:
        return jax.device_get(
            coefficients_of(self.model.closure, self.model.weights, self.features)
        )

    @cached_property
    def invariants(self) -> dict[str, Float[np.ndarray, "cells 2"]]:
        """theta_1 and theta_2 of the model, the baseline and any true velocity.

        The truth has no time scale of its own, and takes the baseline's, as in the paper.
        """
        system = self.part.model.system
        truth = self.part.case.truth
        states = {"baseline": self.part.model.baseline}
        if truth is not None and truth.U is not None:
            states["truth"] = system.pack(system.unpack(states["baseline"]) | {"U": truth.U})
        local = {name: jax.device_get(cell_features(system, s)[0]) for name, s in states.items()}
        local["model"] = self.features
        return {name: _two_invariants(own) for name, own in local.items()}

    def with_discrepancy(self, discrepancy: Discrepancy | None = None) -> "Solution":
        """With the error of the closure's form in its bands; by default, as its hold-out shows."""
        if self.spread is None:
            return self
        flows = self.fields, self.part.baseline_fields
        if discrepancy is None and isinstance(self.held_out, HeldOut):
            discrepancy = calibrate(self.spread, *flows, self.held_out)
        return replace(self, spread=widened(self.spread, *flows, discrepancy or {}))

    def _coverage(self) -> dict[str, float]:
        """The share of the true velocity components in unobserved cells that the band holds.

        Its width is the mean half-width there, over the r.m.s. error.
        """
        case = self.part.case
        if self.spread is None or case.truth is None or case.truth.U is None:
            return {}
        unobserved = np.ones(len(case.truth.U), bool)
        for series in case.series:
            if series.quantity.startswith("U") and series.points is not None:
                unobserved[case.prober.at_points(series.points).nodes[:, 0]] = False
        cells = np.ix_(np.flatnonzero(unobserved), np.array(case.solver.system.axes))
        distances = np.abs(self.fields.U[cells] - case.truth.U[cells])
        half_widths = Z_95 * self.spread.U[cells]
        if not distances.any():
            return {}
        return {
            "coverage": float(np.mean(distances <= half_widths)),
            "band_width": float(half_widths.mean() / np.sqrt(np.mean(distances**2))),
        }

    def beyond_training(self) -> dict[str, Bool[np.ndarray, " cells"]]:
        """For each input of a closure, the cells in which it is outside the range of training."""
        closure = self.model.closure
        if not closure.input_names:
            return {}
        low, high = self.model.seen_range
        inputs = np.asarray(closure.inputs(self.features))
        margin = _RANGE_MARGIN * (high - low)
        outside = (inputs < low - margin) | (inputs > high + margin)
        return dict(zip(closure.input_names, outside.T, strict=True))

    def _where(self, cells: Bool[np.ndarray, " cells"]) -> str:
        centres = self.part.case.solver.flow.mesh.centres[cells]
        spans = zip("xyz", centres.min(axis=0), centres.max(axis=0), strict=True)
        box = ", ".join(f"{axis} {low:.3g} to {high:.3g}" for axis, low, high in spans)
        return f"in {cells.sum()} cells ({100 * cells.mean():.2g}%), within {box}"

    def warnings(self) -> list[str]:
        found = [
            f"The input {name} leaves the training range {self._where(outside)}."
            for name, outside in self.beyond_training().items()
            if outside.any()
        ]
        if self.ill_posed.any():
            found.append(
                f"The tangent viscosity is negative {self._where(self.ill_posed)}. The equations "
                "are ill posed there, and finer meshes may not converge; network=well_posed "
                "cannot do this."
            )
        if self.spread and "U" not in (self.spread.discrepancy or {}):
            found.append(
                "The bands hold only the uncertainty of the weights, and are too narrow: the error "
                "of the closure's form is calibrated on held-out velocities, and there are none."
            )
        transport = self.part.case.solver.flow.transport
        if self.model.transport and transport not in self.model.transport:
            trained = ", ".join(self.model.transport)
            found.append(f"The model was trained with {trained}, and this case uses {transport}.")
        return found

    def _strain(self) -> dict[str, float]:
        if not self.turbulent:
            return {}
        return {
            f"{name}_max_theta1".removeprefix("model_"): float(theta[:, 0].max())
            for name, theta in self.invariants.items()
        }

    def _validation(self) -> Record:
        if isinstance(self.held_out, HeldOut):
            return {"hold_out": self.held_out.summary()}
        return {"hold_out": {"reason": self.held_out}} if self.held_out else {}

    def summary(self) -> Record:
        case = self.part.case
        beyond = list(self.beyond_training().values())
        return {
            **self._validation(),
            "errors": errors(case, self.fields),
            "baseline_errors": errors(case, self.part.baseline_fields),
            "unrealisable": unrealisable_share(case, self.fields),
            "ill_posed": float(self.ill_posed.mean()),
            **self._strain(),
            "outside_training_range": float(np.mean(np.any(beyond, axis=0))) if beyond else 0.0,
            **self._coverage(),
            **({"discrepancy": self.spread.discrepancy or {}} if self.spread else {}),
        }
