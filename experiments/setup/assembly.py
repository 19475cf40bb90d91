"""From settings to cases, a closure, forward models and a problem."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eddylearn.experiments.config.settings import Settings, flow_settings, without
from eddylearn.forward.cases import builtin
from eddylearn.forward.cases.case import Case
from eddylearn.forward.cases.user import user_case
from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.closure.initial import exact_weights, pretrained_weights, prior_deviations
from eddylearn.forward.closure.tbnn import TBNN, Architecture
from eddylearn.forward.errors import (
    InputError,
    construct,
    require_choice,
)
from eddylearn.forward.joint import stack_problems
from eddylearn.forward.models.flow_model import FlowModel
from eddylearn.forward.models.jax_model import JaxModel
from eddylearn.forward.models.openfoam_model import OpenFoamModel, starting_state
from eddylearn.forward.observations.measurements import combine
from eddylearn.forward.observations.operators.observables import Stack
from eddylearn.forward.openfoam.run.coupling import CouplingOptions
from eddylearn.forward.openfoam.run.installation import find_openfoam
from eddylearn.forward.problem import Prior, Problem
from eddylearn.forward.rans.equations.fields import Fields, cell_features, compiled_fields
from eddylearn.forward.rans.memory import mesh_bytes, require_memory

_CASES: dict[str, Callable[..., Case]] = {
    "duct": builtin.duct,
    "hill": builtin.hill,
    "openfoam": user_case,
}


def check_forward(forward: Settings) -> None:
    """Find a missing OpenFOAM before anything is solved."""
    if forward["name"] == "openfoam":
        find_openfoam()


def build_cases(case: Settings) -> dict[str, Case]:
    return {
        label: construct("case", _CASES[flow["name"]], without(flow, "name", "importance"))
        for label, flow in flow_settings(case).items()
    }


def architecture_of(network: Settings, plane: bool) -> Architecture | None:
    """None for the calibration of a stock model."""
    if "coefficients" in network:
        return None
    options = without(network, "deviation", "relative", "pretrain")
    if options["bases"] is None:
        options["bases"] = 2 if plane else 4
    return construct("network", Architecture, options)


@dataclass(frozen=True, eq=False)
class Part:
    """One flow with its forward model. `baseline_closure` is what its baseline was solved with."""

    case: Case
    model: FlowModel
    baseline_closure: Closure

    @cached_property
    def baseline_fields(self) -> Fields:
        closure, system = self.baseline_closure, self.model.system
        fields = compiled_fields(system, closure, np.zeros(closure.n_weights), self.model.baseline)
        return Fields(*map(np.asarray, fields))


def build_part(case: Case, closure: Closure, forward: Settings, resources: ExitStack) -> Part:
    observable = combine(case.series)[0] if case.series else Stack()
    options = without(forward, "name")
    model: FlowModel
    if forward["name"] == "openfoam":
        coupling = construct("forward", CouplingOptions, options)
        model = OpenFoamModel(
            case.solver, closure, observable, starting_state(case.solver), case.folder, coupling
        )
        resources.callback(model.close)
        return Part(case, model, Linear())
    # A network with zero weights is the baseline too, and using it saves a compilation.
    reusable = isinstance(closure, TBNN) and not closure.architecture.realisable
    plain = closure if reusable else Linear()
    state = case.solver.solve_cold(plain, np.zeros(plain.n_weights))
    return Part(
        case,
        construct("forward", JaxModel, options, case.solver, closure, observable, state),
        plain,
    )


def input_range(
    closure: Closure, parts: Sequence[Part], states: Sequence[np.ndarray]
) -> np.ndarray:
    """(2, inputs): the extremes of a network's inputs over these solutions."""
    if not isinstance(closure, TBNN):
        return np.zeros((2, 0))
    inputs = np.concatenate(
        [
            closure.raw_inputs(cell_features(part.model.system, state)[0])
            for part, state in zip(parts, states, strict=True)
        ]
    )
    return np.stack([inputs.min(axis=0), inputs.max(axis=0)])


