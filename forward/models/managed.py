"""One flow among many: it counts its solves, gives up its memory, and may run elsewhere."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eddylearn.forward.interface import (
    Evaluation,
    Failure,
    Members,
    Predictions,
    Status,
    Weights,
    Wrapper,
)
from eddylearn.forward.models.flow_model import Anchor, FlowModel, same_weights

# Calls a method of a copy of the model that has these anchors, and returns the new anchors too.
Remote = Callable[[list[Anchor], str, tuple[Any, ...]], tuple[Any, list[Anchor]]]

_ANCHORS = 3  # the accepted step and two trials


class Managed(Wrapper):
    """
    Attributes:
        resident: whether the model keeps its factors from one call to the next.
        remote: if set, it does the solving.
        solves, failures: so far, each member counted once.
    """

    inner: FlowModel

    def __init__(self, model: FlowModel) -> None:
        super().__init__(model)
        self.resident = True
        self.remote: Remote | None = None
        self.solves = 0
        self.failures = 0
        self._refused: tuple[Members, Evaluation] | None = None

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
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
        self._refused = None
        result = self._call("settle", weights)
        self.solves += 1
        self.failures += isinstance(result, Failure)
        return result if isinstance(result, Failure) else None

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
        self.settle(weights)  # the step may have been taken without this flow
        return self._call("jvp", weights, tangents)

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        self.settle(weights)
        return self._call("vjp", weights, cotangents)

    def snapshot(self) -> dict[str, np.ndarray]:
        return self.inner.snapshot() | {"counts": np.array([self.solves, self.failures])}

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        self.inner.restore({name: array for name, array in snapshot.items() if name != "counts"})
        self.solves, self.failures = map(int, snapshot.get("counts", (0, 0)))
        self._refused = None
