"""A flow, discretised: everything that the residual needs besides the state and the closure."""

import dataclasses
from collections.abc import Mapping
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Bool, Float

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.errors import require_choice
from eddylearn.forward.rans.equations.boundary import Prescribed, build_groups, node_mask
from eddylearn.forward.rans.equations.conditions.base import Group
from eddylearn.forward.rans.equations.drive import Jump, build_jump, expected_motion
from eddylearn.forward.rans.equations.walls import WallFunctions, build_wall_functions
from eddylearn.forward.rans.finite_volume.grid import (
    Array,
    Grid,
    boundary_faces,
    build_grid,
    varying_axes,
    velocity_axes,
)
from eddylearn.forward.rans.flow import Flow, Scheme
from eddylearn.forward.rans.transport import LAMINAR, TRANSPORT_MODELS
from eddylearn.forward.rans.transport.base import Transport

ArrayT = TypeVar("ArrayT", bound=Array)
State = Float[Array, "unknowns"]
CellFields = Mapping[str, Float[np.ndarray, "cells ..."]]


class System(struct.PyTreeNode):
    """A state is a flat array: for each cell in turn U, p and the logarithm of each transported
    variable, and last the uniform force that holds the mean velocity.
    """

    grid: Grid
    viscosity: Scalar
    speed: Scalar  # typical of the flow; residuals and corrections are measured against it
    bulk: Float[Array, "3"]  # a uniform velocity to guess from
    prescribed: dict[str, Prescribed]
    groups: dict[str, tuple[Group, ...]]  # by field: its conditions that have a formula
    normal: Tensor  # by node: outward and unit on the boundary, zero in cells
    slip: Bool[Array, "nodes"] | None  # None if no patch slips
    outlet: Bool[Array, "nodes"] | None  # where U is free and p is given; None if nowhere
    walls: WallFunctions | None
    mean_velocity: Scalar
    drive: Float[Array, "axes"]  # the direction of the force that holds it; zero if there is none
    body_force: Tensor
    jump: Jump | None
    pressure_pin: Float[Array, "cells"]  # fixes the pressure level where no boundary does
    axes: tuple[int, ...] = struct.field(pytree_node=False)
    transport: Transport | None = struct.field(pytree_node=False)
    schemes: tuple[Scheme, ...] = struct.field(pytree_node=False)  # U's, then each variable's

    @property
    def names(self) -> tuple[str, ...]:
        """Of the transported variables."""
        return self.transport.names if self.transport else ()

    @property
    def n_transported(self) -> int:
        return len(self.names)

    @property
    def n_variables(self) -> int:
        return len(self.axes) + 1 + self.n_transported

    @property
    def logarithms(self) -> slice:
        """The columns of `table` that hold the transported variables."""
        return slice(len(self.axes) + 1, None)

    @property
    def size(self) -> int:
        return self.grid.n_cells * self.n_variables + 1

    @property
    def imposed(self) -> Bool[jax.Array, "cells transported"]:
        """The unknowns that only follow a value that a wall function sets."""
        counts = self.walls.counts if self.walls else {}
        none = jnp.zeros_like(self.grid.volume)
        columns = [counts.get(name, none) > 0 for name in self.names]
        return jnp.array(columns, bool).reshape(-1, self.grid.n_cells).T

    def table(self, state: ArrayT) -> ArrayT:
        """The state as (cells, variables); a view, for NumPy."""
        return cast(ArrayT, state[:-1].reshape(self.grid.n_cells, self.n_variables))

    def pack(self, fields: CellFields) -> Float[np.ndarray, "unknowns"]:
        """A state from cell values under OpenFOAM's names."""
        columns = [*(fields["U"][:, axis] for axis in self.axes), fields["p"]]
        columns += [np.log(np.maximum(fields[name], 1e-30)) for name in self.names]
        return np.append(np.stack(columns, axis=1), 0.0)

    def unpack(self, state: State) -> dict[str, Float[np.ndarray, "cells ..."]]:
        """The cell values of U, p and each transported variable."""
        table = self.table(np.asarray(state))
        velocity = np.zeros((len(table), 3))
        velocity[:, list(self.axes)] = table[:, : len(self.axes)]
        variables = dict(zip(self.names, np.exp(table[:, self.logarithms].T), strict=True))
        return {"U": velocity, "p": table[:, len(self.axes)].copy(), **variables}

    def viscosity_ratio(self, state: State) -> Float[np.ndarray, "cells"]:
        """Roughly the eddy viscosity over the molecular one, with no compiled code."""
        if self.transport is None:
            return np.zeros(self.grid.n_cells)
        logarithms = self.table(np.asarray(state, float))[:, self.logarithms]
        variables = list(np.exp(np.clip(logarithms.T, -200, 200)))
        nu = float(self.viscosity)
        return np.asarray(self.transport.local_viscosity(variables, nu) / nu)

    def norm_weights(self) -> Float[np.ndarray, "unknowns"]:
        """Weights that make the 2-norm of a change of state a relative root mean square."""
        speed = float(self.speed)
        row = [*[1 / speed] * len(self.axes), 1 / speed**2, *[0.1] * self.n_transported]
        return np.append(np.tile(row, self.grid.n_cells), 0.0) / np.sqrt(self.grid.n_cells)


