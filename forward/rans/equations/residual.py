"""The steady RANS equations, per unit volume."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from eddylearn.forward.closure.base import BASELINE_G1, Closure
from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.equations.nodes import (
    Stress,
    node_values,
    reynolds_stress,
    transport_with,
)
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.finite_volume.grid import Grid
from eddylearn.forward.rans.finite_volume.operators import (
    column,
    convected,
    divergence,
    gradient,
    interpolate,
    interpolate_tensor,
    normal_gradient,
    take,
)
from eddylearn.forward.rans.flow import Scheme
from eddylearn.forward.rans.transport.base import Local, Terms, Transport
from eddylearn.forward.support.compilation import stored

# OpenFOAM's Rhie-Chow term scales with its under-relaxation factor; this is a usual one.
_RELAXATION = 0.7


class Flux(NamedTuple):
    """Volume flux by face, and its divergence by cell."""

    faces: Scalar
    divergence: Scalar


def exchange_rates(system: System, flow: Local) -> tuple[Scalar, Scalar]:
    """How fast convection and diffusion renew a cell, from that cell's own values alone.

    Using no neighbour keeps the stencil of the Rhie-Chow flux two cells wide.
    """
    grid, cells = system.grid, slice(system.grid.n_cells)
    floor = (0.01 * system.speed) ** 2
    speeds = flow.velocity.map(lambda value: jnp.sqrt(value[cells] ** 2 + floor))
    viscosity = flow.nu
    if system.transport:
        nut = -BASELINE_G1 * (flow.k * system.transport.time_scale(flow.k, flow.second))[cells]
        viscosity = viscosity + nut
    return grid.projected.inner(speeds), viscosity * grid.conductance


def volume_flux(system: System, flow: Local, pressure: Scalar, slope: Tensor) -> Flux:
    """Rhie and Chow's interpolation; `slope` is the pressure gradient."""
    grid = system.grid
    mobility = stored(take(_RELAXATION / sum(exchange_rates(system, flow)), grid.home))
    without_pressure = stored(flow.velocity + slope * mobility)
    drop = interpolate(grid, mobility) * grid.magnitude * normal_gradient(grid, pressure, slope)
    flux = stored(grid.area.inner(interpolate_tensor(grid, without_pressure)) - drop)
    return Flux(flux, stored(divergence(grid, flux)))


def traction(system: System, flow: Local, stress: Stress) -> Tensor:
    """The viscous and Reynolds forces across each face, on its owner; 2/3 k is part of p."""
    grid, slope, viscosity = system.grid, flow.velocity_gradient, flow.nu + stress.nut
    transposed = slope.T - Tensor.isotropic(2 / 3 * slope.trace())
    remainder = stored(transposed * viscosity - stress.nonlinear)
    shear = Tensor(
        {(i,): normal_gradient(grid, flow.velocity[(i,)], column(slope, i)) for i in system.axes}
    )
    force = shear * (interpolate(grid, viscosity) * grid.magnitude)
    force = force + grid.area @ interpolate_tensor(grid, remainder)
    if system.slip is not None:
        tangential = force - grid.area * (grid.area.inner(force) / grid.magnitude**2)
        force = force - tangential * take(system.slip, grid.neighbour)
    return force


def momentum(system: System, flow: Local, flux: Flux, stress: Stress, i: int) -> Scalar:
    """Component i of div(u u) - div(viscous stress - tau)."""
    grid, u = system.grid, flow.velocity[(i,)]
    carried = convected(grid, system.schemes[0], flux.faces, u, column(flow.velocity_gradient, i))
    outflow = divergence(grid, flux.faces * carried - traction(system, flow, stress)[(i,)])
    return outflow - u[: grid.n_cells] * flux.divergence


def transported(grid: Grid, scheme: Scheme, flux: Flux, field: Scalar, terms: Terms) -> Scalar:
    """div(u q) - div(diffusivity grad q) - source."""
    slope, cells = gradient(grid, field), slice(grid.n_cells)
    carried = convected(grid, scheme, flux.faces, field, slope, positive=True)
    conductance = interpolate(grid, stored(terms.diffusivity)) * grid.magnitude
    diffused = conductance * normal_gradient(grid, field, slope, positive=True)
    outflow = divergence(grid, flux.faces * carried - diffused)
    return outflow - field[cells] * flux.divergence - terms.source[cells]


def turbulence(
    system: System, transport: Transport, flow: Local, flux: Flux, stress: Stress
) -> list[Scalar]:
    """The equations of k and the second variable, each divided by its variable.

    The division makes them equations for the logarithms, and removes k = 0 as a root.
    """
    grid, cells, production = system.grid, slice(system.grid.n_cells), stress.production
    if system.walls:
        name, rate = transport.second, production.rate[cells]
        rate = stored(system.walls.impose_production(name, rate, stress.nut, flow))
        production = production._replace(rate=take(rate, grid.home))
    k_terms, second_terms = transport.terms(flow, stress.nut, production)
    return [
        transported(grid, system.schemes[1], flux, flow.k, k_terms) / flow.k[cells],
        transported(grid, system.schemes[2], flux, flow.second, second_terms) / flow.second[cells],
    ]


def residual(system: System, closure: Closure, weights: jax.Array, state: jax.Array) -> jax.Array:
    """Laid out like the state, and zero at a solution."""
    grid, cells, rank, force = system.grid, slice(system.grid.n_cells), len(system.axes), state[-1]
    flow, pressure = node_values(system, state)
    stress = reynolds_stress(system, closure, weights, flow)
    slope = gradient(grid, pressure)
    flux = volume_flux(system, flow, pressure, slope)

    push = slope.map(lambda value: value[cells])
    equations = [
        momentum(system, flow, flux, stress, axis) + push[(axis,)] - force * system.drive[i]
        for i, axis in enumerate(system.axes)
    ]
    # Continuity sums to zero over a closed domain, so the pin vanishes at the solution.
    equations.append(flux.divergence + system.pressure_pin * pressure[cells])
    if system.transport:
        transport = transport_with(system, closure, weights)
        equations += turbulence(system, transport, flow, flux, stress)
    if system.walls:
        # The wall function has set the value already; the unknown only follows it.
        lag = system.table(state)[:, -1] - jnp.log(flow.second[cells])
        rate = flow.nu * grid.conductance
        equations[-1] = jnp.where(system.walls.imposed, rate * lag, equations[-1])

    mean = grid.volume @ system.table(state)[:, :rank] @ system.drive / grid.volume.sum()
    constraint = jnp.where(system.mean_velocity > 0, mean - system.mean_velocity, force)
    return jnp.append(jnp.stack(stored(equations), axis=1), constraint)
