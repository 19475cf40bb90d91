"""A turbulent first guess. From uniform fields Launder-Sharma finds its laminar solution."""

from collections.abc import Callable

import jax
import numpy as np
from jaxtyping import Float
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from eddylearn.forward.closure.tensor import Tensor
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.transport.variables import CMU, Turbulence

_KAPPA = 0.41
_DECAY = 1.09  # the exponent of time with which k falls behind a grid
_UNSET = 1e-19  # a turbulence variable on a boundary that gives it no value
CellValues = Float[np.ndarray, "cells"]
Table = Float[np.ndarray, "cells variables"]


def _through_flow(system: System, profile: CellValues) -> Float[np.ndarray, "cells 3"]:
    """profile * (bulk - grad phi), with the potential phi chosen to conserve mass."""
    grid = jax.device_get(system.grid)
    bulk = np.asarray(system.bulk)
    n_cells = grid.n_cells
    size = len(grid.owner)
    inner = grid.neighbour < n_cells
    mobility = profile[grid.home]
    on_faces = (mobility[grid.owner] + mobility[grid.neighbour]) / 2
    given = np.asarray(system.prescribed["p"].anchored)[grid.neighbour]
    outside = Tensor({(i,): np.asarray(system.prescribed[f"U{i}"].value) for i in system.axes})
    flux = np.where(
        inner | given,
        on_faces * grid.area.inner(Tensor.vector(bulk)),
        grid.area.inner(outside.map(lambda value: value[grid.neighbour])),
    )
    faces = np.arange(size)
    difference = sparse.csr_array(
        (np.repeat([1.0, -1.0], size), (np.tile(faces, 2), np.append(grid.owner, grid.neighbour)))
    )[:, :n_cells]
    conductance = (inner | given) * on_faces * grid.magnitude * grid.delta
    laplacian = difference.T @ sparse.diags_array(conductance) @ difference
    laplacian += 1e-12 * sparse.diags_array(laplacian.diagonal())  # closed domains have no level
    potential = spsolve(laplacian.tocsc(), -difference.T @ flux, "MMD_AT_PLUS_A")
    flux = flux + conductance * (difference @ potential)

    velocity = np.outer(profile, bulk)
    for (axis,), offset in grid.from_owner.components.items():
        moments = np.bincount(grid.owner, flux * offset, grid.n_nodes)
        moments -= np.bincount(grid.neighbour, flux * grid.from_neighbour[(axis,)], grid.n_nodes)
        velocity[:, axis] = moments[:n_cells] / grid.volume
    if system.mean_velocity > 0:
        velocity *= bulk @ bulk / np.average(velocity @ bulk, weights=grid.volume)
    return velocity


def _free_stream(system: System) -> dict[str, CellValues]:
    """The inflow's turbulence, as it has decayed on its way to each cell; empty without any."""
    grid = jax.device_get(system.grid)
    given = Tensor({(i,): np.asarray(system.prescribed[f"U{i}"].value) for i in system.axes})
    flux = grid.area.inner(given.map(lambda value: value[grid.neighbour]))
    inflow = -flux * (flux < -1e-3 * float(system.speed) * grid.magnitude)
    means = {}
    for name in system.names:
        values = np.asarray(system.prescribed[name].value)[grid.neighbour]
        weights = inflow * (values > _UNSET)
        if not weights.any():
            return {}
        means[name] = np.exp(np.average(np.log(np.maximum(values, _UNSET)), weights=weights))
    if system.transport is None or "k" not in means:
        return means
    links = sparse.csr_array((1 / grid.delta, (grid.owner, grid.neighbour)), (grid.n_nodes,) * 2)
    way = dijkstra(links, directed=False, indices=grid.neighbour[inflow > 0], min_only=True)
    age = np.nan_to_num(way[: grid.n_cells], posinf=0.0) / float(system.speed)
    nu = float(system.viscosity)
    k, time, _ = system.transport.to_common(means, nu)
    later = time + age / _DECAY
    k = k * (time / later) ** _DECAY
    return system.transport.from_common(Turbulence(k, later, CMU * k * later), nu)


def _wall_layer(system: System, surplus: float = 1.0) -> tuple[CellValues, dict[str, CellValues]]:
    """The shape of the velocity in a boundary layer on every wall, and the turbulence.

    Beyond the layer, that is the inflow's: a front between the two would move a cell a step.
    """
    grid = system.grid
    nu = float(system.viscosity)
    speed = float(system.speed)
    volume = np.asarray(grid.volume)
    distance = np.asarray(grid.wall_gap)
    size = float(np.sum(volume * np.asarray(grid.conductance) ** -0.5) / volume.sum())
    thickness = min(2 * np.average(distance, weights=volume), 1000 * size)
    free = _free_stream(system)
    if free and (length := float(grid.wall_extent)):
        thickness = min(thickness, 0.37 * length * (speed * length / nu) ** -0.2)  # a flat plate's
    u_tau = speed * np.sqrt(0.037 * (2 * speed * thickness / nu) ** -0.25)  # Dean's correlation
    y = np.minimum(distance, thickness)
    y_plus = y * u_tau / nu
    profile = np.minimum(y_plus, np.log1p(9.8 * y_plus) / _KAPPA)
    fields = {}
    if system.transport:
        k = 2 * u_tau**2 / np.sqrt(CMU) * (1 - np.exp(-y_plus / 10)) ** 2  # van Driest's damping
        time = np.minimum(_KAPPA * y, 0.1 * thickness) / (CMU**0.75 * np.sqrt(k))
        k = surplus * k
        fields = system.transport.first_guess(Turbulence(k, time, CMU * k * time), nu, y)
    within = 1 / (1 + (distance / (1.5 * thickness)) ** 4)
    fields |= {name: fields[name] ** within * value ** (1 - within) for name, value in free.items()}
    return profile / np.average(profile, weights=volume), fields


def first_guess(system: System, surplus: float = 1.0) -> Float[np.ndarray, "unknowns"]:
    """Attached flow, whose eddy viscosity is `surplus` times a boundary layer's."""
    profile, turbulence = _wall_layer(system, surplus)
    velocity = _through_flow(system, profile)
    return system.pack({"U": velocity, "p": np.zeros(len(profile)), **turbulence})


def _wall_scales(system: System) -> tuple[Table, Table]:
    """A state's table is about `factor * smooth + offset`, with `smooth` slow near a wall."""
    profile, turbulence = _wall_layer(system)
    factor = np.ones((len(profile), system.n_variables))
    factor[:, : len(system.axes)] = profile[:, None]
    still = {"U": np.zeros((len(profile), 3)), "p": np.zeros(len(profile))}
    return factor, system.table(system.pack(still | turbulence))


def refined_guess(
    system: System,
    coarse: System,
    solution: Float[np.ndarray, " coarse_unknowns"],
    refine: Callable[[Table], Table],
) -> Float[np.ndarray, "unknowns"]:
    """A coarser mesh's solution, with the wall layers that it could not resolve filled in."""
    factor, offset = _wall_scales(coarse)
    smooth = refine((coarse.table(solution) - offset) / factor)
    factor, offset = _wall_scales(system)
    table = factor * smooth + offset
    moving = slice(len(system.axes))
    fastest = np.abs(coarse.unpack(solution)["U"][:, system.axes]).max(axis=0)
    table[:, moving] = np.clip(table[:, moving], -fastest, fastest)
    return np.append(table, solution[-1])
