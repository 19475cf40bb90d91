"""Ensemble Kalman inversion (Iglesias, Law and Stuart, 2013): gamma = 1, and no adaptation."""

from dataclasses import dataclass
from typing import NamedTuple

from eddylearn.forward.interface import Members, Weights
from eddylearn.forward.problem import Problem
from eddylearn.learners.base import Info, Key, generator_from, root_mean_square
from eddylearn.learners.ensemble import Sample, evaluate
from eddylearn.learners.kalman import EnsembleOptions, analyse


class State(NamedTuple):
    sample: Sample
    key: Key

    @property
    def weights(self) -> Weights:
        return self.sample.centre

    @property
    def ensemble(self) -> Members:
        return self.sample.members[self.sample.ok]


@dataclass(frozen=True, kw_only=True)
class EKI(EnsembleOptions):
    """Every update is taken, whatever it does to the misfit."""

    def init(self, problem: Problem, key: Key) -> State:
        key, generator = generator_from(key)
        return State(evaluate(problem, self.first_members(problem, generator)), key)

    def step(self, problem: Problem, state: State) -> tuple[State, Info]:
        key, generator = generator_from(state.key)
        updated = analyse(problem, state.sample, generator, self).update(gamma=1.0)
        sample = evaluate(problem, self.next_members(problem, updated, generator))
        size = root_mean_square(sample.centre - state.weights)
        return State(sample, key), Info(
            problem.misfit(sample.centre_prediction), size, sample.failed
        )
