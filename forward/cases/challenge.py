"""The flows of the Closure Challenge (McConkey and others), and its score."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from eddylearn.forward.cases import data
from eddylearn.forward.cases.case import Case, Truth, velocity_series
from eddylearn.forward.cases.coarse import coarse_flow
from eddylearn.forward.errors import require_choice
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.rans.equations.fields import Fields
from eddylearn.forward.rans.flow import Flow, Scheme
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.case_challenge import ChallengeSettings

Velocities = Float[np.ndarray, "points 3"]

TEST = (
    "alpha_15_13929_4048",
    "alpha_15_13929_2024",
    "alpha_05_4071_4048",
    "alpha_05_4071_2024",
    "AR_1_Ret_360",
    "AR_3_Ret_360",
    "AR_14_Ret_180",
    "NASA_2DWMH",
)
VALIDATION = (
    "alpha_05_10071_4048",
    "alpha_05_10071_2024",
    "alpha_15_7929_4048",
    "alpha_15_7929_2024",
    "AR_7_Ret_180",
)
_SCORED_POINTS = 1000
_MISDRIVEN = "Parm_PH_29"  # the hills that all force one mean velocity, whatever their shape
_RATE_PER_HEIGHT = 2 / 3  # their DNS's flow rate over the height of the domain


def flow_folders() -> dict[str, PurePosixPath]:
    """Each flow's folder below the data folder, by the flow's name."""
    files = map(PurePosixPath, data.checksums())
    folders = [file.parent.parent for file in files if file.match("system/controlDict")]
    return {folder.name: folder for folder in folders if folder.parts[0] == data.CHALLENGE}


def split(name: str) -> tuple[str, ...]:
    """The flows for `training`, for `validation` or for the `test`."""
    training = tuple(flow for flow in flow_folders() if flow not in TEST + VALIDATION)
    splits = {"training": training, "validation": VALIDATION, "test": TEST}
    require_choice("The split", name, splits)
    return splits[name]


def score(velocity: Velocities, truth: Velocities) -> float:
    """The mean of |U - truth| over the mean of |truth|."""
    distances = np.linalg.norm(velocity - truth, axis=1)
    return float(distances.mean() / np.linalg.norm(truth, axis=1).mean())


def sampled_cells(n_cells: int, count: int = _SCORED_POINTS) -> Int[np.ndarray, " points"]:
    return np.random.default_rng(0).permutation(n_cells)[:count]


def _at_dns_flow_rate(flow: Flow) -> Flow:
    """The volume integral of u_x is the flow rate times the length."""
    assert flow.mean_velocity is not None
    mean = _RATE_PER_HEIGHT * np.ptp(flow.mesh.points, axis=0).prod() / flow.mesh.volumes.sum()
    ratio = mean / flow.mean_velocity[0]
    powers = {"U": 1, "p": 2, "k": 2, "omega": 1}
    start = flow.start and {name: flow.start[name] * ratio**n for name, n in powers.items()}
    return replace(flow, mean_velocity=(float(mean), 0.0, 0.0), start=start)


def challenge_case(**options: Any) -> Case:
    """See `ChallengeSettings`. A flow of the test split has no truth and no observations."""
    settings = ChallengeSettings(**options)
    folders = flow_folders()
    require_choice("case.flow", settings.flow, folders)
    folder = data.require_data(str(folders[settings.flow]))
    flow = read_flow(folder, transport="kOmegaSST")  # the hump names a subclass, switched off
    if settings.flow_rate == "corrected" and _MISDRIVEN in folders[settings.flow].parts:
        flow = _at_dns_flow_rate(flow)
    if settings.upwind_turbulence:
        schemes = dict.fromkeys(("k", "omega"), Scheme("upwind"))
        flow = replace(flow, schemes={**flow.schemes, **schemes})
    n_cells = flow.mesh.n_cells
    restricted: Callable[[Velocities], Velocities] = np.asarray
    if settings.coarsening > 1:
        flow, restricted = coarse_flow(flow, settings.coarsening)
    solver = Solver(flow, settings.tolerance)
    speed = float(solver.system.speed)
    case = Case(settings.flow, solver, "dns", notes=tuple(flow.notes), speed=speed)
    if settings.flow in TEST:
        return case

    velocity = restricted(read_cell_values(folder / "0" / "U_LES", n_cells, (3,), folder))
    truth = Truth(velocity, None)
    cells = sampled_cells(flow.mesh.n_cells)

    def sampled_score(fields: Fields) -> float:
        return score(np.asarray(fields.U)[cells], velocity[cells])

    observed = sampled_cells(flow.mesh.n_cells, settings.points)
    series = velocity_series(flow.mesh, truth, observed, solver.system.axes, settings.noise)
    return replace(case, series=series, truth=truth, measures={"score": sampled_score})
