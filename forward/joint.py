"""Several flows stacked into one problem with shared weights."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from eddylearn.forward.interface import ClosureOutput, Evaluation, Failure, supports
from eddylearn.forward.noise import Noise
from eddylearn.forward.problem import Problem
from eddylearn.forward.support.threads import thread_map


def _side_by_side(closures: Sequence[Callable[..., ClosureOutput]], weights: jax.Array) -> Any:
    outputs = [closure(weights) for closure in closures]
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *outputs)


class JointModel:
    """Predictions side by side. A member fails if it fails in any flow."""

    def __init__(self, parts: Sequence[Any], sizes: Sequence[int]) -> None:
        self.parts, self._ends = tuple(parts), np.cumsum(sizes)

    def supports(self, capability: type) -> bool:
        return all(supports(part, capability) for part in self.parts)

    def evaluate(self, weights: np.ndarray) -> Evaluation:
        results: list[np.ndarray | Failure] = []
        # Flows whose members run on a cluster wait for it side by side.
        remote = all(getattr(part, "remote", None) for part in self.parts)
        evaluations = (thread_map if remote else map)(
            lambda part: part.evaluate(weights), self.parts
        )
        for member in zip(*(evaluation.results() for evaluation in evaluations), strict=True):
            failures = [
                Failure(result.status, f"flow {number}: {result.reason}")
                for number, result in enumerate(member, 1)
                if isinstance(result, Failure)
            ]
            results.append(failures[0] if failures else np.concatenate(member))
        return Evaluation.collect(results, self._ends[-1])

    def jvp(self, weights: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        return np.concatenate([part.jvp(weights, tangents) for part in self.parts], axis=1)

    def vjp(self, weights: np.ndarray, cotangents: np.ndarray) -> np.ndarray:
        total = np.zeros((len(cotangents), len(weights)))
        for part, piece in zip(
            self.parts, np.split(cotangents, self._ends[:-1], axis=1), strict=True
        ):
            if (rows := piece.any(axis=1)).any():
                total[rows] += part.vjp(weights, piece[rows])
        return total

    def frozen_closure(self, weights: np.ndarray) -> Callable[[jax.Array], ClosureOutput]:
        closures = [part.frozen_closure(weights) for part in self.parts]
        return jax.tree_util.Partial(_side_by_side, closures)

    def change(self, before: np.ndarray, after: np.ndarray) -> float:
        return max(part.change(before, after) for part in self.parts)

    def snapshot(self) -> dict[str, np.ndarray]:
        return {
            f"{index}.{name}": array
            for index, part in enumerate(self.parts)
            for name, array in part.snapshot().items()
        }

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        for index, part in enumerate(self.parts):
            prefix = f"{index}."
            part.restore(
                {k.removeprefix(prefix): v for k, v in snapshot.items() if k.startswith(prefix)}
            )


def stack_problems(
    problems: Sequence[Problem], importance: Sequence[float] | None = None
) -> Problem:
    """One problem under the first one's prior. `importance` multiplies each squared misfit."""
    if len(problems) == 1:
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
