"""A plane channel and a flat plate. In a loss, they keep a closure from harming attached flow."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from eddylearn.forward.cases import data
from eddylearn.forward.cases.case import Case, Truth, velocity_series
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.mesh.attached import channel_mesh, plate_mesh
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.observables import WeightedSum
from eddylearn.forward.rans.equations.fields import Fields, compiled_fields
from eddylearn.forward.rans.finite_volume.grid import patch_nodes
from eddylearn.forward.rans.flow import Condition, Flow, Scheme
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.rans.transport import TRANSPORT_MODELS
from eddylearn.forward.rans.transport.variables import CMU, Turbulence
from eddylearn.forward.settings.case_attached import (
    AttachedSettings,
    ChannelSettings,
    PlateSettings,
)

DNS_RE_TAU = (180, 550, 950, 2000)
_WALL_Y_PLUS = {True: 0.25, False: 40.0}  # by whether the wall is resolved
_LEAST_WALL_CELL = 0.9  # of the height that was asked for
_FIRST_STATION = 0.1  # beyond the laminar run at the plate's leading edge
_PLATE_POINTS = 200


def _is_resolved(settings: AttachedSettings) -> bool:
    require_choice("case.transport", settings.transport, TRANSPORT_MODELS)
    if settings.walls == "auto":
        return TRANSPORT_MODELS[settings.transport].resolves_walls
    return settings.walls == "resolved"


def _wall_cell_height(settings: AttachedSettings) -> float:
    """In wall units."""
    return 2 * (settings.wall_y_plus or _WALL_Y_PLUS[_is_resolved(settings)])


def _require_wall_cell(settings: AttachedSettings, mesh: PolyMesh, height: float) -> None:
    """A mesh has no room for a very tall first cell, and would quietly make it lower."""
    share = 2 * mesh.centres[:, 1].min() / height
    if settings.wall_y_plus and share < _LEAST_WALL_CELL:
        raise InputError(
            "case.wall_y_plus does not fit in this mesh.",
            f"at most {share * settings.wall_y_plus:.3g}",
            f"{settings.wall_y_plus:g}",
            "lower it, or raise the Reynolds number",
        )


def _walled(mesh: PolyMesh, viscosity: float, settings: AttachedSettings) -> Flow:
    model = TRANSPORT_MODELS[settings.transport]
    wall = {"U": Condition("fixed"), "p": Condition("zero_gradient")}
    boundaries = {"wall": wall | model.wall_conditions(_is_resolved(settings))}
    schemes = {"U": Scheme("linearUpwind")} | dict.fromkeys(model.names, Scheme("upwind"))
    return Flow(mesh, viscosity, settings.transport, boundaries, schemes)


def _baseline(solver: Solver) -> Fields:
    state = solver.solve_cold(Linear(), np.zeros(0))
    return Fields(*map(np.asarray, compiled_fields(solver.system, Linear(), np.zeros(0), state)))


def _friction(
    mesh: PolyMesh, baseline: Fields, faces: Int[np.ndarray, " faces"], noise: float
) -> tuple[Series, Callable[[Fields], float]]:
    """The baseline's on these faces of the wall, and the largest relative departure from it."""
    nodes = patch_nodes(mesh)["wall"].start + faces
    coefficient = WeightedSum("wall_stress", 3 * nodes[:, None], np.full((len(nodes), 1), 2.0))
    values = np.asarray(coefficient(baseline))

    def departure(fields: Fields) -> float:
        return float(np.abs(np.asarray(coefficient(fields)) / values - 1).max())

    # Together the faces count as one measurement, however many the mesh has.
    errors = Noise(noise * np.abs(values) * np.sqrt(len(faces)))
    points = mesh.face_centres[mesh.patch("wall").faces][faces]
    return Series("Cf", coefficient, values, errors, points), departure


def _dns_profile(path: Path) -> Float[np.ndarray, "3 rows"]:
    """y/h, y+ and U+. Some remarks in these files lack the comment sign."""
    rows = [line.split()[:3] for line in path.read_text("latin-1").splitlines()]
    return np.array([row for row in rows if row and row[0][0].isdigit()], float).T


