"""What forward models of a flow share, whichever solver finds the state."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import (
    Closure,
    Features,
    departure_bend,
    departure_metric,
    departures,
)
from eddylearn.forward.errors import InputError, SolverError
from eddylearn.forward.interface import (
    Bend,
    ClosureOutput,
    Evaluation,
    Failure,
    Members,
    Prediction,
    Predictions,
    Snapshot,
    Status,
    StepMeasure,
    StepMetric,
    Weights,
)
from eddylearn.forward.observations.operators.observables import Observable
from eddylearn.forward.rans.discrete import State
from eddylearn.forward.rans.equations.fields import (
    Fields,
    cell_features,
    closure_output,
    compiled_fields,
    node_fields,
)
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.support.compilation import compiled
from eddylearn.forward.support.profile import timed
from eddylearn.forward.support.threads import thread_map

_MEASURED_CELLS = 2000
_LINEAR_CHANGE = 0.01  # of the closure, within which a flow responds linearly
_ANCHORS = 8  # enough to return to the last accepted step after rejected ones

Traced = Float[jax.Array, " _"]
Solved = Float[np.ndarray, " entries"]  # a flow in its solver's own form
Results = list[Float[np.ndarray, " _"] | Failure]  # states or predictions


def observe(
    system: System, closure: Closure, observable: Observable, weights: Traced, state: Traced
) -> Traced:
    return observable(node_fields(system, closure, weights, state))


_observe = compiled(observe)


def _change_in_terms(
    closure: Closure, local: Features, before: Weights, after: Weights
) -> Float[jax.Array, ""]:
    """The change in each term of b relative to the linear term, near its largest over the cells."""
    squares = jnp.sum(departures(closure, local, before, after) ** 2, axis=0)
    return jnp.mean(squares**4) ** (1 / 8)


_change = compiled(_change_in_terms)


class Anchor(NamedTuple):
    """A solved flow, in its solver's own form, kept as a warm start."""

    weights: Weights
    solution: Solved


def same_weights(first: Weights, second: Weights) -> bool:
    """Up to the rounding of a mean."""
    return bool(np.abs(first - second).max(initial=0.0) <= 1e-12)


