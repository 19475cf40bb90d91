"""The paper's two cases: the square duct and the periodic hill."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from eddylearn.forward.cases import data
from eddylearn.forward.cases.case import Case, Truth
from eddylearn.forward.cases.channels import duct_flow, hill_flow
from eddylearn.forward.closure.base import BASELINE_G1, Closure, Coefficients, Features, Weights
from eddylearn.forward.closure.bases import invariants
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.interface import Failure
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.mesh.hill import HEIGHT, clustered, hill_length, hill_mesh, wall_height
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.probes import QUANTITIES, Prober, Sites, in_cells
from eddylearn.forward.openfoam.read.case import read_cell_values
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.rans.equations.fields import compiled_fields
from eddylearn.forward.rans.memory import require_memory, solver_bytes
from eddylearn.forward.rans.solver import RESTART, Solver
from eddylearn.forward.settings.case_duct import DuctSettings
from eddylearn.forward.settings.case_hill import HillSettings

DNS_SLOPES = (0.5, 0.8, 1.0, 1.2, 1.5)
_HILL_DNS_SPEED = 0.028
_DNS_HILL_CELLS = (99, 149)
_DNS_DUCT_CELLS = 50
SYNTHETIC_NOTICE = (
    "SYNTHETIC: no hill DNS data was found, so this is a twin experiment on a known closure. "
    f"Run `{data.FETCH_COMMAND}` to learn from the DNS."
)


class TwinClosure(Closure):
    """The synthetic hill's truth: less eddy viscosity at high strain, and a quadratic term."""

    def __call__(self, weights: Weights, features: Features) -> Coefficients:
        theta1, theta2 = invariants(features.strain, features.rotation, 2)
        strain = theta1 / (theta1 + 5)
        g2 = 0.01 / (1 + (theta1 - theta2) / 50)
        return Coefficients((BASELINE_G1 * jnp.exp(0.5 - 1.2 * strain), g2))


def solved_truth(solver: Solver, closure: Closure) -> Truth:
    """From the baseline: a rough start strays to strains at which the twin is ill posed."""
    weights = np.zeros(0)
    cells = slice(solver.flow.mesh.n_cells)
    state = solver.newton(closure, weights, solver.solve_cold(Linear(), weights), RESTART)
    if isinstance(state, Failure):
        state = solver.solve_cold(closure, weights)
    fields = compiled_fields(solver.system, closure, weights, state)
    return Truth(np.asarray(fields.U)[cells], np.asarray(fields.tau)[cells])


def _dns_truth(folder: Path, n_cells: int, speed: float) -> Truth:
    return Truth(
        read_cell_values(folder / "0" / "UDNS", n_cells, (3,)) / speed,
        read_cell_values(folder / "0" / "TauDNS", n_cells, (6,)) / speed**2,
    )


def _sample(
    solver: Solver, truth: Truth, sites: Sites, quantity: str
) -> Float[np.ndarray, " sites"]:
    """The true velocity component at the sites; it vanishes on the boundary nodes, being walls."""
    assert truth.U is not None
    on_nodes = np.zeros(solver.system.grid.n_nodes)
    on_nodes[: len(truth.U)] = truth.U[:, QUANTITIES[quantity].column]
    return (on_nodes[sites.nodes] * sites.weights).sum(axis=1)


def _require_dns_mesh(cells: object, expected: object) -> None:
    if cells != expected:
        remedy = "leave case.cells alone, or set case.truth=synthetic"
        raise InputError(
            "The DNS comes with its own mesh.", f"cells={expected}", str(cells), remedy
        )


def duct(**options: Any) -> Case:
    """A quarter of a square duct, whose truth is Shih's model or the DNS; see `DuctSettings`."""
    settings = DuctSettings(**options)
    cells = settings.cells
    require_memory({"the solver": solver_bytes(cells**2, 6)}, "lower case.cells")
    if settings.truth == "dns":
        _require_dns_mesh(cells, _DNS_DUCT_CELLS)
        folder = data.require_data(data.DUCT)
        solver = Solver(duct_flow(read_mesh(folder), settings.transport), settings.tolerance)
        known = _dns_truth(folder, cells**2, 1.0)
    else:
        solver = Solver(duct_flow(duct_mesh(cells), settings.transport), settings.tolerance)
        known = solved_truth(solver, Shih())
    return observed_duct(solver, known, settings)


