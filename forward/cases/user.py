"""A modeller's own OpenFOAM case with their own measurements."""

from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from eddylearn.forward.cases.case import Case, Truth
from eddylearn.forward.observations.context import Context
from eddylearn.forward.observations.operators.probes import Prober
from eddylearn.forward.observations.sources import read_sources
from eddylearn.forward.openfoam.read.case import Survey, survey_case
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.run.block_mesh import block_mesh
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.case_openfoam import UserCaseSettings


def _folder(settings: UserCaseSettings) -> Path:
    return Path(str(settings.path)).expanduser()


def survey_user_case(settings: UserCaseSettings) -> Survey:
    """The case's flow, and every obstacle to solving it."""
    with_start = settings.start == "latest"
    survey = survey_case(
        _folder(settings), settings.transport, settings.flavour, block_mesh, with_start
    )
    survey.findings.adopt(survey.motion)
    return survey


def read_truth(settings: UserCaseSettings, n_cells: int) -> Truth | None:
    folder = _folder(settings)

    def read(name: str | Path | None, width: int) -> Float[np.ndarray, "cells width"] | None:
        return read_cell_values(folder / name, n_cells, (width,), folder) if name else None

    if not (settings.velocity_truth or settings.stress_truth):
        return None
    return Truth(read(settings.velocity_truth, 3), read(settings.stress_truth, 6))


def observation_context(settings: UserCaseSettings, solver: Solver, notes: list[str]) -> Context:
    return Context(
        _folder(settings),
        Prober(solver.flow.mesh),
        solver.system,
        settings.noise,
        settings.correlation_length,
        notes,
    )


def case_of(settings: UserCaseSettings, solver: Solver) -> Case:
    """The flow of `solver`, with the observations and the truth that the settings name."""
    notes = list(solver.flow.notes)
    series = []
    if settings.observations is not None:
        context = observation_context(settings, solver, notes)
        series = read_sources(context, settings.observations, Path())
    return Case(
        "openfoam",
        solver,
        "user",
        tuple(series),
        read_truth(settings, solver.flow.mesh.n_cells),
        notes=tuple(notes),
        folder=_folder(settings),
        speed=float(solver.system.speed),
    )


def user_case(**options: Any) -> Case:
    """Takes `UserCaseSettings`. The case keeps its units and its cell order, and is only read."""
    settings = UserCaseSettings(**options)
    survey = survey_user_case(settings)
    survey.findings.raise_obstacles()
    assert survey.flow is not None
    return case_of(settings, Solver(survey.flow, settings.tolerance))
