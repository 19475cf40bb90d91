"""From a state to fields on the nodes: boundary conditions first, then the closure."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp

from eddylearn.forward.closure.base import (
    BASELINE_G1,
    Closure,
    Features,
    Weights,
    nonlinear_anisotropy,
)
from eddylearn.forward.closure.bases import strain_and_rotation
from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.equations.boundary import apply_rules, replace_on
from eddylearn.forward.rans.equations.system import State, System
from eddylearn.forward.rans.finite_volume.operators import gradient, take, vector_gradient
from eddylearn.forward.rans.transport.base import Local, Production, Transport
from eddylearn.forward.support.compilation import stored

# OpenFOAM's Rhie-Chow term scales with its under-relaxation factor; this is a usual one.
_RELAXATION = 0.7


class Stress(NamedTuple):
    """tau = 2/3 k I - nut (grad u + grad u^T) + nonlinear."""

    nut: Scalar
    nonlinear: Tensor
    production: Production


def _outflow(system: System, velocity: Tensor) -> Scalar:
    """The normal velocity that carries fluid out, over the flow's speed; see `Rule.open`."""
    outflow = velocity.inner(system.normal)
    for group in system.groups["U"]:
        if group.rule.open:
            outflow = replace_on(group, outflow, group.inside(velocity).inner(group.normal))
    return outflow / system.speed


def known_fields(system: System, flow: Local) -> dict[str, Scalar | Tensor]:
    """What the rules of nut, of the production and of p may read."""
    variables = dict(zip(system.names, flow.variables, strict=True))
    return {"U": flow.velocity, "outflow": _outflow(system, flow.velocity), **variables}


def _velocity(system: System, state: State) -> Tensor:
    table = system.table(state)
    home = system.grid.home
    velocity = Tensor({(axis,): take(table[:, i], home) for i, axis in enumerate(system.axes)})
    outflow = velocity.inner(system.normal)
    if system.slip is not None:
        velocity = velocity - system.normal * (outflow * system.slip)
    velocity = Tensor({(i,): system.prescribed[f"U{i}"].apply(velocity[(i,)]) for i in system.axes})
    known = {"outflow": outflow / system.speed}
    return stored(apply_rules(system.groups["U"], system.viscosity, known, velocity))


def _variables(system: System, state: State, velocity: Tensor) -> tuple[Scalar, ...]:
    nu = system.viscosity
    known = {"U": velocity, "outflow": _outflow(system, velocity)}
    in_cells = stored(jnp.exp(system.table(state)[:, system.logarithms].T))
    for name, field in zip(system.names, in_cells, strict=True):
        if system.walls:
            field = stored(system.walls.impose(name, field, nu, known))
        field = system.prescribed[name].apply(take(field, system.grid.home), positive=True)
        known[name] = stored(apply_rules(system.groups[name], nu, known, field))
    return tuple(known[name] for name in system.names)


def _pressure(system: System, state: State, flow: Local) -> Scalar:
    in_cells = system.table(state)[:, len(system.axes)]
    pressure = system.prescribed["p"].apply(take(in_cells, system.grid.home))
    if groups := system.groups["p"]:
        known = known_fields(system, flow)
        known["grad(p)"] = pressure_gradient(system, pressure)
        known["mobility"] = mobility(system, flow)
        pressure = apply_rules(groups, flow.nu, known, pressure)
    return stored(pressure)


def node_values(system: System, state: State) -> tuple[Local, Scalar]:
    """The flow and the pressure."""
    velocity = _velocity(system, state)
    slope = vector_gradient(system.grid, velocity)
    variables = _variables(system, state, velocity)
    flow = Local(system.grid, system.viscosity, velocity, slope, variables)
    return flow, _pressure(system, state, flow)


def pressure_gradient(system: System, pressure: Scalar) -> Tensor:
    slope = gradient(system.grid, pressure)
    return slope if system.jump is None else slope - system.jump.slope


def exchange_rates(system: System, flow: Local) -> tuple[Scalar, Scalar]:
    """How fast convection and diffusion renew a cell, from that cell's own values alone.

    Using no neighbour keeps the stencil of the Rhie-Chow flux two cells wide.
    """
    grid = system.grid
    cells = slice(grid.n_cells)
    floor = (0.01 * system.speed) ** 2
    speeds = flow.velocity.map(lambda value: jnp.sqrt(value[cells] ** 2 + floor))
    viscosity = flow.nu
    if system.transport:
        viscosity = viscosity + system.transport.local_viscosity(flow.variables, flow.nu)[cells]
    return grid.projected.inner(speeds), viscosity * grid.conductance


def mobility(system: System, flow: Local) -> Scalar:
    """By cell, the velocity that a unit pressure gradient takes away: OpenFOAM's 1/A."""
    return _RELAXATION / sum(exchange_rates(system, flow))


def features(transport: Transport, flow: Local) -> Features:
    k, time, damping = transport.scales(flow)
    return Features(
        *strain_and_rotation(flow.velocity_gradient, time),
        reynolds=k * time / flow.nu,
        wall_proximity=jnp.sqrt(k) * time / flow.grid.wall_distance,
        damping=damping,
    )


def transport_with(system: System, closure: Closure, weights: Weights) -> Transport:
    """The transport model with any coefficients that the weights set."""
    assert system.transport is not None
    return dataclasses.replace(system.transport, **closure.constants(weights))


def kinetic_energy(transport: Transport | None, flow: Local) -> Scalar:
    """k on the nodes; a model that has none gives an estimate."""
    return transport.scales(flow).k if transport else jnp.zeros_like(flow.grid.wall_distance)


def reynolds_stress(system: System, closure: Closure, weights: Weights, flow: Local) -> Stress:
    if system.transport is None:
        zero = kinetic_energy(None, flow)
        return Stress(zero, Tensor(), Production(zero, 1.0))
    transport = transport_with(system, closure, weights)
    local = features(transport, flow)
    g, factor, destruction = stored(closure(weights, local))
    nut = system.prescribed["nut"].apply(transport.eddy_viscosity(flow) * g[0] / BASELINE_G1)
    nut = apply_rules(system.groups["nut"], flow.nu, known_fields(system, flow), nut)
    nonlinear = nonlinear_anisotropy(g, local) * (2 * kinetic_energy(transport, flow))
    nut, nonlinear = stored((nut, nonlinear))
    slope = flow.velocity_gradient
    rate = ((slope + slope.T).deviatoric() * nut - nonlinear).inner(slope)
    return Stress(nut, nonlinear, Production(rate, factor, destruction))
