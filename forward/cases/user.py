"""A modeller's own OpenFOAM case with their own measurements."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from eddylearn.forward.cases.case import Case, Truth
from eddylearn.forward.observations.context import Context
from eddylearn.forward.observations.operators.probes import Prober
from eddylearn.forward.observations.sources import read_sources
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.support.options import check_options


def user_case(
    *,
    path: str | Path,
    observations: Any = None,
    velocity_truth: str | None = None,
    stress_truth: str | None = None,
    noise: float = 0.01,
    correlation_length: float = 0.0,
    start: str = "latest",
    tolerance: float = 1e-6,
    transport: str | None = None,
) -> Case:
    """The case keeps its units and its cell order, and its folder is only read.

    Args:
        observations: a table, a field, a YAML file of sources, or a list of sources.
        velocity_truth, stress_truth: field files, relative to the case.
        noise: the uncertainty where none is given, relative to the size of the data.
        transport: a model to solve with in place of the case's own.
    """
    check_options("openfoam", locals())
    folder = Path(str(path)).expanduser()
    flow = read_flow(folder, transport)
    solver, notes = (
        Solver(flow if start == "latest" else replace(flow, start=None), tolerance),
        list(flow.notes),
    )
    series = []
    if observations is not None:
        context = Context(
            folder, Prober(flow.mesh), solver.system, noise, correlation_length, notes
        )
        series = read_sources(context, observations, Path())
    U, tau = (
        read_cell_values(folder / name, flow.mesh.n_cells, (width,), folder) if name else None
        for name, width in ((velocity_truth, 3), (stress_truth, 6))
    )
    truth = Truth(U, tau) if velocity_truth or stress_truth else None
    return Case(
        "openfoam",
        solver,
        "user",
        tuple(series),
        truth,
        notes=tuple(notes),
        folder=folder,
        speed=float(solver.system.speed),
    )