def _calibration(network: Settings, case: Case) -> tuple[Closure, Prior]:
    names, transport = network["coefficients"], case.solver.system.transport
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    for name in names:
        require_choice("network.coefficients", name, vars(transport))
    values = np.array([getattr(transport, name) for name in names])
    return Linear(tuple(names)), Prior(values, network["deviation"] * values)


def _require_room(cases: dict[str, Case], n_weights: int, settings: Settings) -> None:
    """Estimate the largest arrays of the training before any is made."""
    observations = sum(len(series.values) for case in cases.values() for series in case.series)
    members = settings["learner"].get("members", 1)
    states = sum(case.solver.system.size for case in cases.values())
    sizes = {
        "the ensemble": 8.0
        * members
        * (9 * observations + 2 * states + 6 * n_weights + 3 * members)
    }
    if settings["learner_name"] == "gauss_newton":
        sizes["the sensitivities"] = 8.0 * (5 * observations * n_weights + 700 * states)
    if settings["forward"]["name"] == "jax":
        sizes["the solver"] = sum(mesh_bytes(case.solver.flow.mesh) for case in cases.values())
    require_memory(sizes, "lower learner.members, or use fewer observations, weights or cells")


def _balance(problems: Sequence[Problem], parts: Sequence[Part]) -> np.ndarray:
    """Factors that give every flow's baseline the same squared misfit, with a product of one."""
    totals = np.array(
        [
            np.sum(problem.residuals(np.asarray(part.model.observable(part.baseline_fields))) ** 2)
            for problem, part in zip(problems, parts, strict=True)
        ]
    )
    totals = np.maximum(totals, [len(problem.observations) for problem in problems])
    return np.exp(np.log(totals).mean()) / totals


@dataclass(frozen=True, eq=False)
class Setup:
    parts: dict[str, Part]
    closure: Closure
    problem: Problem


def assemble(settings: Settings, cases: dict[str, Case], resources: ExitStack) -> Setup:
    """Solve the baselines and pose the problem. `resources` owns any folders and workers."""
    network, first = settings["network"], next(iter(cases.values()))
    for label, case in cases.items():
        if not case.series:
            remedy = "give case.observations=FILE"
            raise InputError(
                f"There is nothing to learn from in {label}.", "observations", "none", remedy
            )
    plane = all(len(case.solver.system.axes) < 3 for case in cases.values())
    architecture = architecture_of(network, plane)
    closure, prior = (
        (TBNN.create(architecture), None) if architecture else _calibration(network, first)
    )
    _require_room(cases, closure.n_weights, settings)
    parts = {
        label: build_part(case, closure, settings["forward"], resources)
        for label, case in cases.items()
    }
    every = list(parts.values())

    if isinstance(closure, TBNN):
        closure = closure.replace(
            input_range=input_range(closure, every, [p.model.baseline for p in every])
        )
        start = pretrained_weights if network["pretrain"] else exact_weights
        shares = construct("network.relative", prior_deviations, network["relative"], closure)
        prior = Prior(start(closure, settings["seed"]), network["deviation"] * shares)
    assert prior is not None
    altered = network.get("pretrain") or network.get("realisable")
    starts_at_baseline, problems = not altered and (architecture or len(every) == 1), []
    for part in every:
        part.model.closure = closure
        if starts_at_baseline:
            part.model.seed_baseline(prior.mean)
        _, values, noise = combine(part.case.series)
        stress = part.case.truth.tau if part.case.truth else None
        problems.append(Problem(part.model, values, noise, prior, stress))
    distribute([part.model for part in every], settings["executor"], resources)
    if len(problems) == 1:
        return Setup(parts, closure, problems[0])
    importance = [flow.get("importance", 1.0) for flow in flow_settings(settings["case"]).values()]
    return Setup(
        parts, closure, stack_problems(problems, (_balance(problems, every) * importance).tolist())
    )


def distribute(models: Sequence[FlowModel], executor: Settings, resources: ExitStack) -> None:
    if executor["name"] == "dask":
        from eddylearn.experiments.setup.cluster import connect
        from eddylearn.forward.models.distributed import RemoteMembers

        client = resources.enter_context(construct("executor", connect, without(executor, "name")))
        for model in models:
            model.remote = resources.enter_context(closing(RemoteMembers(model, client)))
