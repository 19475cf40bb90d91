"""The paper's two cases: the square duct and the periodic hill."""

from collections.abc import Sequence
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

from eddylearn.forward.cases import data
from eddylearn.forward.cases.case import Case, Truth
from eddylearn.forward.cases.channels import duct_flow, hill_flow
from eddylearn.forward.closure.base import BASELINE_G1, Closure, Coefficients, Features
from eddylearn.forward.closure.bases import invariants
from eddylearn.forward.closure.classical import Shih
from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.mesh.hill import HEIGHT, clustered, hill_length, hill_mesh, wall_height
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.probes import QUANTITIES, Prober, Sites, in_cells
from eddylearn.forward.openfoam.read.case import read_cell_values
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.rans.equations.fields import compiled_fields
from eddylearn.forward.rans.memory import require_memory, solver_bytes
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.support.options import check_options

DNS_SLOPES = (0.5, 0.8, 1.0, 1.2, 1.5)
_HILL_DNS_SPEED = 0.028
_DNS_HILL_CELLS, _DNS_DUCT_CELLS = (99, 149), 50
SYNTHETIC_NOTICE = (
    "SYNTHETIC: no hill DNS data was found, so this is a twin experiment on a known closure. "
    f"Run `{data.FETCH_COMMAND}` to learn from the DNS."
)


class TwinClosure(Closure):
    """The synthetic hill's truth: less eddy viscosity at high strain, and a quadratic term."""

    def __call__(self, weights: jax.Array, features: Features) -> Coefficients:
        theta1, theta2 = invariants(features.strain, features.rotation, 2)
        strain = theta1 / (theta1 + 5)
        g2 = 0.01 / (1 + (theta1 - theta2) / 50)
        return Coefficients((BASELINE_G1 * jnp.exp(0.5 - 1.2 * strain), g2))


def _solved_truth(solver: Solver, closure: Closure) -> Truth:
    weights, cells = np.zeros(0), slice(solver.flow.mesh.n_cells)
    fields = compiled_fields(solver.system, closure, weights, solver.solve_cold(closure, weights))
    return Truth(np.asarray(fields.U)[cells], np.asarray(fields.tau)[cells])


def _dns_truth(folder: Path, n_cells: int, speed: float) -> Truth:
    return Truth(
        read_cell_values(folder / "0" / "UDNS", n_cells, (3,)) / speed,
        read_cell_values(folder / "0" / "TauDNS", n_cells, (6,)) / speed**2,
    )


def _sample(solver: Solver, truth: Truth, sites: Sites, quantity: str) -> np.ndarray:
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


