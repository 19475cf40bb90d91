"""One flow solved with one closure, with all that is reported about it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from eddylearn.experiments.outputs.scores import errors, unrealisable_share
from eddylearn.experiments.setup.assembly import Part
from eddylearn.forward.closure.base import Features
from eddylearn.forward.closure.bases import invariants
from eddylearn.forward.closure.storage import Model
from eddylearn.forward.closure.tbnn import TBNN
from eddylearn.forward.errors import SolverError
from eddylearn.forward.observations.operators.observables import Custom
from eddylearn.forward.rans.equations.fields import Fields, cell_features

Z_95 = 1.96
_RANGE_MARGIN = 0.02  # of an input's range


class Spread(NamedTuple):
    """Standard deviations over the ensemble, on the nodes."""

    U: np.ndarray
    tau: np.ndarray
    members: int


def _banded(fields: Fields) -> jax.Array:
    return jnp.concatenate([fields.U, fields.tau], axis=1)


def propagate(part: Part, model: Model) -> Spread | None:
    """The ensemble's spread in the fields, linearised about the model's weights.

    A network's posterior samples are far apart along directions that only cancel to first order,
    so solving them where they stand would measure that curvature instead.
    """
    if len(model.ensemble) < 3:
        return None
    departures = model.ensemble - model.ensemble.mean(axis=0)
    nodes = part.model.system.grid.n_nodes
    fields = Custom(_banded, 9 * nodes, in_jax=True)
    try:
        responses = part.model.responses(model.weights, departures, fields)
    except SolverError:  # the solution itself is still worth reporting
        return None
    if len(responses) < 3:
        return None
    deviations = responses.std(axis=0, ddof=1).reshape(nodes, 9)
    return Spread(deviations[:, :3], deviations[:, 3:], len(responses))


def _largest_theta1(local: Features) -> float:
    return float(np.max(invariants(local.strain, local.rotation, 1)[0]))


@dataclass(frozen=True, eq=False)
class Solution:
    part: Part
    model: Model
    state: np.ndarray
    spread: Spread | None = None

    @cached_property
    def fields(self) -> Fields:
        return self.part.model.fields(self.model.weights, self.state)

    @cached_property
    def features(self) -> Features:
        return jax.device_get(cell_features(self.part.model.system, self.state)[0])

    def _coverage(self) -> dict[str, float]:
        """The share of the true velocity components in unobserved cells that the band holds."""
        case = self.part.case
        if self.spread is None or case.truth is None or case.truth.U is None:
            return {}
        unobserved = np.ones(len(case.truth.U), bool)
        for series in case.series:
            if series.quantity.startswith("U") and series.points is not None:
                unobserved[case.prober.at_points(series.points).nodes[:, 0]] = False
        cells = np.ix_(np.flatnonzero(unobserved), np.array(case.solver.system.axes))
        inside = np.abs(self.fields.U[cells] - case.truth.U[cells]) <= Z_95 * self.spread.U[cells]
        return {"coverage": float(inside.mean())} if inside.size else {}

    def beyond_training(self) -> dict[str, np.ndarray]:
        """For each input of a network, the cells in which it is outside the range of training."""
        closure = self.model.closure
        if not isinstance(closure, TBNN):
            return {}
        low, high = self.model.seen_range
        inputs, margin = np.asarray(closure.raw_inputs(self.features)), _RANGE_MARGIN * (high - low)
        outside = (inputs < low - margin) | (inputs > high + margin)
        return dict(zip(closure.architecture.inputs, outside.T, strict=True))

    def warnings(self) -> list[str]:
        found, flow = [], self.part.case.solver.flow
        for name, outside in self.beyond_training().items():
            if outside.any():
                low, high = (
                    flow.mesh.centres[outside].min(axis=0),
                    flow.mesh.centres[outside].max(axis=0),
                )
                box = ", ".join(
                    f"{a} {lo:.3g} to {hi:.3g}" for a, lo, hi in zip("xyz", low, high, strict=True)
                )
                found.append(
                    f"The input {name} leaves the training range in {outside.sum()} cells, "
                    f"within {box}."
                )
        if self.model.transport and flow.transport not in self.model.transport:
            trained = ", ".join(self.model.transport)
            found.append(
                f"The model was trained with {trained}, and this case uses {flow.transport}."
            )
        return found

    def summary(self) -> dict[str, Any]:
        case, beyond = self.part.case, list(self.beyond_training().values())
        baseline = cell_features(self.part.model.system, self.part.model.baseline)[0]
        return {
            "errors": errors(case, self.fields),
            "baseline_errors": errors(case, self.part.baseline_fields),
            "unrealisable": unrealisable_share(case, self.fields),
            "max_theta1": _largest_theta1(self.features),
            "baseline_max_theta1": _largest_theta1(jax.device_get(baseline)),
            "outside_training_range": float(np.mean(np.any(beyond, axis=0))) if beyond else 0.0,
            **self._coverage(),
        }
