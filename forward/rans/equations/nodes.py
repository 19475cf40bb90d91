"""From a state to fields on the nodes: boundary conditions first, then the closure."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp

from eddylearn.forward.closure.base import BASELINE_G1, Closure, Features, nonlinear_anisotropy
from eddylearn.forward.closure.bases import strain_and_rotation
from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.finite_volume.operators import take, vector_gradient
from eddylearn.forward.rans.transport.base import Local, Production, Transport
from eddylearn.forward.support.compilation import stored


class Stress(NamedTuple):
    """tau = 2/3 k I - nut (grad u + grad u^T) + nonlinear."""

    nut: Scalar
    nonlinear: Tensor
    production: Production


def node_values(system: System, state: jax.Array) -> tuple[Local, Scalar]:
    """The flow and the pressure."""
    grid, prescribed, rank = system.grid, system.prescribed, len(system.axes)
    table = system.table(state)
    columns = [take(table[:, i], grid.home) for i in range(rank + 1)]
    velocity = Tensor({(axis,): columns[i] for i, axis in enumerate(system.axes)})
    outflow = velocity.inner(system.normal)
    if system.slip is not None:
        velocity = velocity - system.normal * (outflow * system.slip)
    inflow = outflow < 0
    velocity = stored(
        Tensor({(i,): prescribed[f"U{i}"].apply(velocity[(i,)], inflow) for i in system.axes})
    )
    pressure = stored(prescribed["p"].apply(columns[rank]))
    k = second = jnp.zeros_like(pressure)
    if system.transport:
        name, (k, second) = system.transport.second, stored(jnp.exp(table[:, -2:].T))
        if system.walls:
            second = stored(system.walls.impose_second(name, second, k, system.viscosity))
        k = stored(prescribed["k"].apply(take(k, grid.home), inflow))
        second = stored(prescribed[name].apply(take(second, grid.home), inflow))
    slope = vector_gradient(grid, velocity)
    return Local(grid, system.viscosity, velocity, slope, k, second), pressure


def features(transport: Transport, flow: Local) -> Features:
    time = transport.time_scale(flow.k, flow.second)
    return Features(
        *strain_and_rotation(flow.velocity_gradient, time),
        reynolds=flow.k * time / flow.nu,
        wall_proximity=jnp.sqrt(flow.k) * time / flow.grid.wall_distance,
        damping=transport.eddy_viscosity(flow) / (-BASELINE_G1 * flow.k * time),
    )


def transport_with(system: System, closure: Closure, weights: jax.Array) -> Transport:
    """The transport model with any coefficients that the weights set."""
    assert system.transport is not None
    return dataclasses.replace(system.transport, **closure.constants(weights))


def reynolds_stress(system: System, closure: Closure, weights: jax.Array, flow: Local) -> Stress:
    if system.transport is None:
        return Stress(flow.k, Tensor(), Production(flow.k, 1.0))
    transport = transport_with(system, closure, weights)
    local = features(transport, flow)
    g, factor, destruction = stored(closure(weights, local))
    nut = system.prescribed["nut"].apply(transport.eddy_viscosity(flow) * g[0] / BASELINE_G1)
    if system.walls:
        nut = system.walls.eddy_viscosity(nut, flow.k, flow.velocity, flow.nu)
    nut, nonlinear = stored((nut, nonlinear_anisotropy(g, local) * (2 * flow.k)))
    slope = flow.velocity_gradient
    rate = ((slope + slope.T).deviatoric() * nut - nonlinear).inner(slope)
    return Stress(nut, nonlinear, Production(rate, factor, destruction))
