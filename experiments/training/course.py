"""The flows in the course of a training: those in the step's batch, and those that are solved."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float

from eddylearn.experiments.outputs.run_folder import Record
from eddylearn.experiments.outputs.scores import errors
from eddylearn.experiments.setup.problem import Setup, stacked
from eddylearn.experiments.setup.schedule import Labels, Schedule
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Weights
from eddylearn.forward.joint import across_flows, stack_problems
from eddylearn.forward.problem import Problem

State = Float[np.ndarray, " unknowns"]


class Course:
    """`weights` and `states` are the last that were solved, so saving a model needs no solve."""

    def __init__(self, setup: Setup, schedule: Schedule, warn: Callable[[str], None]) -> None:
        self.setup = setup
        self.schedule = schedule
        self._warn = warn
        mean = setup.problem.prior.mean
        switched_off = setup.closure.weakened(mean, 0.0)
        self.weights = mean if switched_off is None else switched_off
        self.states = {label: setup.parts[label].model.baseline for label in self.reported}
        self.batch = schedule.training
        self.problem = setup.problem
        # Only for its warm starts, which a checkpoint holds.
        self.whole = setup.problem
        if self.batch != tuple(setup.flows):
            self.whole = stack_problems(list(setup.flows.values()))

    @property
    def reported(self) -> Labels:
        return self.schedule.with_role("training", "always", "validation")

    def solved(self, labels: Labels, weights: Weights) -> Labels:
        """Those of these flows that can be solved, by every means. The others are named."""
        if not self.setup.managed:
            return labels
        flows = [self.setup.managed[label] for label in labels]
        outcomes = across_flows(lambda index: flows[index].settle(weights), flows)
        failures = dict(zip(labels, outcomes, strict=True))
        for label, failure in failures.items():
            if failure:
                self._warn(f"{label} could not be solved, and is left out: {failure.reason}.")
        return tuple(label for label in labels if not failures[label])

    def choose(self, batch: Labels) -> None:
        if batch != self.batch:
            self.batch = batch
            self.problem = stacked(self.setup.flows, self.schedule, batch)

    def problem_at(self, step: int, weights: Weights) -> Problem:
        """The same object for as long as the batch stays the same."""
        batch = self.schedule.batch(step)
        if self.schedule.changes_flows and batch != self.batch:
            if not (solved := self.solved(batch, weights)):
                raise SolverError("No flow of the next batch could be solved.")
            self.choose(solved)
        return self.problem

    def solve(self, labels: Labels, weights: Weights) -> dict[str, Record]:
        """Make these the solved flows, and return their errors."""
        parts = self.setup.parts
        states = {
            label: parts[label].model.state(weights) for label in self.solved(labels, weights)
        }
        if not states:
            raise SolverError("No flow could be solved with this closure.")
        self.weights = weights
        self.states = states
        return {
            label: errors(parts[label].case, parts[label].model.fields(weights, state))
            for label, state in states.items()
        }

    def _validation(self, flows: dict[str, Record]) -> Record:
        """Means over the validation flows, by importance. The misfit is None if one has failed."""
        labels = self.schedule.validation
        if not all(label in flows for label in labels):
            return {"misfit": None}
        shares = self.schedule.importance(labels)
        problems = [self.setup.flows[label] for label in labels]
        misfits = [p.misfit(p.forward.evaluate(self.weights[None]).predictions) for p in problems]
        columns = {"misfit": misfits} | {
            name: [flows[label][name] for label in labels]
            for name in flows[labels[0]]
            if all(name in flows[label] for label in labels)
        }
        return {name: float(np.average(each, weights=shares)) for name, each in columns.items()}

    def measure(self, step: int, weights: Weights) -> Record:
        """For the record of the step that followed `step` others. A warm-up is not validated."""
        validated = self.schedule.validation if step >= self.schedule.settings.warm_up else ()
        flows = self.solve(self.batch + validated, weights)
        record: Record = {"errors": flows.get(next(iter(self.setup.parts)), {})}
        if self.setup.managed:
            record["flows"] = flows
        if self.schedule.changes_flows:
            record["batch"] = list(self.batch)
        if validated:
            record["validation"] = self._validation(flows)
        return record

    def solve_counts(self) -> Record:
        flows = self.setup.managed.values()
        if not flows:
            return {}
        return {
            "flow_solves": sum(flow.solves for flow in flows),
            "failed_flow_solves": sum(flow.failures for flow in flows),
        }


def best_step(history: list[Record]) -> int | None:
    """The first of those with the least validation misfit."""
    misfits = {record["step"]: record.get("validation", {}).get("misfit") for record in history}
    known = {step: misfit for step, misfit in misfits.items() if misfit is not None}
    return min(known, key=known.__getitem__, default=None)
