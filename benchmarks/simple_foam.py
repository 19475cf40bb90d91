"""How many iterations a well-tuned simpleFoam needs, and what one costs.

The count does not depend on what else the machine is doing. Every doubt is settled in simpleFoam's
favour: it stops at the first written iteration that is accurate enough, which a user could not
know, and a run that is still moving is measured against its own last state.
"""

import shutil
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.experiments.outputs.scores import relative_error
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.run.runner import Runner
from eddylearn.forward.openfoam.write import case as case_writer
from eddylearn.forward.openfoam.write.files import Tree, write_file

Velocity = Float[np.ndarray, "cells 3"]


class Trace(NamedTuple):
    """U at every written iteration of one run."""

    iterations: list[int]
    velocities: list[Velocity]

    def settled(self, accuracy: float) -> bool:
        """Whether the last quarter of the run has hardly changed U."""
        recent = self.velocities[3 * len(self.velocities) // 4 - 1 :]
        return len(self.velocities) > 3 and all(
            relative_error(velocity, recent[-1]) < accuracy / 3 for velocity in recent
        )

    def creeps(self) -> bool:
        """Whether the second half of the run heads straight for its end, without swinging."""
        later = self.velocities[len(self.velocities) // 2 :]
        return bool((np.diff([relative_error(U, later[-1]) for U in later]) < 0).all())

    def needed(self, reference: Velocity, accuracy: float) -> int | None:
        """The iteration from which U stays within `accuracy` of `reference`."""
        found = None
        for iteration, velocity in zip(self.iterations, self.velocities, strict=True):
            found = (found or iteration) if relative_error(velocity, reference) < accuracy else None
        return found


class SimpleFoam(NamedTuple):
    """One case below the runner's root. `control` is added to its controlDict."""

    runner: Runner
    case: Path
    n_cells: int
    control: Tree

    def reset(self, relaxation: float) -> None:
        for folder in self.case.glob("[1-9]*"):
            shutil.rmtree(folder)
        write_file(self.case / "system" / "fvSolution", case_writer.simplec(relaxation))

    def run(self, start: int, end: int, every: int) -> float | None:
        """Seconds, or None if it diverged."""
        case_writer.write_control(self.case, end, every, self.control | {"startTime": start})
        begun = time.perf_counter()
        return None if self.runner.run(self.case, 7200) else time.perf_counter() - begun

    def trace(
        self, relaxation: float, limit: int, every: int, done: Callable[[Trace], bool]
    ) -> Trace | None:
        """From the folder 0 until it is `done`, or at the `limit`. None if it diverges."""
        self.reset(relaxation)
        trace = Trace([], [])
        start = 0
        while start < limit and not (start and done(trace)):
            end = min(start + every * max(5, start // every // 3), limit)
            if self.run(start, end, every) is None:
                return None
            for iteration in range(start + every, end + 1, every):
                file = self.case / str(iteration) / "U"
                trace.iterations.append(iteration)
                trace.velocities.append(read_cell_values(file, self.n_cells, (3,)))
            start = end
        return trace

    def seconds(self, start: int, iterations: int, sample: int) -> float:
        """For a run of so many `iterations`, from a `sample` of them that begins at `start`."""
        never = 10**9
        opening = self.run(start, start + 1, never)
        longer = self.run(start, start + 1 + sample, never)
        assert opening is not None and longer is not None
        return opening + (iterations - 1) * (longer - opening) / sample


class Tuned(NamedTuple):
    """If the run has not `settled`, `iterations` is a lower bound."""

    relaxation: float
    iterations: int
    settled: bool
    velocity: Velocity


def tune(
    solver: SimpleFoam,
    relaxations: Sequence[float],
    limit: int,
    every: int,
    accuracy: float,
    on_best: Callable[[Tuned], None] = lambda tuned: None,
) -> Tuned | None:
    """The relaxation factor of SIMPLEC that needs the fewest iterations. None if all diverge."""
    best: Tuned | None = None
    too_slow = 0.0
    for relaxation in relaxations:
        if relaxation < too_slow:
            continue
        if best and best.settled:
            trace = solver.trace(relaxation, best.iterations - every, every, lambda trace: False)
            count = trace and trace.needed(best.velocity, accuracy)
            found = best._replace(relaxation=relaxation, iterations=count) if count else None
        elif trace := solver.trace(relaxation, limit, every, lambda trace: trace.settled(accuracy)):
            if trace.iterations[-1] == limit and trace.creeps():
                too_slow = max(too_slow, relaxation)
            last = trace.velocities[-1]
            count = trace.needed(last, accuracy) or limit
            found = Tuned(relaxation, count, trace.settled(accuracy), last)
        else:
            found = None
        if found and (not best or found.settled or found.iterations < best.iterations):
            best = found
            on_best(best)
    return best
