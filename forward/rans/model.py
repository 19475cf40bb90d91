"""The JAX forward model: a whole ensemble on one factorisation."""

from typing import NamedTuple

import numpy as np

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.errors import SolverError
from eddylearn.forward.flow_model import FlowModel
from eddylearn.forward.interface import Derivatives, Failure, Status
from eddylearn.forward.observations.observables import Observable
from eddylearn.forward.rans import adjoint
from eddylearn.forward.rans.chord import Outcome
from eddylearn.forward.rans.linear import Linearisation
from eddylearn.forward.rans.solver import CAUTIOUS, COLD, RESTART, TRIAL, Solver

_ANCHORS = 8  # enough to return to the last accepted step after rejected ones
_REUSE_DISTANCE = 3e-3  # a factorisation made this close to the mean serves its members
_SAME_WEIGHTS = 1e-12


class Anchor(NamedTuple):
    """A solved flow, kept as a warm start."""

    weights: np.ndarray
    state: np.ndarray


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.abs(first - second).max(initial=0.0) <= _SAME_WEIGHTS)


class JaxModel(FlowModel):
    """Solves the mean of a batch, factorises there, and iterates the members on those factors.

    Args:
        baseline: the solution under the transport model's own eddy viscosity.
        stragglers: how many members of a batch may have a Newton solve of their own, when the
            shared factors do not converge them; the rest are reported as not converged.
    """

    def __init__(
        self,
        solver: Solver,
        closure: Closure,
        observable: Observable,
        baseline: np.ndarray,
        stragglers: int = 4,
    ) -> None:
        super().__init__(solver.system, closure, observable)
        self.solver, self._baseline, self.stragglers = solver, baseline, stragglers
        self._anchors: list[Anchor] = []
        self._factors: tuple[Anchor, Linearisation] | None = None
        self._last_failure: tuple[np.ndarray, Failure] | None = None

    @property
    def baseline(self) -> np.ndarray:
        return self._baseline

    def supports(self, capability: type) -> bool:
        return self.observable.traceable if capability is Derivatives else super().supports(capability)

    def _nearest(self, weights: np.ndarray) -> Anchor:
        anchor = min(self._anchors, key=lambda kept: float(np.sum((kept.weights - weights) ** 2)))
        self._anchors = [kept for kept in self._anchors if kept is not anchor] + [anchor]
        return anchor

    def _linearisation(self, anchor: Anchor, reuse_distance: float = 0.0) -> Linearisation:
        if self._factors:
            made_at = self._factors[0]
            if made_at is anchor or self.solver.distance(made_at.state, anchor.state) < reuse_distance:
                return self._factors[1]
        self._factors = None  # frees them before the new ones are made
        self._factors = anchor, self.solver.linearise(self.closure, *anchor)
        return self._factors[1]

    def _finish(self, weights: np.ndarray, outcome: Outcome, fallback: np.ndarray) -> np.ndarray | Failure:
        """A chord iteration's result if it converged, or else Newton's from where it got to."""
        if outcome.error < self.solver.tolerance:
            return self.solver.laminarised(outcome.state) or outcome.state
        start = outcome.state if np.isfinite(outcome.error) else fallback
        return self.solver.newton(self.closure, weights, start, TRIAL)

    def _from_baseline(self, weights: np.ndarray) -> np.ndarray | Failure:
        for effort in (RESTART, COLD, CAUTIOUS):
            result = self.solver.newton(self.closure, weights, self._baseline, effort)
            if isinstance(result, np.ndarray):
                break
        return result

    def _solve(self, weights: np.ndarray) -> Anchor | Failure:
        if self._last_failure and _same(self._last_failure[0], weights):
            return self._last_failure[1]
        if not self._anchors:
            result = self._from_baseline(weights)
        elif _same((near := self._nearest(weights)).weights, weights):
            return near
        else:
            factors = self._linearisation(near, _REUSE_DISTANCE)
            (outcome,) = self.solver.chord(self.closure, [weights], near.state, factors)
            result = self._finish(weights, outcome, near.state)
        if isinstance(result, Failure):
            self._last_failure = weights, result
            return result
        self._anchors = [*self._anchors[1 - _ANCHORS :], Anchor(weights.copy(), result)]
        return self._anchors[-1]

    def seed(self, weights: np.ndarray, state: np.ndarray) -> None:
        """Declare `state` the solution for `weights`, forgetting all other warm starts."""
        self.restore({"weights": weights[None], "states": state[None]})

    def states(self, weights: np.ndarray) -> list[np.ndarray | Failure]:
        results: list[np.ndarray | Failure]
        results = [Failure(Status.NOT_FINITE, "the weights have NaN or infinity")] * len(weights)
        finite = np.flatnonzero(np.isfinite(weights).all(axis=1))
        if not len(finite):
            return results
        mean = weights[finite].mean(axis=0)
        anchor = self._solve(mean)
        if isinstance(anchor, Failure) and len(finite) > 1 and self._anchors:
            anchor = self._nearest(mean)  # one wild member must not fail the others
        if isinstance(anchor, Failure) or len(finite) == 1:
            for index in finite:
                results[index] = anchor if isinstance(anchor, Failure) else anchor.state
            return results

        factors, allowance = self._linearisation(anchor, _REUSE_DISTANCE), self.stragglers
        outcomes = self.solver.chord(self.closure, weights[finite], anchor.state, factors)
        for index, outcome in sorted(zip(finite, outcomes, strict=True), key=lambda p: p[1].error):
            allowance -= outcome.error >= self.solver.tolerance
            if allowance >= 0:
                results[index] = self._finish(weights[index], outcome, anchor.state)
            else:
                reason = f"too far from the ensemble mean (last correction {outcome.error:.1e})"
                results[index] = Failure(Status.NOT_CONVERGED, reason)
        return results

    def _linearised_at(self, weights: np.ndarray) -> tuple[adjoint.Point, Linearisation]:
        anchor = self._solve(np.asarray(weights, float))
        if isinstance(anchor, Failure):
            raise SolverError(f"There is no solution to differentiate: {anchor.reason}.")
        point = adjoint.Point(self.system, self.closure, self.observable, *anchor)
        return point, self._linearisation(anchor)

    def jvp(self, weights: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        return adjoint.push_forward(*self._linearised_at(weights), tangents)

    def vjp(self, weights: np.ndarray, cotangents: np.ndarray) -> np.ndarray:
        return adjoint.pull_back(*self._linearised_at(weights), cotangents)

    def snapshot(self) -> dict[str, np.ndarray]:
        kept = [*self._anchors, *([self._factors[0]] if self._factors else [])]
        return {
            "weights": np.array([anchor.weights for anchor in kept]),
            "states": np.array([anchor.state for anchor in kept]),
            "factorised": np.array(self._factors is not None),
        }

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        """The factors are made again where they were, so that iterations repeat exactly."""
        kept = list(map(Anchor, snapshot["weights"], snapshot["states"]))
        self._factors = self._last_failure = None
        if snapshot.get("factorised"):
            made_at = kept.pop()
            self._linearisation(next((a for a in kept if np.array_equal(a.state, made_at.state)), made_at))
        self._anchors = kept