def transport_model(flow: Flow) -> Transport | None:
    require_choice("The turbulence model", flow.transport, [LAMINAR, *TRANSPORT_MODELS])
    if flow.transport == LAMINAR:
        return None
    model = TRANSPORT_MODELS[flow.transport]
    for name in flow.coefficients:
        known = [field.name for field in dataclasses.fields(model)]
        require_choice(f"A coefficient of {flow.transport}", name, known)
    return model(**flow.coefficients)


def discretise(flow: Flow) -> System:
    mesh = flow.mesh
    transport = transport_model(flow)
    grid = build_grid(mesh)
    axes = velocity_axes(mesh)
    size = grid.n_nodes
    names = transport.names if transport else ()
    scalars = ("p", *names, *(["nut"] if transport else []))
    prescribed = {f"U{axis}": Prescribed.build(flow, "U", size, axis) for axis in axes}
    prescribed |= {name: Prescribed.build(flow, name, size) for name in scalars}
    groups = {name: build_groups(flow, grid, name) for name in ("U", *scalars)}

    areas = mesh.face_areas[boundary_faces(mesh)]
    normal = np.zeros((size, 3))
    normal[grid.n_cells :] = areas / np.linalg.norm(areas, axis=1, keepdims=True)
    slip = node_mask(flow, "U", "slip", size)
    outlet = node_mask(flow, "U", "zero_gradient", size) & prescribed["p"].anchored

    target = np.asarray(flow.mean_velocity or (0.0, 0.0, 0.0), float)[list(axes)]
    mean_velocity = np.linalg.norm(target)
    motion = expected_motion(flow)
    speed = motion.speed or 1.0
    pin = np.zeros(grid.n_cells)
    if not prescribed["p"].anchored.any():
        cell = np.argmax(grid.volume)
        pin[cell] = sum(area[cell] for area in grid.projected.components.values()) / speed
    force = Tensor.vector(np.asarray(flow.body_force, float), axes) if flow.body_force else Tensor()

    system = System(
        grid=grid,
        viscosity=np.float64(flow.viscosity),
        speed=np.float64(speed),
        bulk=motion.bulk,
        prescribed=prescribed,
        groups={name: tuple(g for g in found if g.rule.apply) for name, found in groups.items()},
        normal=Tensor.vector(normal, varying_axes(mesh)),
        slip=slip if slip.any() else None,
        outlet=outlet if outlet.any() else None,
        walls=build_wall_functions([g for name in names for g in groups[name]], grid.n_cells),
        mean_velocity=mean_velocity,
        drive=target / (mean_velocity or 1.0),
        body_force=force,
        jump=build_jump(flow, grid),
        pressure_pin=pin,
        axes=axes,
        transport=transport,
        schemes=tuple(flow.schemes[name] for name in ("U", *names)),
    )
    return jax.device_put(system)
