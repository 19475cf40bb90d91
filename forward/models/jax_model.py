"""The JAX forward model: a whole ensemble on one factorisation."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import (
    Derivatives,
    Failure,
    Members,
    Predictions,
    Snapshot,
    Status,
    Weights,
)
from eddylearn.forward.models import adjoint
from eddylearn.forward.models.flow_model import Anchor, FlowModel, Results
from eddylearn.forward.observations.operators.observables import Observable
from eddylearn.forward.rans.discrete import State
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.linalg.chord import Outcome
from eddylearn.forward.rans.linalg.linear import Linearisation
from eddylearn.forward.rans.solver import COLD, RESTART, TRIAL, Effort, Solver
from eddylearn.forward.support.threads import thread_map

_REUSE_DISTANCE = 3e-3  # a factorisation made this close to the mean serves its members
_NEARBY = 0.02  # and one made this close serves a trial closure, or members that have slack
_STRAGGLER = TRIAL._replace(steps=3)
# Where a closure is nearly ill posed, the compact Jacobian's factors precondition badly.
_EXACT_TRIAL = TRIAL._replace(steps=4, exact=True)
_DIRECT = RESTART._replace(steps=14)
_STAGE = Effort(3e3, 10)
_ROUGH_TOLERANCE = 1e-5  # from here on, derivatives in single precision are as good as the state
_TIGHT_TOLERANCE = 1e-8  # whoever asks for less takes differences of predictions: no slack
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
        slack: in `evaluate`, a member's estimated error may be this share of its distance from
            the mean, even if that is above the solver's tolerance.
    """

    def __init__(
        self,
        solver: Solver,
        closure: Closure,
        observable: Observable,
        baseline: State,
        stragglers: int = 4,
        slack: float = 0.0,
    ) -> None:
        super().__init__(solver, closure, observable)
        self._baseline = baseline
        self.stragglers = stragglers
        self.slack = slack
        self._factors: _Factors | None = None

    def recipe(self) -> Callable[[], FlowModel]:
        arguments = self.closure, self.observable, self._baseline, self.stragglers, self.slack
        return partial(_replica, self.solver.flow, self.solver.tolerance, *arguments)

    @property
    def baseline(self) -> State:
        return self._baseline

    def supports(self, capability: type) -> bool:
        return (
            self.observable.traceable if capability is Derivatives else super().supports(capability)
        )

    def seed_baseline(self, weights: Weights) -> None:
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
        self, weights: Weights, outcome: Outcome, fallback: State, effort: Effort = _STRAGGLER
    ) -> State | Failure:
        """A chord iteration's result if it converged, or else Newton's from where it got to."""
        if outcome.converged:
            return self.solver.laminarised(outcome.state) or outcome.state
        start = outcome.state if np.isfinite(outcome.error) else fallback
        effort = effort._replace(tolerance=outcome.tolerance)
        return self.solver.newton(self.closure, weights, start, effort)

    def _solve_from(self, near: Anchor | None, weights: Weights) -> State | Failure:
        if near is None:
            return self._from_baseline(weights)
        kept = self._factors
        if not kept or self.solver.distance(kept.made_at.solution, near.solution) > _NEARBY:
            return self.solver.newton(self.closure, weights, near.solution, TRIAL)
        (outcome,) = self.solver.chord(self.closure, [weights], near.solution, kept.linearisation)
        return self._finish(weights, outcome, near.solution, _EXACT_TRIAL)

    def _insist(self, near: Anchor | None, weights: Weights) -> State | Failure:
        if near:
            result = self.solver.newton(self.closure, weights, near.solution, RESTART)
            if not isinstance(result, Failure):
                return result
        return self._from_baseline(weights)

    def _from_baseline(self, weights: Weights) -> State | Failure:
        result = self.solver.newton(self.closure, weights, self._baseline, _DIRECT)
        if isinstance(result, Failure):
            result = self._by_continuation(weights, result)
        if isinstance(result, Failure):
            result = self.solver.newton(self.closure, weights, self._baseline, COLD)
        return result

    def _by_continuation(self, weights: Weights, failure: Failure) -> State | Failure:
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

    def _chord(self, anchor: Anchor, weights: Members, slack: float) -> list[Outcome]:
        """On older factors if they will do: another iteration costs less than new ones."""
        iterate = partial(self.solver.chord, self.closure, start=anchor.solution, slack=slack)
        factors = self._linearisation(anchor, _NEARBY if slack else _REUSE_DISTANCE)
        outcomes = iterate(weights, linearisation=factors)
        left = [index for index, outcome in enumerate(outcomes) if not outcome.converged]
        if left and (fresh := self._linearisation(anchor, _REUSE_DISTANCE)) is not factors:
            again = iterate(weights[left], linearisation=fresh)
            for index, outcome in zip(left, again, strict=True):
                outcomes[index] = outcome
        return outcomes

    def members_from(self, anchor: Anchor, weights: Members, slack: float = 0.0) -> Results:
        outcomes = self._chord(anchor, weights, slack)
        # Those that came closest have the best chance, and members within tolerance cost nothing.
        ranks = np.argsort(np.argsort([o.error / o.tolerance for o in outcomes]))
        finished = sum(outcome.converged for outcome in outcomes) + self.stragglers

        def finish(index: int) -> State | Failure:
            if ranks[index] >= finished:
                return Failure(Status.NOT_CONVERGED, "it is too far from the ensemble's mean")
            return self._finish(weights[index], outcomes[index], anchor.solution)

        return thread_map(finish, range(len(outcomes)))

    def _states_to_observe(self, anchor: Anchor, weights: Members) -> Results:
        if len(weights) == 1:
            return self._states_from(anchor, weights)
        tight = self.solver.tolerance < _TIGHT_TOLERANCE
        return self.members_from(anchor, weights, 0.0 if tight else self.slack)

    def _linearised_at(
        self, weights: Weights, rough: bool = False
    ) -> tuple[adjoint.Point, adjoint.Solve]:
        anchor = self.anchor_at(np.asarray(weights, float))
        if isinstance(anchor, Failure):
            raise SolverError(f"There is no solution to differentiate: {anchor.reason}.")
        point = adjoint.Point(self.system, self.closure, self.observable, *anchor)
        rough = rough or self.solver.tolerance >= _ROUGH_TOLERANCE
        jacobian = self._linearisation(anchor, precise=not rough)
        return point, jacobian.solve if rough else jacobian.solve_exactly

    def jvp(self, weights: Weights, tangents: Members) -> Predictions:
        return adjoint.push_forward(*self._linearised_at(weights), tangents)

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        return adjoint.pull_back(*self._linearised_at(weights), cotangents)

    def responses(
        self, weights: Weights, departures: Members, observable: Observable
    ) -> Predictions:
        """Exactly, by the tangent-linear equations."""
        point, solve = self._linearised_at(weights, rough=True)
        return adjoint.push_forward(point._replace(observable=observable), solve, departures)

    def snapshot(self) -> Snapshot:
        arrays = super().snapshot()
        if self._factors:
            arrays["factorised_weights"], arrays["factorised_solution"] = self._factors.made_at
            arrays["factorised_precisely"] = np.array(self._factors.precise)
        return arrays

    def restore(self, snapshot: Snapshot) -> None:
        """The factors are made again where they were, so that iterations repeat exactly."""
        super().restore(snapshot)
        self._factors = None
        if "factorised_weights" in snapshot:
            made_at = Anchor(snapshot["factorised_weights"], snapshot["factorised_solution"])
            self._linearisation(made_at, precise=bool(snapshot.get("factorised_precisely", False)))
