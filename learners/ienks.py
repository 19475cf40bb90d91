"""The iterative ensemble Kalman method with adaptive stepping (Zhang, Xiao, Luo and He, 2022)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eddylearn.forward.interface import Failure, Members, Weights
from eddylearn.forward.problem import Problem
from eddylearn.forward.support.profile import timed
from eddylearn.learners.base import Diverged, Info, Key, generator_from, root_mean_square
from eddylearn.learners.ensemble import Sample, evaluate
from eddylearn.learners.kalman import Analysis, EnsembleOptions, analyse, laplace_members
from eddylearn.learners.settings.kalman import IEnKSSettings
from eddylearn.learners.trials import Progress, closure_change, try_weights

_MOST_CARRIED = 4.0  # of the growth in beta over a step whose every try failed


class State(NamedTuple):
    sample: Sample
    beta: float
    progress: Progress
    ensemble: Members
    key: Key

    @property
    def weights(self) -> Weights:
        return self.sample.centre


@dataclass(frozen=True, kw_only=True)
class IEnKS(IEnKSSettings, EnsembleOptions):
    """gamma = beta tr(S_y S_y^T) / tr(R), with beta carried from step to step.

    With `laplace`, the reported samples come from the prior and the sensitivities that the
    members reveal. Use it when `spread` is far below 1.
    """

    def init(self, problem: Problem, key: Key) -> State:
        key, generator = generator_from(key)
        sample = evaluate(problem, self.first_members(problem, generator))
        return State(sample, self.beta, Progress(), self._ensemble(problem, sample, generator), key)

    def carry_over(self, problem: Problem, state: State) -> State:
        key, generator = generator_from(state.key)
        sample = self._resampled(problem, state.sample, generator)
        ensemble = self._ensemble(problem, sample, generator)
        return State(sample, min(state.beta, self.beta), Progress(), ensemble, key)

    def _resampled(
        self, problem: Problem, sample: Sample, generator: np.random.Generator
    ) -> Sample:
        """New members about the same centre."""
        members = self.next_members(problem, sample.members[sample.ok], generator)
        return evaluate(problem, members + (sample.centre - members.mean(axis=0)))

    def step(self, problem: Problem, state: State) -> tuple[State, Info]:
        key, generator = generator_from(state.key)
        with timed("update"):
            analysis = analyse(problem, state.sample, generator, self, self.perturbation)
        sample = state.sample
        beta = state.beta
        cost = self._cost(problem, sample)
        for _ in range(self.tries):
            with timed("update"):
                updated, beta = self._bounded_update(problem, analysis, sample.centre, beta)
                members = self.next_members(problem, updated, generator)
            if trial := self._improvement(problem, members, cost):
                sample = trial
                beta *= self.shrink
                break
            beta *= self.grow
        else:
            # The sample may mislead, or the model may have begun to fail: look again, in place.
            sample = self._resampled(problem, sample, generator)
            beta = min(beta, _MOST_CARRIED * state.beta)

        misfit = problem.misfit(sample.centre_prediction)
        progress = state.progress.after(self._cost(problem, sample), self.tolerance)
        verdict = progress.verdict(self.patience, misfit)
        if self._spread(problem, sample) < 1 and (self.stopping == "spread" or misfit <= 1):
            verdict = {
                "status": "converged",
                "message": "the spread is below the observation error",
            }
        info = Info(
            misfit, root_mean_square(sample.centre - state.weights), sample.failed, **verdict
        )
        return State(sample, beta, progress, self._ensemble(problem, sample, generator), key), info

    def _ensemble(
        self, problem: Problem, sample: Sample, generator: np.random.Generator
    ) -> Members:
        with timed("update"):
            return (
                laplace_members(problem, sample, generator, self.prior_width)
                if self.laplace
                else sample.members[sample.ok]
            )

    def _bounded_update(
        self, problem: Problem, analysis: Analysis, centre: Weights, beta: float
    ) -> tuple[Members, float]:
        for _ in range(60):
            updated = analysis.update(beta * analysis.trace_ratio(self.whitened))
            if self.max_change is None:
                break
            if closure_change(problem, centre, updated.mean(axis=0)) <= self.max_change:
                break
            beta *= 1.5
        return updated, beta

    def _improvement(self, problem: Problem, members: Members, cost: float) -> Sample | None:
        """The evaluated members, if they lower the cost. The mean goes first, being cheap."""
        prediction = try_weights(problem, members.mean(axis=0))
        if isinstance(prediction, Failure):
            return None
        if self.criterion == "mean" and not problem.misfit(prediction) < cost:
            return None
        try:
            sample = evaluate(problem, members)
        except Diverged:
            return None
        if self.criterion == "mean":
            return sample._replace(centre=members.mean(axis=0), centre_prediction=prediction)
        return sample if self._cost(problem, sample) < cost else None

    def _cost(self, problem: Problem, sample: Sample) -> float:
        mean = self.criterion == "mean"
        return problem.misfit(sample.centre_prediction if mean else sample.predictions[sample.ok])

    def _spread(self, problem: Problem, sample: Sample) -> float:
        """The predictions' variance over the observations' error variance."""
        variance = sample.predictions[sample.ok].var(axis=0, ddof=1)
        noise = problem.noise.deviations**2
        return float(np.mean(variance / noise) if self.whitened else variance.sum() / noise.sum())
