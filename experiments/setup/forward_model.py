"""From the `forward` and `executor` settings to each flow's forward model."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eddylearn.experiments.config.settings import Settings, without
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import construct
from eddylearn.forward.models.flow_model import FlowModel
from eddylearn.forward.models.jax_model import JaxModel
from eddylearn.forward.models.openfoam_model import OpenFoamModel, starting_state
from eddylearn.forward.observations.measurements import combine
from eddylearn.forward.observations.operators.observables import Stack
from eddylearn.forward.openfoam.run.coupling import CouplingOptions
from eddylearn.forward.openfoam.run.installation import find_openfoam
from eddylearn.forward.rans.equations.fields import Fields, compiled_fields
from eddylearn.forward.support.progress import stage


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
    """Find a missing OpenFOAM before anything is solved."""
    if forward["name"] == "openfoam":
        find_openfoam()


def build_part(case: Case, closure: Closure, forward: Settings, resources: ExitStack) -> Part:
    observable = combine(case.series)[0] if case.series else Stack()
    options = without(forward, "name")
    if forward["name"] == "openfoam":
        coupling = construct("forward", CouplingOptions, options)
        start = starting_state(case.solver)
        model = OpenFoamModel(case.solver, closure, observable, start, case.folder, coupling)
        resources.callback(model.close)
        return Part(case, model, Linear())
    # Where zero weights are the baseline too, using them saves a compilation.
    plain = closure if closure.zero_is_baseline else Linear()
    state = case.solver.solve_cold(plain, np.zeros(plain.n_weights))
    ours = construct("forward", JaxModel, options, case.solver, closure, observable, state)
    return Part(case, ours, plain)


def build_parts(
    cases: Mapping[str, Case], closure: Closure, forward: Settings, resources: ExitStack
) -> dict[str, Part]:
    """With their baselines solved."""
    parts = {}
    for label, case in cases.items():
        with stage(f"{label} baseline"):
            parts[label] = build_part(case, closure, forward, resources)
            _ = parts[label].baseline_fields  # simpleFoam solves its baseline on first use
    return parts


def distribute(models: Sequence[FlowModel], executor: Settings, resources: ExitStack) -> None:
    if executor["name"] == "dask":
        from eddylearn.experiments.setup.cluster import connect
        from eddylearn.forward.models.distributed import RemoteMembers

        with stage("waiting for the cluster"):
            connection = construct("executor", connect, without(executor, "name"))
            client = resources.enter_context(connection)
            for model in models:
                model.remote = resources.enter_context(closing(RemoteMembers(model, client)))