def channel(**options: Any) -> Case:
    """Half-height and bulk velocity are 1; see `ChannelSettings`."""
    settings = ChannelSettings(**options)
    re_tau = settings.re_tau
    bulk = 2.54 * np.log(re_tau) + 2.35  # in wall units; within 1% of DNS from 180 to 5200
    if settings.profile == "dns":
        require_choice("case.re_tau, with case.profile=dns,", re_tau, DNS_RE_TAU)
        y, y_plus, u_plus = _dns_profile(data.require_data(data.CHANNELS) / f"Re{re_tau:.0f}.prof")
        re_tau = y_plus[-1] / y[-1]
        bulk = np.trapezoid(u_plus, y)
    first = _wall_cell_height(settings) / re_tau
    mesh = channel_mesh(min(settings.cells, max(int(1 / first), 2)), first)
    _require_wall_cell(settings, mesh, first)
    flow = replace(_walled(mesh, 1 / (bulk * re_tau), settings), mean_velocity=(1.0, 0.0, 0.0))
    solver = Solver(flow, settings.tolerance)
    baseline = _baseline(solver)
    velocity = baseline.U[: mesh.n_cells]
    if settings.profile == "dns":
        velocity = np.outer(np.interp(mesh.centres[:, 1], y, u_plus / bulk), [1.0, 0.0, 0.0])
    truth = Truth(np.asarray(velocity), None)
    profile = velocity_series(mesh, truth, np.arange(mesh.n_cells), [0], settings.noise)
    friction, departure = _friction(mesh, baseline, np.arange(1), settings.friction_noise)
    series = (*profile, friction)
    measures = {"friction": departure}
    return Case("channel", solver, settings.profile, series, truth, measures=measures)


def _plate_flow(settings: PlateSettings) -> Flow:
    viscosity = 1 / settings.reynolds
    friction_velocity = np.sqrt(0.0135 * (settings.reynolds / 2) ** (-1 / 7))  # half way along
    first = _wall_cell_height(settings) * viscosity / friction_velocity
    along, across = settings.cells
    mesh = plate_mesh(along, across, first)
    _require_wall_cell(settings, mesh, first)
    flow = _walled(mesh, viscosity, settings)
    k = 1.5 * settings.intensity**2
    nut = settings.viscosity_ratio * viscosity
    stream = Turbulence(k, nut / (CMU * k), nut)
    variables = TRANSPORT_MODELS[settings.transport]().from_common(stream, viscosity)
    free = Condition("zero_gradient")
    inlet = {name: Condition("fixed", float(value)) for name, value in variables.items()}
    inlet |= {"U": Condition("fixed", np.array([1.0, 0.0, 0.0])), "p": free}
    outlet = dict.fromkeys(inlet, free) | {"p": Condition("fixed")}
    computed = {"nut": Condition("calculated")}
    ends = {"inlet": inlet | computed, "outlet": outlet | computed}
    return replace(flow, boundaries={**flow.boundaries, **ends})


def plate(**options: Any) -> Case:
    """Length and free-stream velocity are 1; see `PlateSettings`."""
    settings = PlateSettings(**options)
    solver = Solver(_plate_flow(settings), settings.tolerance)
    mesh = solver.flow.mesh
    baseline = _baseline(solver)
    truth = Truth(np.asarray(baseline.U[: mesh.n_cells]), None)
    x, y = mesh.centres[:, :2].T
    thickness = 0.2 * np.abs(x) ** (6 / 7) * settings.reynolds ** (-1 / 7)  # with a margin
    layer = np.flatnonzero((x > _FIRST_STATION) & (y < thickness))
    cells = np.random.default_rng(0).permutation(layer)[:_PLATE_POINTS]
    faces = np.flatnonzero(mesh.face_centres[mesh.patch("wall").faces, 0] > _FIRST_STATION)
    friction, departure = _friction(mesh, baseline, faces, settings.friction_noise)
    series = (*velocity_series(mesh, truth, cells, [0], settings.noise), friction)
    return Case("plate", solver, "baseline", series, truth, measures={"friction": departure})
