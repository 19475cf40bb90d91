"""The one loop that drives every learner."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from eddylearn.experiments.outputs.run_folder import Record
from eddylearn.experiments.setup.learner_choice import require_capabilities
from eddylearn.forward.errors import SolverError, require_integer
from eddylearn.forward.interface import (
    Evaluation,
    ForwardModel,
    Members,
    Predictions,
    Status,
    Weights,
    Wrapper,
)
from eddylearn.forward.problem import Problem
from eddylearn.forward.support.progress import stage
from eddylearn.forward.support.threads import serial_blas
from eddylearn.learners.base import Diverged, Learner, Portable, offered


class Metered(Wrapper):
    """Counts a learner's work: flows solved, and linear solves for derivatives."""

    def __init__(self, inner: ForwardModel, run: "Fit") -> None:
        super().__init__(inner)
        self._run = run
        self._latest = np.zeros(0)

    def evaluate(self, weights: Members) -> Evaluation:
        # An ensemble's centre that was just tried alone is not solved again.
        repeated = np.array_equal(weights[0], self._latest)
        self._run.forward_solves += len(weights) - repeated
        self._latest = np.array(weights[0])
        evaluation = super().evaluate(weights)
        self._run.crashes += evaluation.status.count(Status.CRASHED)
        return evaluation

    def jvp(self, weights: Weights, tangents: Members) -> Predictions:
        self._run.linear_solves += len(tangents)
        return super().jvp(weights, tangents)

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        self._run.linear_solves += len(cotangents)
        return super().vjp(weights, cotangents)


@dataclass
class Fit:
    """A learner's progress and result.

    Attributes:
        weights: the last good estimate.
        ensemble: (members, weights); no rows if the learner has none.
        status: `converged`, `max_steps`, `stalled`, `stopped_early` or `diverged`; None while it
            runs.
        history: one record a step.
        crashes: solves of the latest step that crashed, which may be the machine's doing.
    """

    weights: Weights
    ensemble: Members
    state: Any = field(default=None, repr=False)
    status: str | None = None
    message: str = ""
    history: list[Record] = field(default_factory=list, repr=False)
    forward_solves: int = 0
    linear_solves: int = 0
    wall_time_s: float = 0.0
    crashes: int = 0

    @classmethod
    def untrained(cls, problem: Problem) -> "Fit":
        return cls(problem.prior.mean, np.zeros((0, len(problem.prior.mean))))

    def adopt(self, state: Any) -> None:
        weights = np.asarray(state.weights, float)
        ensemble = getattr(state, "ensemble", None)
        if not np.isfinite(weights).all():
            raise Diverged("The weights are no longer finite.")
        self.state = state
        self.weights = weights
        if ensemble is not None:
            self.ensemble = np.asarray(ensemble)[np.isfinite(ensemble).all(axis=1)]


def _metered(problem: Problem, run: Fit) -> Problem:
    forward = Metered(problem.forward, run)
    return Problem(forward, problem.observations, problem.noise, problem.prior, problem.stress)


def advance(
    problem: Problem,
    learner: Learner,
    run: Fit,
    steps: int,
    seed: int,
    *,
    measure: Callable[[Weights], Record] = lambda weights: {},
    after_step: Callable[[Fit], None] = lambda run: None,
    next_problem: Callable[[Fit], Problem] | None = None,
) -> None:
    """Continue `run` until its history has `steps` steps, or the learner stops.

    `measure` adds to a step's record; nothing that it returns reaches the learner. `next_problem`
    may give a step another problem than the last, to which a Portable learner carries its state.
    """
    require_capabilities(learner, offered(problem))
    metered = _metered(problem, run)
    origin = time.perf_counter() - run.wall_time_s
    try:
        with serial_blas():
            if run.state is None:
                with stage("starting the learner"):
                    run.adopt(learner.init(metered, jax.random.key(seed)))
            while run.status is None and len(run.history) < steps:
                run.crashes = 0
                with stage(f"solving step {len(run.history) + 1}"):
                    state = run.state
                    if next_problem and (following := next_problem(run)) is not problem:
                        assert isinstance(learner, Portable)
                        problem = following
                        metered = _metered(problem, run)
                        state = learner.carry_over(metered, state)
                    state, info = learner.step(metered, state)
                    if not np.isfinite(info.misfit):
                        raise Diverged("The misfit is no longer finite.")
                    measured = measure(np.asarray(state.weights, float))
                run.adopt(state)
                run.status = info.status
                run.message = info.message
                run.wall_time_s = time.perf_counter() - origin
                record = {
                    "step": len(run.history) + 1,
                    "misfit": float(info.misfit),
                    **measured,
                    "step_size": float(info.step_size),
                    "failed_members": int(info.failed),
                    "forward_solves": run.forward_solves,
                    "linear_solves": run.linear_solves,
                    "wall_time_s": run.wall_time_s,
                }
                run.history.append(record)
                after_step(run)
    except (Diverged, SolverError) as error:
        run.status = "diverged"
        run.message = str(error)
    run.status = run.status or "max_steps"
    run.wall_time_s = time.perf_counter() - origin


def fit(problem: Problem, learner: Learner, *, steps: int = 50, seed: int = 0) -> Fit:
    """Run a learner on any problem, in memory."""
    require_integer("steps", steps, 0)
    run = Fit.untrained(problem)
    advance(problem, learner, run, steps, seed)
    return run
