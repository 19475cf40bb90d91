"""The inverse problem that a training's settings pose."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Float

from eddylearn.experiments.config.settings import Settings, without
from eddylearn.experiments.setup.closure import input_range, outline_of, starting_model
from eddylearn.experiments.setup.forward_model import Part, build_parts, distribute, manage
from eddylearn.experiments.setup.schedule import Labels, Schedule
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.base import Closure, Start
from eddylearn.forward.closure.families import configured_closure
from eddylearn.forward.closure.storage import Model
from eddylearn.forward.errors import InputError
from eddylearn.forward.joint import stack_problems
from eddylearn.forward.models.managed import Managed
from eddylearn.forward.observations.measurements import combine
from eddylearn.forward.problem import Problem
from eddylearn.forward.rans.memory import mesh_bytes, require_memory
from eddylearn.forward.support.limits import memory_limit
from eddylearn.forward.support.progress import stage
from eddylearn.forward.support.threads import thread_count

_RESIDENT_BYTES = 3e9  # beyond this, each flow gives up its factors as soon as it is solved
_RESTING_SHARE = 0.15  # of a solver's memory, which a flow keeps without its factors


@dataclass(frozen=True, eq=False)
class Setup:
    """
    Attributes:
        problem: of all the training flows.
        flows: each flow's own problem, under its importance and balance.
        managed: each flow's forward model, if there are several.
        start: the model of `start_from`.
    """

    parts: dict[str, Part]
    closure: Closure
    problem: Problem
    flows: dict[str, Problem] = field(default_factory=dict)
    managed: dict[str, Managed] = field(default_factory=dict)
    start: Model | None = None


def stacked(flows: Mapping[str, Problem], schedule: Schedule, labels: Labels) -> Problem:
    return stack_problems([flows[label] for label in labels], schedule.importance(labels))


def require_observations(cases: Mapping[str, Case]) -> None:
    for label, case in cases.items():
        if not case.series:
            subject = f"There is nothing to learn from in {label}."
            raise InputError(subject, "observations", "none", "give case.observations=FILE")


def _solver_bytes(cases: Mapping[str, Case]) -> list[float]:
    return sorted(mesh_bytes(case.solver.flow.mesh) for case in cases.values())


def _stay_resident(cases: Mapping[str, Case]) -> bool:
    return sum(_solver_bytes(cases)) < min(_RESIDENT_BYTES, memory_limit() / 2)


def require_room(cases: Mapping[str, Case], n_weights: int, settings: Settings) -> None:
    """Estimate the largest arrays of the training before any is made."""
    observations = sum(len(series.values) for case in cases.values() for series in case.series)
    members = settings["learner"].get("members", 1)
    at_once = len(cases) if _stay_resident(cases) else thread_count()
    states = sum(sorted(case.solver.system.size for case in cases.values())[-at_once:])
    each_member = 9 * observations + 2 * states + 6 * n_weights + 3 * members
    sizes = {"the ensemble": 8.0 * members * each_member}
    if settings["learner_name"] == "gauss_newton":
        sizes["the sensitivities"] = 8.0 * (5 * observations * n_weights + 700 * states)
    if settings["forward"]["name"] == "jax":
        solvers = _solver_bytes(cases)
        sizes["the solver"] = sum(solvers[-at_once:]) + _RESTING_SHARE * sum(solvers[:-at_once])
    require_memory(sizes, "lower learner.members, or use fewer observations, weights or cells")


def _balance(problems: Sequence[Problem], parts: Sequence[Part]) -> Float[np.ndarray, " flows"]:
    """Each flow's squared misfit at its baseline, or that of a fit to within the noise."""
    totals = [
        np.sum(problem.residuals(np.asarray(part.model.observable(part.baseline_fields))) ** 2)
        for problem, part in zip(problems, parts, strict=True)
    ]
    return np.maximum(totals, [len(problem.observations) for problem in problems])


def _balanced(
    problems: dict[str, Problem], parts: dict[str, Part], training: Labels
) -> dict[str, Problem]:
    """With equal squared misfits at the baselines: the geometric mean of the training flows'."""
    totals = dict(zip(problems, _balance([*problems.values()], [*parts.values()]), strict=True))
    typical = np.exp(np.mean([np.log(totals[label]) for label in training]))
    return {
        label: Problem(
            each.forward,
            each.observations,
            each.noise.scaled(np.sqrt(totals[label] / typical)),
            each.prior,
            each.stress,
        )
        for label, each in problems.items()
    }


def _started(
    settings: Settings, closure: Closure, parts: dict[str, Part], start: Model | None
) -> tuple[Closure, Start]:
    if start is not None:
        return closure, Start(closure.prior_about(start.weights, settings["network"]), False)
    every = list(parts.values())
    outline = outline_of({label: part.case for label, part in parts.items()})
    closure = closure.adapted(input_range(closure, every, [part.model.baseline for part in every]))
    network = settings["network"]
    if settings["learner_name"] == "direct":  # it is defined on the baseline's flow
        network = without(network, "start")
    prior, is_baseline = closure.start(network, outline, settings["seed"])
    if closure.constants(prior.mean) and len(every) > 1:
        is_baseline = False  # the first flow's coefficients need not be the others'
    return closure, Start(prior, is_baseline)


def assemble(settings: Settings, cases: dict[str, Case], resources: ExitStack) -> Setup:
    """Solve the baselines and pose the problem. `resources` owns any folders and workers."""
    schedule = Schedule.of(settings["case"])
    require_observations(cases)
    outline = outline_of(cases)
    start = starting_model(settings)
    closure = start.closure if start else configured_closure(settings["network"], outline)
    require_room(cases, closure.n_weights, settings)
    loss = settings.get("loss", "squares")
    parts = build_parts(cases, closure, settings["forward"], resources, loss)
    with stage("starting the closure"):
        training = {label: parts[label] for label in schedule.training}
        closure, (prior, is_baseline) = _started(settings, closure, training, start)
    for part in parts.values():
        part.model.closure = closure
        if is_baseline:
            part.model.seed_baseline(prior.mean)

    models = {label: part.model for label, part in parts.items()}
    managed = {}
    if len(parts) == 1:
        distribute(list(models.values()), settings["executor"], resources)
    else:
        members = "members" in settings["learner"]
        managed = manage(models, _stay_resident(cases), members, settings["executor"], resources)
    flows = {}
    for label, case in cases.items():
        _, values, noise = combine(case.series)
        stress = case.truth.tau if case.truth else None
        flows[label] = Problem(managed.get(label, models[label]), values, noise, prior, stress)
    if len(flows) > 1 and schedule.settings.balanced:
        flows = _balanced(flows, parts, schedule.training)
    problem = stacked(flows, schedule, schedule.training)
    return Setup(parts, closure, problem, flows, managed, start)
