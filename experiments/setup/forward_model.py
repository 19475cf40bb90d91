"""From the `forward` and `executor` settings to each flow's forward model."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from eddylearn.experiments.config.settings import Settings, without
from eddylearn.experiments.setup.baselines import solve_baseline
from eddylearn.forward.cases.case import Case
from eddylearn.forward.cases.loss import observations
from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import construct
from eddylearn.forward.joint import across_flows
from eddylearn.forward.models.flow_model import FlowModel
from eddylearn.forward.models.jax_model import JaxModel
from eddylearn.forward.models.managed import Managed
from eddylearn.forward.models.openfoam_model import OpenFoamModel, require_openfoam, starting_state
from eddylearn.forward.observations.operators.observables import Stack
from eddylearn.forward.openfoam.run.coupling import CouplingOptions
from eddylearn.forward.openfoam.write.conditions import written_approximations
from eddylearn.forward.rans.equations.fields import Fields, compiled_fields
from eddylearn.forward.support.progress import stage

if TYPE_CHECKING:
    from distributed import Client

_FEW_FLOWS = 3  # up to here, an ensemble's members keep a cluster busier than the flows do


@dataclass(frozen=True, eq=False)
class Part:
    """One flow with its forward model. `baseline_closure` is what its baseline was solved with."""

    case: Case
    model: FlowModel
    baseline_closure: Closure

    @cached_property
    def baseline_fields(self) -> Fields:
        closure = self.baseline_closure
        weights = np.zeros(closure.n_weights)
        fields = compiled_fields(self.model.system, closure, weights, self.model.baseline)
        return Fields(*map(np.asarray, fields))


def check_forward(forward: Settings) -> None:
    """Find a missing OpenFOAM, compiler or MPI before anything is solved."""
    if forward["name"] == "openfoam":
        require_openfoam(construct("forward", CouplingOptions, without(forward, "name")))


def with_solver_notes(cases: Mapping[str, Case], forward: Settings) -> dict[str, Case]:
    """The cases, each also noting what this forward model approximates in it."""
    if forward["name"] != "openfoam":
        return dict(cases)
    return {
        label: replace(case, notes=(*case.notes, *written_approximations(case.solver.flow)))
        for label, case in cases.items()
    }


def build_part(
    case: Case, closure: Closure, forward: Settings, resources: ExitStack, loss: str = "squares"
) -> Part:
    observable = observations(case.series, loss)[0] if case.series else Stack()
    options = without(forward, "name")
    if forward["name"] == "openfoam":
        coupling = construct("forward", CouplingOptions, options)
        start = starting_state(case.solver)
        model = OpenFoamModel(case.solver, closure, observable, start, case.folder, coupling)
        resources.callback(model.close)
        return Part(case, model, Linear())
    # Where zero weights are the baseline too, using them saves a compilation.
    plain = closure if closure.zero_is_baseline else Linear()
    state = solve_baseline(case.solver, plain)
    ours = construct("forward", JaxModel, options, case.solver, closure, observable, state)
    return Part(case, ours, plain)


def build_parts(
    cases: Mapping[str, Case],
    closure: Closure,
    forward: Settings,
    resources: ExitStack,
    loss: str = "squares",
) -> dict[str, Part]:
    """With their baselines solved."""
    labels = list(cases)

    def solved(index: int) -> Part:
        with stage(f"{labels[index]} baseline"):
            part = build_part(cases[labels[index]], closure, forward, resources, loss)
            _ = part.baseline_fields  # simpleFoam solves its baseline on first use
            if len(labels) > 1:
                part.model.release()
            return part

    return dict(zip(labels, across_flows(solved, labels), strict=True))


def _client(executor: Settings, resources: ExitStack) -> "Client":
    from eddylearn.experiments.setup.cluster import connect

    return resources.enter_context(construct("executor", connect, without(executor, "name")))


def distribute(models: Sequence[FlowModel], executor: Settings, resources: ExitStack) -> None:
    """Share out each flow's members."""
    if executor["name"] == "dask":
        from eddylearn.forward.models.distributed import RemoteMembers

        with stage("waiting for the cluster"):
            client = _client(executor, resources)
            for model in models:
                model.remote = resources.enter_context(closing(RemoteMembers(model, client)))


def manage(
    models: Mapping[str, FlowModel],
    resident: bool,
    members: bool,
    executor: Settings,
    resources: ExitStack,
) -> dict[str, Managed]:
    """Several flows. A cluster takes whole flows, unless they are few and there are `members`."""
    flows = {label: Managed(model, label, resident) for label, model in models.items()}
    if members and len(flows) <= _FEW_FLOWS:
        distribute(list(models.values()), executor, resources)
    elif executor["name"] == "dask":
        from eddylearn.forward.models.distributed import RemoteFlow

        with stage("waiting for the cluster"):
            client = _client(executor, resources)
            for flow in flows.values():
                flow.remote = resources.enter_context(closing(RemoteFlow(flow.inner, client)))
    return flows