def duct(
    *,
    truth: str = "synthetic",
    cells: int = 50,
    observed: str = "full",
    transport: str = "kEpsilon",
    noise: float = 2e-4,
    secondary_noise: float = 1e-6,
    correlation_length: float = 0.0,
    tolerance: float = 1e-7,
) -> Case:
    """A quarter of a square duct, whose truth is Shih's model (`synthetic`) or the DNS.

    Args:
        observed: the velocity in all cells (`full`), or in those on the `antidiagonal`.
        noise, secondary_noise: the standard deviations of u_x, and of u_y and u_z.
    """
    check_options("duct", locals())
    require_memory({"the solver": solver_bytes(cells**2, 6)}, "lower case.cells")
    if truth == "dns":
        _require_dns_mesh(cells, _DNS_DUCT_CELLS)
        folder = data.require_data(data.DUCT)
        solver = Solver(duct_flow(read_mesh(folder), transport), tolerance)
        known = _dns_truth(folder, cells**2, 1.0)
    else:
        solver = Solver(duct_flow(duct_mesh(cells), transport), tolerance)
        known = _solved_truth(solver, Shih())

    centres = solver.flow.mesh.centres
    chosen = np.arange(len(centres))
    if observed == "antidiagonal":
        rank = [np.argsort(np.argsort(centres[:, axis])) // cells for axis in (1, 2)]
        chosen = np.flatnonzero(rank[0] + rank[1] == cells - 1)
    sites, points = in_cells(chosen), centres[chosen]
    series = tuple(
        Series(
            quantity,
            sites.observe(quantity),
            _sample(solver, known, sites, quantity),
            Noise.correlated(np.full(len(points), deviation), points, correlation_length),
            points,
        )
        for quantity, deviation in (("Ux", noise), ("Uy", secondary_noise), ("Uz", secondary_noise))
    )
    return Case("duct", solver, "dns" if truth == "dns" else "synthetic", series, known)


def _hill_data(alpha: float, truth: str) -> Path | None:
    if truth == "synthetic":
        return None
    name = f"{data.HILLS}/case_{alpha:.1f}".replace(".", "p")
    if truth == "dns":
        require_choice("case.alpha, with case.truth=dns,", alpha, DNS_SLOPES)
        return data.require_data(name)
    return data.find_data(name) if alpha in DNS_SLOPES else None


def hill(
    *,
    alpha: float = 1.0,
    truth: str = "auto",
    cells: Sequence[int] = _DNS_HILL_CELLS,
    stations: Sequence[float] = (1.0, 3.0, 5.0, 7.0),
    points: int = 30,
    transport: str = "LaunderSharmaKE",
    noise: float = 0.014,
    correlation_length: float = 0.0,
    tolerance: float = 1e-6,
) -> Case:
    """Periodic hills with slope `alpha`, observed by u_x and u_y on vertical profiles.

    Args:
        truth: `dns`, `synthetic`, or `auto`: the DNS if it is present for this slope.
        cells: streamwise and wall-normal.
        points: on each profile, closer together near the walls, like the cells.
    """
    check_options("hill", locals())
    require_memory({"the solver": solver_bytes(cells[0] * cells[1])}, "lower case.cells")

    notes: tuple[str, ...] = ()
    if folder := _hill_data(alpha, truth):
        _require_dns_mesh(tuple(cells), _DNS_HILL_CELLS)
        solver = Solver(hill_flow(read_mesh(folder), alpha, transport), tolerance)
        known = _dns_truth(folder, solver.flow.mesh.n_cells, _HILL_DNS_SPEED)
    else:
        solver = Solver(hill_flow(hill_mesh(alpha, *cells), alpha, transport), tolerance)
        known = _solved_truth(solver, TwinClosure())
        if truth == "auto" and alpha in DNS_SLOPES:
            notes = (SYNTHETIC_NOTICE,)
        else:
            notes = (
                f"SYNTHETIC: the truth is a known closure. DNS exists for alpha in {DNS_SLOPES}.",
            )

    inside = np.array([x for x in stations if x <= hill_length(alpha)], float)
    if len(inside) < len(stations):
        notes += (f"Stations beyond x = {hill_length(alpha):.3f} lie outside the hill's period.",)
    x, fraction = (
        np.repeat(inside, points),
        np.tile(clustered((np.arange(points) + 0.5) / points), len(inside)),
    )
    bottom = wall_height(x, alpha)
    where = np.stack([x, bottom + fraction * (HEIGHT - bottom), np.zeros_like(x)], axis=1)
    sites = Prober(solver.flow.mesh).at_points(where)
    sites, where = sites[sites.found], where[sites.found]
    series = tuple(
        Series(
            quantity,
            sites.observe(quantity),
            _sample(solver, known, sites, quantity),
            Noise.correlated(np.full(len(where), noise), where, correlation_length),
            where,
        )
        for quantity in ("Ux", "Uy")
        if len(where)
    )
    centres = solver.flow.mesh.centres
    regions = {"recirculation": (centres[:, 0] < 5) & (centres[:, 1] < 1)}
    source = "dns" if folder else "synthetic"
    return Case("hill", solver, source, series, known, regions, notes, tuple(inside))  # type: ignore[arg-type]
