"""The inverse problem that a training's settings pose."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from eddylearn.experiments.config.settings import Settings, flow_settings
from eddylearn.experiments.setup.closure import input_range, outline_of
from eddylearn.experiments.setup.forward_model import Part, build_parts, distribute
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.families import configured_closure
from eddylearn.forward.errors import InputError
from eddylearn.forward.joint import stack_problems
from eddylearn.forward.observations.measurements import combine
from eddylearn.forward.problem import Problem
from eddylearn.forward.rans.memory import mesh_bytes, require_memory
from eddylearn.forward.support.progress import stage


@dataclass(frozen=True, eq=False)
class Setup:
    parts: dict[str, Part]
    closure: Closure
    problem: Problem


def _require_observations(cases: Mapping[str, Case]) -> None:
    for label, case in cases.items():
        if not case.series:
            subject = f"There is nothing to learn from in {label}."
            raise InputError(subject, "observations", "none", "give case.observations=FILE")


def _require_room(cases: Mapping[str, Case], n_weights: int, settings: Settings) -> None:
    """Estimate the largest arrays of the training before any is made."""
    observations = sum(len(series.values) for case in cases.values() for series in case.series)
    members = settings["learner"].get("members", 1)
    states = sum(case.solver.system.size for case in cases.values())
    each_member = 9 * observations + 2 * states + 6 * n_weights + 3 * members
    sizes = {"the ensemble": 8.0 * members * each_member}
    if settings["learner_name"] == "gauss_newton":
        sizes["the sensitivities"] = 8.0 * (5 * observations * n_weights + 700 * states)
    if settings["forward"]["name"] == "jax":
        sizes["the solver"] = sum(mesh_bytes(case.solver.flow.mesh) for case in cases.values())
    require_memory(sizes, "lower learner.members, or use fewer observations, weights or cells")


def _balance(problems: Sequence[Problem], parts: Sequence[Part]) -> Float[np.ndarray, " flows"]:
    """Factors that give every flow's baseline the same squared misfit, with a product of one."""
    totals = np.array(
        [
            np.sum(problem.residuals(np.asarray(part.model.observable(part.baseline_fields))) ** 2)
            for problem, part in zip(problems, parts, strict=True)
        ]
    )
    totals = np.maximum(totals, [len(problem.observations) for problem in problems])
    return np.exp(np.log(totals).mean()) / totals


def assemble(settings: Settings, cases: dict[str, Case], resources: ExitStack) -> Setup:
    """Solve the baselines and pose the problem. `resources` owns any folders and workers."""
    _require_observations(cases)
    outline = outline_of(cases)
    closure = configured_closure(settings["network"], outline)
    _require_room(cases, closure.n_weights, settings)
    parts = build_parts(cases, closure, settings["forward"], resources)
    every = list(parts.values())
    with stage("starting the closure"):
        baselines = [part.model.baseline for part in every]
        closure = closure.adapted(input_range(closure, every, baselines))
        prior, is_baseline = closure.start(settings["network"], outline, settings["seed"])
    if closure.constants(prior.mean) and len(every) > 1:
        is_baseline = False  # the first flow's coefficients need not be the others'

    problems = []
    for part in every:
        part.model.closure = closure
        if is_baseline:
            part.model.seed_baseline(prior.mean)
        _, values, noise = combine(part.case.series)
        stress = part.case.truth.tau if part.case.truth else None
        problems.append(Problem(part.model, values, noise, prior, stress))
    distribute([part.model for part in every], settings["executor"], resources)
    if len(problems) == 1:
        return Setup(parts, closure, problems[0])
    importance = [flow.get("importance", 1.0) for flow in flow_settings(settings["case"]).values()]
    joint = stack_problems(problems, (_balance(problems, every) * importance).tolist())
    return Setup(parts, closure, joint)
