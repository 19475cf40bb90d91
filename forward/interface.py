"""All that a learner sees of a simulator. Batches are rows."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax
import numpy as np
from jaxtyping import Bool, Float, Shaped

import eddylearn.forward.support.precision  # noqa: F401

Weights = Float[np.ndarray, " weights"]
Members = Float[np.ndarray, "members weights"]
Prediction = Float[np.ndarray, " observations"]
Predictions = Float[np.ndarray, "members observations"]
Snapshot = dict[str, Shaped[np.ndarray, "..."]]


class Status(StrEnum):
    OK = "ok"
    NOT_CONVERGED = "not converged"
    NOT_FINITE = "not finite"
    LAMINARISED = "laminarised"
    CRASHED = "crashed"


class Failure(NamedTuple):
    status: Status
    reason: str


class Evaluation(NamedTuple):
    """Predictions, (members, observations), with NaN in the rows of members that failed."""

    predictions: Predictions
    status: tuple[Status, ...]
    reasons: tuple[str, ...]

    @property
    def ok(self) -> Bool[np.ndarray, " members"]:
        return np.array([status is Status.OK for status in self.status])

    @classmethod
    def collect(cls, results: Sequence[Prediction | Failure], size: int) -> "Evaluation":
        predictions = np.full((len(results), size), np.nan)
        outcomes = []
        for row, result in zip(predictions, results, strict=True):
            if isinstance(result, Failure):
                outcomes.append(result)
            elif np.isfinite(result).all():
                row[:] = result
                outcomes.append(Failure(Status.OK, ""))
            else:
                outcomes.append(Failure(Status.NOT_FINITE, "the prediction has NaN or infinity"))
        return cls(predictions, *map(tuple, zip(*outcomes, strict=True)))

    def results(self) -> list[Prediction | Failure]:
        return [
            row if status is Status.OK else Failure(status, reason)
            for row, status, reason in zip(*self, strict=True)
        ]


@runtime_checkable
class ForwardModel(Protocol):
    def evaluate(self, weights: Members) -> Evaluation:
        """Predict for each row of (members, weights). A member's failure is not an exception."""


@runtime_checkable
class Derivatives(Protocol):
    """Exact derivatives of the predictions at one weight vector."""

    def jvp(self, weights: Weights, tangents: Members) -> Predictions:
        """(count, weights) -> (count, observations)."""

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        """(count, observations) -> (count, weights)."""


class ClosureOutput(NamedTuple):
    """By cell: b = tau / 2k - I/3 in OpenFOAM's order, k, the g's, and the sources' factors."""

    anisotropy: Float[jax.Array, "cells 6"]
    k: Float[jax.Array, " cells"]
    g: Float[jax.Array, "cells bases"]
    production: Float[jax.Array, " cells"]
    destruction: Float[jax.Array, " cells"] | None = None


FrozenClosure = Callable[[Float[jax.Array, " weights"]], ClosureOutput]


@runtime_checkable
class StressFields(Protocol):
    def frozen_closure(self, weights: Weights) -> FrozenClosure:
        """The closure as a JAX function of its weights, in the flow solved for `weights`.

        The function is a pytree (`jax.tree_util.Partial`), so it can be passed to jitted code.
        """


@runtime_checkable
class StepMeasure(Protocol):
    def change(self, before: Weights, after: Weights) -> float:
        """Without solving: how much the closure differs, where 1 is by its own size."""


class Bend(NamedTuple):
    """Half a mean square distance between closures, to second order in the weights."""

    curvature: Float[np.ndarray, "weights weights"]
    gradient: Weights


@runtime_checkable
class StepMetric(Protocol):
    def metric(self, weights: Weights) -> Float[np.ndarray, "weights weights"]:
        """M, such that a small step s changes the closure by sqrt(s M s), in the mean square."""

    def bend(self, before: Weights, step: Weights, after: Weights) -> Bend:
        """How far the closure at `after` is from what `step` gives it to first order."""


@runtime_checkable
class WarmStarts(Protocol):
    """Lets a resumed run start its solves where the interrupted one would have."""

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot) -> None: ...


def supports(model: object, capability: type) -> bool:
    """A model that has a capability only in some set-ups says so with a `supports` method."""
    conditional = getattr(model, "supports", None)
    return isinstance(model, capability) and (conditional is None or conditional(capability))


class Wrapper:
    """A base for models that add something to another and pass on what it can do."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    def supports(self, capability: type) -> bool:
        return supports(self.inner, capability)

    def evaluate(self, weights: Members) -> Evaluation:
        return self.inner.evaluate(weights)

    def jvp(self, weights: Weights, tangents: Members) -> Predictions:
        return self.inner.jvp(weights, tangents)

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        return self.inner.vjp(weights, cotangents)

    def frozen_closure(self, weights: Weights) -> FrozenClosure:
        return self.inner.frozen_closure(weights)

    def change(self, before: Weights, after: Weights) -> float:
        return self.inner.change(before, after)

    def metric(self, weights: Weights) -> Float[np.ndarray, "weights weights"]:
        return self.inner.metric(weights)

    def bend(self, before: Weights, step: Weights, after: Weights) -> Bend:
        return self.inner.bend(before, step, after)

    def snapshot(self) -> Snapshot:
        return self.inner.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.inner.restore(snapshot)
