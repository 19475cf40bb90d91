"""The hold-out validation of a training run, whose own model is fitted to all the data."""

from collections.abc import Callable, Mapping

import numpy as np
from jaxtyping import Int, Shaped

from eddylearn.experiments.outputs.held_out import HeldOut
from eddylearn.experiments.setup.problem import Setup
from eddylearn.experiments.setup.schedule import Schedule
from eddylearn.experiments.validation import linearised, refitted
from eddylearn.experiments.validation.stations import NEVER, stations_of
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Failure, Prediction, WarmStarts, Weights, supports
from eddylearn.forward.observations.measurements import combine
from eddylearn.forward.problem import Problem
from eddylearn.forward.rans.equations.fields import Fields
from eddylearn.forward.support.progress import stage
from eddylearn.learners.base import TRUE_STRESS, Diverged, Learner
from eddylearn.learners.trials import try_weights

_TOO_FEW = "holding out needs at least three stations or probes"

Snapshot = dict[str, Shaped[np.ndarray, "..."]]
Train = Callable[[Problem], Weights]


class Validator:
    """Make it before the training starts or resumes, while the solver is still at the start.

    Args:
        method: the setting `hold_out`.
    """

    def __init__(self, setup: Setup, schedule: Schedule, learner: Learner, method: str) -> None:
        self._setup = setup
        a_priori = TRUE_STRESS in getattr(learner, "requires", ())
        self._method = "not fitted" if a_priori and method != "none" else method
        self._schedule = schedule
        self._parts = {label: setup.parts[label] for label in schedule.training}
        self._stations = {label: stations_of(p.case.series) for label, p in self._parts.items()}
        problem = setup.problem
        wanted = self._method == "linearised" and not self._obstacle()
        self._start = try_weights(problem, problem.prior.mean) if wanted else None
        self._first_flows = self._snapshot() if self._method == "refit" else None

    def _obstacle(self) -> str:
        if self._method == "none":
            return "hold_out=none"
        if self._schedule.validation:
            return "this run holds out whole flows, and trains on this one"
        if self._schedule.changes_flows:
            return "minibatches need flows with the role validation"
        return "" if any(self._stations.values()) else _TOO_FEW

    def _snapshot(self) -> Snapshot | None:
        forward = self._setup.problem.forward
        return forward.snapshot() if supports(forward, WarmStarts) else None

    def _restore(self, snapshot: Snapshot | None) -> None:
        if snapshot is not None:
            self._setup.problem.forward.restore(snapshot)

    def _folds(self) -> Int[np.ndarray, " observations"]:
        """The first stations of all the flows are held out together, then the second, and so on."""
        return np.concatenate(
            [
                stations.groups if stations else np.full(part.model.observable.size, NEVER)
                for stations, part in zip(
                    self._stations.values(), self._parts.values(), strict=True
                )
            ]
        )

    def _refit(self, train: Train, fitted: Prediction) -> Prediction:
        def from_the_start(problem: Problem) -> Weights:
            self._restore(self._first_flows)
            return train(problem)

        last_flows = self._snapshot()
        try:
            return refitted.refit(self._setup.problem, from_the_start, fitted, self._folds())
        finally:
            self._restore(last_flows)

    def _predict(
        self, weights: Weights, state: object, fitted: Prediction, train: Train
    ) -> Prediction:
        problem = self._setup.problem
        if self._method == "not fitted":
            return fitted
        if self._method == "refit":
            return self._refit(train, fitted)
        if self._start is None or isinstance(self._start, Failure):
            raise SolverError("the starting weights could not be solved")
        responses = linearised.sensitivities(problem, weights, getattr(state, "sample", None))
        return linearised.leave_out(problem, responses, self._start, fitted, self._folds())

    def validate(
        self, weights: Weights, state: object, fields: Mapping[str, Fields], train: Train
    ) -> dict[str, HeldOut | str]:
        """For each flow its result, or the reason why there is none.

        Args:
            state: the learner's last; None if the run diverged or took no step.
            fields: each flow's, solved with `weights`.
            train: learns anew on another problem, as the run did on its own.
        """
        unseen = [label for label in self._schedule.validation if label in fields]
        whole = {label: self._whole_flow(label, fields[label]) for label in unseen}
        return {**self._by_station(weights, state, fields, train), **whole}

    def _whole_flow(self, label: str, fields: Fields) -> HeldOut:
        part = self._setup.parts[label]
        observable = combine(part.case.series)[0]
        predicted = np.asarray(observable(fields))
        groups = np.zeros(len(predicted), int)
        baseline = np.asarray(observable(part.baseline_fields))
        return HeldOut(
            "not trained on",
            part.case.series,
            "flow",
            (label,),
            groups,
            baseline,
            predicted,
            predicted,
        )

    def _by_station(
        self, weights: Weights, state: object, fields: Mapping[str, Fields], train: Train
    ) -> Mapping[str, HeldOut | str]:
        parts = self._parts
        if obstacle := self._obstacle():
            return dict.fromkeys(parts, obstacle)
        if state is None or not parts.keys() <= fields.keys():
            return dict.fromkeys(parts, "the training took no step, or its flows were not solved")
        fitted = [np.asarray(part.model.observable(fields[label])) for label, part in parts.items()]
        try:
            with stage("validating"):
                predicted = self._predict(weights, state, np.concatenate(fitted), train)
        except (Diverged, SolverError) as error:
            return dict.fromkeys(parts, str(error).rstrip("."))
        pieces = np.split(predicted, np.cumsum([len(own) for own in fitted])[:-1])
        return {
            label: self._held_out(label, fields[label], own, piece)
            for label, own, piece in zip(parts, fitted, pieces, strict=True)
        }

    def _held_out(
        self, label: str, fields: Fields, fitted: Prediction, predicted: Prediction
    ) -> HeldOut | str:
        """In the measured quantities, which a robust loss shows the learner drawn in."""
        if not (stations := self._stations[label]):
            return _TOO_FEW
        part = self._setup.parts[label]
        observable, values, _ = combine(part.case.series)
        plain = np.asarray(observable(fields))
        drawn_in = np.divide(
            plain - values, fitted - values, out=np.ones(len(values)), where=fitted != values
        )
        return HeldOut(
            self._method,
            part.case.series,
            *stations,
            baseline=np.asarray(observable(part.baseline_fields)),
            fitted=plain,
            predicted=plain + (predicted - fitted) * np.maximum(drawn_in, 1.0),
        )
