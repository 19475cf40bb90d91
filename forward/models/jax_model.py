"""The JAX forward model: a whole ensemble on one factorisation."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Derivatives, Failure, Status
from eddylearn.forward.models import adjoint
from eddylearn.forward.models.flow_model import Anchor, FlowModel, Results
from eddylearn.forward.observations.operators.observables import Observable
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.linalg.chord import Outcome
from eddylearn.forward.rans.linalg.linear import Linearisation
from eddylearn.forward.rans.solver import COLD, RESTART, TRIAL, Effort, Solver

_REUSE_DISTANCE = 3e-3  # a factorisation made this close to the mean serves its members
_DIRECT = RESTART._replace(steps=14)
_STAGE = Effort(3e3, 10)
_ROUGH_TOLERANCE = 1e-5  # from here on, derivatives in single precision are as good as the state
_SHORTEST_STAGE = 0.03


class _Factors(NamedTuple):
    made_at: Anchor
    linearisation: Linearisation
    precise: bool  # whether by automatic differentiation, as exact derivatives need


def _replica(flow: Flow, tolerance: float, *arguments: Any) -> "JaxModel":
    return JaxModel(Solver(flow, tolerance), *arguments)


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
        super().__init__(solver, closure, observable)
        self._baseline = baseline
        self.stragglers = stragglers
        self._factors: _Factors | None = None

    def recipe(self) -> Callable[[], FlowModel]:
        arguments = self.closure, self.observable, self._baseline, self.stragglers
        return partial(_replica, self.solver.flow, self.solver.tolerance, *arguments)

    @property
    def baseline(self) -> np.ndarray:
        return self._baseline

    def supports(self, capability: type) -> bool:
        return (
            self.observable.traceable if capability is Derivatives else super().supports(capability)
        )

    def seed_baseline(self, weights: np.ndarray) -> None:
        self.anchors = [Anchor(weights, self._baseline)]

    def _linearisation(
        self, anchor: Anchor, reuse_distance: float = 0.0, precise: bool = False
    ) -> Linearisation:
        if (kept := self._factors) and kept.precise >= precise:
            close = self.solver.distance(kept.made_at.solution, anchor.solution) < reuse_distance
            if close or all(map(np.array_equal, kept.made_at, anchor)):
                return kept.linearisation
        self._factors = None
        old = kept.linearisation if kept else None
        new = self.solver.linearise(self.closure, *anchor, recycled=old, precise=precise)
        self._factors = _Factors(anchor, new, precise)
        return new

    def release(self) -> None:
        self._factors = None

    def _finish(
        self, weights: np.ndarray, outcome: Outcome, fallback: np.ndarray
    ) -> np.ndarray | Failure:
        """A chord iteration's result if it converged, or else Newton's from where it got to."""
        if outcome.error < self.solver.tolerance:
            return self.solver.laminarised(outcome.state) or outcome.state
        start = outcome.state if np.isfinite(outcome.error) else fallback
        return self.solver.newton(self.closure, weights, start, TRIAL)

    def _solve_from(self, near: Anchor | None, weights: np.ndarray) -> np.ndarray | Failure:
        if near is None:
            return self._from_baseline(weights)
        return self.solver.newton(self.closure, weights, near.solution, TRIAL)

    def _insist(self, near: Anchor | None, weights: np.ndarray) -> np.ndarray | Failure:
        if near:
            result = self.solver.newton(self.closure, weights, near.solution, RESTART)
            if not isinstance(result, Failure):
                return result
        return self._from_baseline(weights)

    def _from_baseline(self, weights: np.ndarray) -> np.ndarray | Failure:
        result = self.solver.newton(self.closure, weights, self._baseline, _DIRECT)
        if isinstance(result, Failure):
            result = self._by_continuation(weights, result)
        if isinstance(result, Failure):
            result = self.solver.newton(self.closure, weights, self._baseline, COLD)
        return result

    def _by_continuation(self, weights: np.ndarray, failure: Failure) -> np.ndarray | Failure:
        """Turn the closure on by stages, shortening any that fails."""
        state = self._baseline
        reached = 0.0
        stride = 0.25
        while reached < 1:
            share = min(reached + stride, 1.0)
            partial_weights = self.closure.weakened(weights, share)
            if partial_weights is None or stride < _SHORTEST_STAGE:
                return failure
            result = self.solver.newton(self.closure, partial_weights, state, _STAGE)
            if isinstance(result, Failure):
                failure = result
                stride /= 2
            else:
                state = result
                reached = share
        return state

    def members_from(self, anchor: Anchor, weights: np.ndarray) -> Results:
        factors = self._linearisation(anchor, _REUSE_DISTANCE)
        outcomes = self.solver.chord(self.closure, weights, anchor.solution, factors)
        # Those that came closest have the best chance, and members within tolerance cost nothing.
        errors = np.array([outcome.error for outcome in outcomes])
        finished = np.argsort(errors)[
            : np.count_nonzero(errors < self.solver.tolerance) + self.stragglers
        ]
        return [
            self._finish(weights[index], outcome, anchor.solution)
            if index in finished
            else Failure(Status.NOT_CONVERGED, "it is too far from the ensemble's mean")
            for index, outcome in enumerate(outcomes)
        ]

    def _linearised_at(
        self, weights: np.ndarray, rough: bool = False
    ) -> tuple[adjoint.Point, adjoint.Solve]:
        anchor = self.anchor_at(np.asarray(weights, float))
        if isinstance(anchor, Failure):
            raise SolverError(f"There is no solution to differentiate: {anchor.reason}.")
        point = adjoint.Point(self.system, self.closure, self.observable, *anchor)
        rough = rough or self.solver.tolerance >= _ROUGH_TOLERANCE
        jacobian = self._linearisation(anchor, precise=not rough)
        return point, jacobian.solve if rough else jacobian.solve_exactly

    def jvp(self, weights: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        return adjoint.push_forward(*self._linearised_at(weights), tangents)

    def vjp(self, weights: np.ndarray, cotangents: np.ndarray) -> np.ndarray:
        return adjoint.pull_back(*self._linearised_at(weights), cotangents)

    def responses(
        self, weights: np.ndarray, departures: np.ndarray, observable: Observable
    ) -> np.ndarray:
        """Exactly, by the tangent-linear equations."""
        point, solve = self._linearised_at(weights, rough=True)
        return adjoint.push_forward(point._replace(observable=observable), solve, departures)

    def snapshot(self) -> dict[str, np.ndarray]:
        arrays = super().snapshot()
        if self._factors:
            arrays["factorised_weights"], arrays["factorised_solution"] = self._factors.made_at
            arrays["factorised_precisely"] = np.array(self._factors.precise)
        return arrays

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        """The factors are made again where they were, so that iterations repeat exactly."""
        super().restore(snapshot)
        self._factors = None
        if "factorised_weights" in snapshot:
            made_at = Anchor(snapshot["factorised_weights"], snapshot["factorised_solution"])
            self._linearisation(made_at, precise=bool(snapshot.get("factorised_precisely", False)))
