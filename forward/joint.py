"""Several flows stacked into one problem with shared weights."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import (
    Bend,
    ClosureOutput,
    Evaluation,
    Failure,
    FrozenClosure,
    Members,
    Prediction,
    Predictions,
    Snapshot,
    Weights,
    supports,
)
from eddylearn.forward.noise import Noise
from eddylearn.forward.problem import Problem
from eddylearn.forward.support.threads import thread_count, thread_map

Result = TypeVar("Result")

_SPARED = 0.1  # the share of the flows that a step may leave unsolved


def _side_by_side(
    closures: Sequence[FrozenClosure], weights: Float[jax.Array, " weights"]
) -> ClosureOutput:
    outputs = [closure(weights) for closure in closures]
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *outputs)


def across_flows(work: Callable[[int], Result], models: Sequence[object]) -> list[Result]:
    """`work` for the index of each model.

    Flows on a cluster wait for it side by side. Local ones take a thread each if there are enough
    to keep the threads busy, and otherwise take turns with all the threads.
    """
    indices = range(len(models))
    if models and all(getattr(model, "remote", None) for model in models):
        pool = ThreadPoolExecutor(len(models))
        try:
            return list(pool.map(work, indices))
        finally:  # an interruption must not wait for workers, which it may have ended too
            pool.shutdown(wait=False, cancel_futures=True)
    if len(models) >= 2 * thread_count():
        return thread_map(work, indices)
    return [work(index) for index in indices]


class JointModel:
    """Predictions side by side.

    A member of an ensemble that fails in some flows takes the other members' mean there, so that
    it says nothing of those flows and still speaks for the rest. A single weight vector may fail
    in a tenth of the flows, which then keep their last prediction and have no derivatives.
    """

    def __init__(self, parts: Sequence[Any], sizes: Sequence[int]) -> None:
        self.parts = tuple(parts)
        self._sizes = tuple(sizes)
        self._spared = int(_SPARED * len(self.parts))
        self._latest: dict[int, Prediction] = {}

    def supports(self, capability: type) -> bool:
        return all(supports(part, capability) for part in self.parts)

    def evaluate(self, weights: Members) -> Evaluation:
        evaluations = across_flows(lambda index: self.parts[index].evaluate(weights), self.parts)
        solved = np.array([evaluation.ok for evaluation in evaluations])
        blocks = []
        for index, evaluation in enumerate(evaluations):
            if solved[index].any():
                self._latest[index] = evaluation.predictions[solved[index]].mean(axis=0)
            stand_in = self._latest.get(index, np.full(self._sizes[index], np.nan))
            blocks.append(np.where(solved[index, :, None], evaluation.predictions, stand_in))
        lost = ~solved.any(axis=1)
        usable = lost.sum() <= self._spared and all(i in self._latest for i in np.flatnonzero(lost))

        results: list[Prediction | Failure] = []
        for member, row in enumerate(np.concatenate(blocks, axis=1)):
            if usable and solved[:, member].any():
                results.append(row)
                continue
            index = int(np.argmax(lost))
            failed = evaluations[index]
            results.append(
                Failure(failed.status[member], f"flow {index + 1}: {failed.reasons[member]}")
            )
        return Evaluation.collect(results, sum(self._sizes))

    def _derivatives(self, work: Callable[[int], Result]) -> list[Result | None]:
        """None for each flow that has no solution, as far as such flows can be spared."""

        def attempt(index: int) -> Result | SolverError:
            try:
                return work(index)
            except SolverError as error:
                return error

        results = across_flows(attempt, self.parts)
        errors = [result for result in results if isinstance(result, SolverError)]
        if len(errors) > self._spared:
            raise errors[0]
        return [None if isinstance(result, SolverError) else result for result in results]

    def jvp(self, weights: Weights, tangents: Members) -> Predictions:
        blocks = self._derivatives(lambda index: self.parts[index].jvp(weights, tangents))
        return np.hstack(
            [
                np.zeros((len(tangents), size)) if block is None else block
                for block, size in zip(blocks, self._sizes, strict=True)
            ]
        )

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        pieces = np.split(cotangents, np.cumsum(self._sizes)[:-1], axis=1)

        def pull_back(index: int) -> Members:
            result = np.zeros((len(cotangents), len(weights)))
            if (rows := pieces[index].any(axis=1)).any():
                result[rows] = self.parts[index].vjp(weights, pieces[index][rows])
            return result

        return np.sum([part for part in self._derivatives(pull_back) if part is not None], axis=0)

    def frozen_closure(self, weights: Weights) -> FrozenClosure:
        closures = [part.frozen_closure(weights) for part in self.parts]
        return jax.tree_util.Partial(_side_by_side, closures)

    def change(self, before: Weights, after: Weights) -> float:
        return max(part.change(before, after) for part in self.parts)

    def metric(self, weights: Weights) -> Float[np.ndarray, "weights weights"]:
        return np.mean([part.metric(weights) for part in self.parts], axis=0)

    def bend(self, before: Weights, step: Weights, after: Weights) -> Bend:
        bends = thread_map(lambda part: part.bend(before, step, after), self.parts)
        return Bend(*(np.mean(terms, axis=0) for terms in zip(*bends, strict=True)))

    def snapshot(self) -> Snapshot:
        warm = {
            f"{index}.{name}": array
            for index, part in enumerate(self.parts)
            for name, array in part.snapshot().items()
        }
        return warm | {f"latest.{index}": row for index, row in self._latest.items()}

    def restore(self, snapshot: Snapshot) -> None:
        def below(prefix: str) -> Snapshot:
            return {k.removeprefix(prefix): v for k, v in snapshot.items() if k.startswith(prefix)}

        for index, part in enumerate(self.parts):
            part.restore(below(f"{index}."))
        self._latest = {int(index): row for index, row in below("latest.").items()}


def stack_problems(
    problems: Sequence[Problem], importance: Sequence[float] | None = None
) -> Problem:
    """One problem under the first one's prior. `importance` multiplies each squared misfit."""
    if len(problems) == 1 and (importance is None or importance[0] == 1):
        return problems[0]
    factors = np.ones(len(problems)) if importance is None else np.asarray(importance, float)
    stresses = [problem.stress for problem in problems if problem.stress is not None]
    return Problem(
        JointModel([p.forward for p in problems], [len(p.observations) for p in problems]),
        np.concatenate([problem.observations for problem in problems]),
        Noise.concatenate(
            [p.noise.scaled(f**-0.5) for p, f in zip(problems, factors, strict=True)]
        ),
        problems[0].prior,
        np.concatenate(stresses) if len(stresses) == len(problems) else None,
    )