def observed_duct(solver: Solver, known: Truth, settings: DuctSettings) -> Case:
    cells = settings.cells
    centres = solver.flow.mesh.centres
    chosen = np.arange(len(centres))
    if settings.observed == "antidiagonal":
        rank = [np.argsort(np.argsort(centres[:, axis])) // cells for axis in (1, 2)]
        chosen = np.flatnonzero(rank[0] + rank[1] == cells - 1)
    sites = in_cells(chosen)
    points = centres[chosen]
    series = tuple(
        Series(
            quantity,
            sites.observe(quantity),
            _sample(solver, known, sites, quantity),
            Noise.correlated(np.full(len(points), deviation), points, settings.correlation_length),
            points,
        )
        for quantity, deviation in (
            ("Ux", settings.noise),
            ("Uy", settings.secondary_noise),
            ("Uz", settings.secondary_noise),
        )
    )
    return Case("duct", solver, "dns" if settings.truth == "dns" else "synthetic", series, known)


def _hill_data(alpha: float, truth: str) -> Path | None:
    if truth == "synthetic":
        return None
    name = f"{data.HILLS}/case_{alpha:.1f}".replace(".", "p")
    if truth == "dns":
        require_choice("case.alpha, with case.truth=dns,", alpha, DNS_SLOPES)
        return data.require_data(name)
    return data.find_data(name) if alpha in DNS_SLOPES else None


def hill(**options: Any) -> Case:
    """Periodic hills, observed by u_x and u_y on vertical profiles; see `HillSettings`."""
    settings = HillSettings(**options)
    alpha = settings.alpha
    cells = settings.cells
    require_memory({"the solver": solver_bytes(cells[0] * cells[1])}, "lower case.cells")

    notes: tuple[str, ...] = ()
    if folder := _hill_data(alpha, settings.truth):
        _require_dns_mesh(tuple(cells), _DNS_HILL_CELLS)
        solver = Solver(hill_flow(read_mesh(folder), alpha, settings.transport), settings.tolerance)
        known = _dns_truth(folder, solver.flow.mesh.n_cells, _HILL_DNS_SPEED)
    else:
        solver = Solver(
            hill_flow(hill_mesh(alpha, *cells), alpha, settings.transport), settings.tolerance
        )
        known = solved_truth(solver, TwinClosure())
        if settings.truth == "auto" and alpha in DNS_SLOPES:
            notes = (SYNTHETIC_NOTICE,)
        else:
            notes = (
                f"SYNTHETIC: the truth is a known closure. DNS exists for alpha in {DNS_SLOPES}.",
            )

    case = observed_hill(solver, known, settings)
    return replace(case, source="dns" if folder else "synthetic", notes=notes + case.notes)


def observed_hill(solver: Solver, known: Truth, settings: HillSettings) -> Case:
    alpha = settings.alpha
    notes: tuple[str, ...] = ()
    inside = np.array([x for x in settings.stations if x <= hill_length(alpha)], float)
    if len(inside) < len(settings.stations):
        notes += (f"Stations beyond x = {hill_length(alpha):.3f} lie outside the hill's period.",)
    x = np.repeat(inside, settings.points)
    fraction = np.tile(clustered((np.arange(settings.points) + 0.5) / settings.points), len(inside))
    bottom = wall_height(x, alpha)
    where = np.stack([x, bottom + fraction * (HEIGHT - bottom), np.zeros_like(x)], axis=1)
    sites = Prober(solver.flow.mesh).at_points(where)
    where = where[sites.found]
    sites = sites[sites.found]
    series = tuple(
        Series(
            quantity,
            sites.observe(quantity),
            _sample(solver, known, sites, quantity),
            Noise.correlated(
                np.full(len(where), settings.noise), where, settings.correlation_length
            ),
            where,
        )
        for quantity in ("Ux", "Uy")
        if len(where)
    )
    centres = solver.flow.mesh.centres
    regions = {"recirculation": (centres[:, 0] < 5) & (centres[:, 1] < 1)}
    return Case("hill", solver, "dns", series, known, regions, notes, tuple(inside))