class FlowModel:
    """Weights -> state -> fields -> predictions.

    The mean of a batch is solved first, from the nearest anchor, and the members from the mean.

    Attributes:
        remote: if set, it is called in place of `predict_members`.
    """

    def __init__(self, solver: Solver, closure: Closure, observable: Observable) -> None:
        self.solver = solver
        self.system = solver.system
        self.closure = closure
        self.observable = jax.device_put(observable)
        self.anchors: list[Anchor] = []
        self.remote: Callable[[Anchor, Members], Results] | None = None
        self._last_failure: tuple[Weights, Failure] | None = None

    @property
    def baseline(self) -> State:
        """The state under the transport model's own eddy viscosity."""
        raise NotImplementedError

    def seed_baseline(self, weights: Weights) -> None:
        """Declare that `weights` are the baseline model, so that they need no solve."""
        raise NotImplementedError

    def _solve_from(self, near: Anchor | None, weights: Weights) -> Solved | Failure:
        """A new anchor's solution, from the baseline if there is none `near`."""
        raise NotImplementedError

    def _insist(self, near: Anchor | None, weights: Weights) -> Solved | Failure:
        """Like `_solve_from`, by every means that the solver has."""
        return self._solve_from(near, weights)

    def _state_of(self, anchor: Anchor) -> State:
        return anchor.solution

    def members_from(self, anchor: Anchor, weights: Members) -> Results:
        """The state of each row of weights."""
        raise NotImplementedError

    def recipe(self) -> Callable[[], "FlowModel"]:
        """A picklable way to make this model again in another process."""
        raise NotImplementedError

    def close(self) -> None:
        """Release any folders and processes."""

    def release(self) -> None:
        """Free whatever memory can be made again from the anchors."""

    def _nearest(self, weights: Weights) -> Anchor | None:
        if not self.anchors:
            return None
        anchor = min(self.anchors, key=lambda kept: float(np.sum((kept.weights - weights) ** 2)))
        self.anchors = [kept for kept in self.anchors if kept is not anchor] + [anchor]
        return anchor

    def anchor_at(self, weights: Weights) -> Anchor | Failure:
        if self._last_failure and same_weights(self._last_failure[0], weights):
            return self._last_failure[1]
        return self._anchor_by(self._solve_from, weights)

    def settle(self, weights: Weights) -> Anchor | Failure:
        """`anchor_at` for weights that are needed, however far they are from the last ones."""
        self._last_failure = None
        return self._anchor_by(self._insist, weights)

    def _anchor_by(
        self,
        solve: Callable[[Anchor | None, Weights], Solved | Failure],
        weights: Weights,
    ) -> Anchor | Failure:
        near = self._nearest(weights)
        if near and same_weights(near.weights, weights):
            return near
        result = solve(near, weights)
        if isinstance(result, Failure):
            # A crash may be the machine's doing, and so is worth another try.
            self._last_failure = (
                None if result.status is Status.CRASHED else (weights.copy(), result)
            )
            return result
        self.anchors = [*self.anchors[1 - _ANCHORS :], Anchor(weights.copy(), result)]
        return self.anchors[-1]

    def _about_mean(self, weights: Members, solve: Callable[[Anchor, Members], Results]) -> Results:
        results: Results = [Failure(Status.NOT_FINITE, "the weights have NaN or infinity")] * len(
            weights
        )
        if len(finite := np.flatnonzero(np.isfinite(weights).all(axis=1))):
            anchor = self.anchor_at(mean := weights[finite].mean(axis=0))
            if isinstance(anchor, Failure) and len(finite) > 1:
                anchor = self._nearest(mean) or anchor  # one wild member must not fail the others
            solved = (
                [anchor] * len(finite)
                if isinstance(anchor, Failure)
                else solve(anchor, weights[finite])
            )
            for index, result in zip(finite, solved, strict=True):
                results[index] = result
        return results

    def _states_from(self, anchor: Anchor, weights: Members) -> Results:
        if len(weights) == 1 and same_weights(anchor.weights, weights[0]):
            return [self._state_of(anchor)]
        return self.members_from(anchor, weights)

    def states(self, weights: Members) -> Results:
        """The converged state for each row of weights."""
        return self._about_mean(weights, self._states_from)

    def state(self, weights: Weights) -> State:
        """The state for one weight vector that is needed, not merely tried."""
        (result,) = self.states(np.asarray(weights, float)[None])
        if isinstance(result, Failure):
            raise SolverError(f"The flow could not be solved with this closure: {result.reason}.")
        return result

    def supports(self, capability: type) -> bool:
        calibrates = bool(self.closure.constants(np.zeros(self.closure.n_weights)))
        return capability not in (StepMeasure, StepMetric) or not calibrates

    def fields(self, weights: Weights, state: State | None = None) -> Fields:
        state = self.state(weights) if state is None else state
        return jax.device_get(compiled_fields(self.system, self.closure, weights, state))

    def responses(
        self, weights: Weights, departures: Members, observable: Observable
    ) -> Predictions:
        """The linear change in `observable` for each departure from `weights` that can be solved.

        The departures are drawn in, solved, and their effects scaled back up.
        """
        shrink = 1.0
        while self.supports(StepMeasure) and shrink > 1e-6:
            changes = [self.change(weights, weights + shrink * row) for row in departures[:8]]
            if np.median(changes) <= _LINEAR_CHANGE:
                break
            shrink /= 2
        centre = observable(self.fields(weights))
        members = weights + shrink * departures
        solved = [
            observable(self.fields(member, state)) - centre
            for member, state in zip(members, self.states(members), strict=True)
            if isinstance(state, np.ndarray)
        ]
        return np.array(solved) / shrink

    def export(self, weights: Weights, state: State, folder: Path) -> None:
        """Leave the solver's own files for this solution in `folder`, if it has any."""

    def predict(self, weights: Weights, state: State | Failure) -> Prediction | Failure:
        if isinstance(state, Failure):
            return state
        with timed("observations"):
            if not self.observable.traceable:
                try:
                    return np.asarray(self.observable(self.fields(weights, state)))
                except Exception as error:  # a user's own function
                    return Failure(Status.CRASHED, f"an observation failed: {error!r}")
            return np.asarray(_observe(self.system, self.closure, self.observable, weights, state))

    def _states_to_observe(self, anchor: Anchor, weights: Members) -> Results:
        """As `_states_from`, but they need only be good enough for their spread."""
        return self._states_from(anchor, weights)

    def predict_members(self, anchor: Anchor, weights: Members) -> Results:
        pairs = zip(weights, self._states_to_observe(anchor, weights), strict=True)
        return thread_map(lambda pair: self.predict(*pair), pairs)

    def evaluate(self, weights: Members) -> Evaluation:
        members = np.asarray(weights, float)
        if members.ndim != 2 or not len(members) or members.shape[1] != self.closure.n_weights:
            expected = f"shape (members, {self.closure.n_weights})"
            raise InputError(
                "The weights do not fit the closure.", expected, str(members.shape), "reshape them"
            )
        solve = self.remote if self.remote and len(members) > 1 else self.predict_members
        return Evaluation.collect(self._about_mean(members, solve), self.observable.size)

    def snapshot(self) -> Snapshot:
        return {
            "weights": np.array([anchor.weights for anchor in self.anchors]),
            "solutions": np.array([anchor.solution for anchor in self.anchors]),
        }

    def restore(self, snapshot: Snapshot) -> None:
        self.anchors = list(map(Anchor, snapshot["weights"], snapshot["solutions"]))
        self._last_failure = None

    def frozen_closure(self, weights: Weights) -> Callable[[Traced], ClosureOutput]:
        local, k = cell_features(self.system, self.state(weights))
        return jax.tree_util.Partial(closure_output, self.closure, local, k)

    @cached_property
    def _sampled_features(self) -> Features:
        local = jax.device_get(cell_features(self.system, self.baseline)[0])
        cells = np.random.default_rng(0).permutation(self.system.grid.n_cells)[:_MEASURED_CELLS]
        return jax.device_put(jax.tree.map(lambda value: value[cells], local))

    def change(self, before: Weights, after: Weights) -> float:
        return float(_change(self.closure, self._sampled_features, before, after))

    def metric(self, weights: Weights) -> Float[np.ndarray, "weights weights"]:
        return np.asarray(departure_metric(self.closure, self._sampled_features, weights))

    def bend(self, before: Weights, step: Weights, after: Weights) -> Bend:
        terms = departure_bend(self.closure, self._sampled_features, before, step, after)
        return Bend(*map(np.asarray, terms))
