"""The steady RANS equations, per unit volume."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure, Weights
from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.equations.boundary import replace_on
from eddylearn.forward.rans.equations.nodes import (
    Stress,
    exchange_rates,
    known_fields,
    mobility,
    node_values,
    pressure_gradient,
    reynolds_stress,
    transport_with,
)
from eddylearn.forward.rans.equations.system import State, System
from eddylearn.forward.rans.finite_volume.grid import Grid, Hoop
from eddylearn.forward.rans.finite_volume.operators import (
    column,
    convected,
    divergence,
    gradient,
    interpolate,
    interpolate_tensor,
    normal_gradient,
    take,
    turning,
)
from eddylearn.forward.rans.flow import Scheme
from eddylearn.forward.rans.transport.base import Local, Terms, Transport
from eddylearn.forward.support.compilation import stored


class Flux(NamedTuple):
    """Volume flux by face, and its divergence by cell."""

    faces: Scalar
    divergence: Scalar


class Balance(NamedTuple):
    """The residual, and the rates at which each cell is renewed, which scale a step in time."""

    residual: Float[jax.Array, " unknowns"]
    convection: Float[jax.Array, " cells"]
    diffusion: Float[jax.Array, " cells"]


def volume_flux(system: System, flow: Local, pressure: Scalar, slope: Tensor) -> Flux:
    """Rhie and Chow's interpolation; `slope` is the pressure gradient."""
    grid = system.grid
    response = stored(take(mobility(system, flow), grid.home))
    without_pressure = flow.velocity + slope * response
    if system.outlet is not None:  # the cell's own, which ties its pressure to the outlet's
        without_pressure = without_pressure.map(
            lambda value: jnp.where(system.outlet, take(value, grid.home), value)
        )
    for group in system.groups["U"]:
        carrier = group.inside(without_pressure) if group.rule.open else group.on(flow.velocity)
        without_pressure = replace_on(group, without_pressure, carrier)
    across = normal_gradient(grid, pressure, slope)
    if system.jump is not None:
        across = across - system.jump.across
    drop = interpolate(grid, response) * grid.magnitude * across
    flux = stored(grid.area.inner(interpolate_tensor(grid, stored(without_pressure))) - drop)
    return Flux(flux, stored(divergence(grid, flux)))


def _beyond_laplacian(flow: Local, stress: Stress) -> Tensor:
    """The viscous and Reynolds stress, less the viscosity times grad u; 2/3 k is part of p."""
    slope = flow.velocity_gradient
    transposed = slope.T - Tensor.isotropic(2 / 3 * slope.trace())
    return transposed * (flow.nu + stress.nut) - stress.nonlinear


def traction(system: System, flow: Local, stress: Stress) -> Tensor:
    """The viscous and Reynolds forces across each face, on its owner."""
    grid = system.grid
    slope = flow.velocity_gradient
    shear = Tensor(
        {(i,): normal_gradient(grid, flow.velocity[(i,)], column(slope, i)) for i in system.axes}
    )
    force = shear * (interpolate(grid, flow.nu + stress.nut) * grid.magnitude)
    force = force + grid.area @ interpolate_tensor(grid, stored(_beyond_laplacian(flow, stress)))
    if system.slip is not None:
        tangential = force - grid.area * (grid.area.inner(force) / grid.magnitude**2)
        force = force - tangential * take(system.slip, grid.neighbour)
    return force


def _through_wedge(hoop: Hoop, flow: Local, stress: Stress) -> Tensor:
    """The momentum that leaves through a wedge's sides: centrifugal, Coriolis and hoop terms."""
    total = flow.velocity_gradient * (flow.nu + stress.nut) + _beyond_laplacian(flow, stress)
    carried = flow.velocity * flow.velocity[(hoop.axis,)] - column(total.T, hoop.axis)
    return turning(hoop) @ carried


