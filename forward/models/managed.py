"""One flow among many: it counts its solves, gives up its memory, and may run elsewhere."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import (
    Evaluation,
    Failure,
    Members,
    Predictions,
    Snapshot,
    Status,
    Weights,
    Wrapper,
)
from eddylearn.forward.models.flow_model import Anchor, FlowModel, same_weights
from eddylearn.forward.support.progress import stage

# Calls a method of a copy of the model that has these anchors, and returns the new anchors too.
Remote = Callable[[list[Anchor], str, tuple[object, ...]], tuple[Any, list[Anchor]]]

_ANCHORS = 3  # the accepted step and two trials


class Managed(Wrapper):
    """
    Attributes:
        resident: whether the model keeps its factors from one call to the next.
        remote: if set, it does the solving.
        solves, failures: so far, each member counted once.
    """

    inner: FlowModel

    def __init__(self, model: FlowModel, label: str, resident: bool = True) -> None:
        super().__init__(model)
        self.label = label
        self.resident = resident
        self.remote: Remote | None = None
        self.solves = 0
        self.failures = 0
        self._refused: tuple[Members, Evaluation] | None = None
        self._hopeless: tuple[Weights, Failure] | None = None

    def _call(self, method: str, *arguments: object) -> Any:
        try:
            with stage(self.label):
                if self.remote is None:
                    return getattr(self.inner, method)(*arguments)
                result, self.inner.anchors = self.remote(self.inner.anchors, method, arguments)
                return result
        finally:
            if not self.resident:
                self.rest()

    def rest(self) -> None:
        """Keep only what the next solve starts from."""
        self.inner.release()
        self.inner.anchors = self.inner.anchors[-_ANCHORS:]

    def is_solved(self, weights: Weights) -> bool:
        return any(same_weights(anchor.weights, weights) for anchor in self.inner.anchors)

    def settle(self, weights: Weights) -> Failure | None:
        """Solve for weights that may be far from the last ones, by every means."""
        if self.is_solved(weights):
            return None
        if self._hopeless and same_weights(self._hopeless[0], weights):
            return self._hopeless[1]
        self._refused = None
        result = self._call("settle", weights)
        self.solves += 1
        if not isinstance(result, Failure):
            return None
        self.failures += 1
        if result.status is not Status.CRASHED:
            self._hopeless = np.array(weights), result
        return result

    def _require_solution(self, weights: Weights) -> None:
        """A step may have been taken without this flow."""
        if failure := self.settle(weights):
            raise SolverError(f"There is no solution to differentiate: {failure.reason}.")

    def evaluate(self, weights: Members) -> Evaluation:
        if self._refused and np.array_equal(self._refused[0], weights):
            return self._refused[1]
        self.solves += sum(not self.is_solved(member) for member in weights)
        evaluation: Evaluation = self._call("evaluate", weights)
        self.failures += int(np.count_nonzero(~evaluation.ok))
        if not evaluation.ok.any() and Status.CRASHED not in evaluation.status:
            self._refused = np.array(weights), evaluation
        return evaluation

    def jvp(self, weights: Weights, tangents: Members) -> Predictions:
        self._require_solution(weights)
        return self._call("jvp", weights, tangents)

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        self._require_solution(weights)
        return self._call("vjp", weights, cotangents)

    def snapshot(self) -> Snapshot:
        return self.inner.snapshot() | {"counts": np.array([self.solves, self.failures])}

    def restore(self, snapshot: Snapshot) -> None:
        self.inner.restore({name: array for name, array in snapshot.items() if name != "counts"})
        self.solves, self.failures = map(int, snapshot.get("counts", (0, 0)))
        self._refused = None