def momentum(system: System, flow: Local, flux: Flux, stress: Stress, i: int) -> Scalar:
    """Component i of div(u u) - div(viscous stress - tau)."""
    grid = system.grid
    u = flow.velocity[(i,)]
    carried = convected(grid, system.schemes[0], flux.faces, u, column(flow.velocity_gradient, i))
    outflow = divergence(grid, flux.faces * carried - traction(system, flow, stress)[(i,)])
    if grid.hoop is not None:
        sideways = _through_wedge(grid.hoop, flow, stress)
        outflow = outflow + sideways.map(lambda value: value[: grid.n_cells])[(i,)]
    return outflow - u[: grid.n_cells] * flux.divergence


def transported(grid: Grid, scheme: Scheme, flux: Flux, field: Scalar, terms: Terms) -> Scalar:
    """div(u q) - div(diffusivity grad q) - source."""
    cells = slice(grid.n_cells)
    slope = gradient(grid, field)
    carried = convected(grid, scheme, flux.faces, field, slope, positive=True)
    conductance = interpolate(grid, stored(terms.diffusivity)) * grid.magnitude
    diffused = conductance * normal_gradient(grid, field, slope, positive=True)
    outflow = divergence(grid, flux.faces * carried - diffused)
    return outflow - field[cells] * flux.divergence - terms.source[cells]


def turbulence(
    system: System, transport: Transport, flow: Local, flux: Flux, stress: Stress
) -> list[Scalar]:
    """The equation of each transported variable, divided by that variable.

    The division makes them equations for the logarithms, and removes zero as a root.
    """
    grid = system.grid
    cells = slice(grid.n_cells)
    production = stress.production
    if system.walls:
        known = known_fields(system, flow) | {"nut": stress.nut}
        rate = stored(system.walls.production(production.rate[cells], flow.nu, known))
        production = production._replace(rate=take(rate, grid.home))
    every = transport.terms(flow, stress.nut, production)
    return [
        transported(grid, scheme, flux, field, terms) / field[cells]
        for scheme, field, terms in zip(system.schemes[1:], flow.variables, every, strict=True)
    ]


def _following_walls(
    system: System, state: State, flow: Local, equations: list[Scalar]
) -> list[Scalar]:
    """Where a wall function has set a variable already, its unknown only follows."""
    grid = system.grid
    logarithms = system.table(state)[:, system.logarithms]
    for i, name in enumerate(system.names):
        if system.walls and name in system.walls.counts:
            lag = logarithms[:, i] - jnp.log(flow.variables[i][: grid.n_cells])
            rate = flow.nu * grid.conductance
            equations[i] = jnp.where(system.walls.counts[name] > 0, rate * lag, equations[i])
    return equations


def residual(
    system: System, closure: Closure, weights: Weights, state: State
) -> Float[jax.Array, "unknowns"]:
    """Laid out like the state, and zero at a solution."""
    return balance(system, closure, weights, state).residual


def balance(system: System, closure: Closure, weights: Weights, state: State) -> Balance:
    grid = system.grid
    cells = slice(grid.n_cells)
    force = state[-1]
    flow, pressure = node_values(system, state)
    stress = reynolds_stress(system, closure, weights, flow)
    slope = pressure_gradient(system, pressure)
    flux = volume_flux(system, flow, pressure, slope)

    push = slope.map(lambda value: value[cells]) - system.body_force
    equations = [
        momentum(system, flow, flux, stress, axis) + push[(axis,)] - force * system.drive[i]
        for i, axis in enumerate(system.axes)
    ]
    # Continuity sums to zero over a closed domain, so the pin vanishes at the solution.
    equations.append(flux.divergence + system.pressure_pin * pressure[cells])
    if system.transport:
        transport = transport_with(system, closure, weights)
        balances = turbulence(system, transport, flow, flux, stress)
        equations += _following_walls(system, state, flow, balances)

    along = sum(
        flow.velocity[(axis,)][cells] * system.drive[i] for i, axis in enumerate(system.axes)
    )
    mean = jnp.sum(grid.volume * along) / grid.volume.sum()
    constraint = jnp.where(system.mean_velocity > 0, mean - system.mean_velocity, force)
    rates = (jnp.broadcast_to(rate, grid.n_cells) for rate in exchange_rates(system, flow))
    return Balance(jnp.append(jnp.stack(stored(equations), axis=1), constraint), *rates)
