"""A flow, discretised: everything that the residual needs besides the state and the closure."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from flax import struct

from eddylearn.forward.closure.tensor import Tensor
from eddylearn.forward.errors import require_choice
from eddylearn.forward.rans.equations.boundary import Prescribed, node_mask
from eddylearn.forward.rans.equations.walls import WallFunctions, build_wall_functions
from eddylearn.forward.rans.finite_volume.grid import (
    Grid,
    boundary_faces,
    build_grid,
    varying_axes,
    velocity_axes,
)
from eddylearn.forward.rans.flow import Flow, Scheme
from eddylearn.forward.rans.transport import TRANSPORT_MODELS
from eddylearn.forward.rans.transport.base import Transport

LAMINAR = "laminar"


class System(struct.PyTreeNode):
    """A state is a flat array: each cell's U, p, ln k and ln epsilon (or ln omega) in turn, and
    last the uniform force that holds the mean velocity. Laminar flows have only U and p.
    """

    grid: Grid
    viscosity: Any
    speed: Any  # typical of the flow; residuals and corrections are measured against it
    prescribed: dict[str, Prescribed]
    normal: Tensor  # by node: outward and unit on the boundary, zero in cells
    slip: Any  # by node: a mask, or None if no patch slips
    walls: WallFunctions | None
    mean_velocity: Any
    drive: Any  # the force's direction by velocity component; zero if there is no force
    pressure_pin: Any  # by cell: fixes the pressure level where no boundary does
    axes: tuple[int, ...] = struct.field(pytree_node=False)
    transport: Transport | None = struct.field(pytree_node=False)
    schemes: tuple[Scheme, ...] = struct.field(pytree_node=False)  # U, k, second

    @property
    def n_variables(self) -> int:
        return len(self.axes) + (3 if self.transport else 1)

    @property
    def size(self) -> int:
        return self.grid.n_cells * self.n_variables + 1

    def table(self, state: Any) -> Any:
        """The state as (cells, variables); a view, for NumPy."""
        return state[:-1].reshape(self.grid.n_cells, self.n_variables)

    def pack(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        """A state from cell values under OpenFOAM's names."""
        columns = [*(fields["U"][:, axis] for axis in self.axes), fields["p"]]
        if self.transport:
            positive = (fields["k"], fields[self.transport.second])
            columns += [np.log(np.maximum(values, 1e-30)) for values in positive]
        return np.append(np.stack(columns, axis=1), 0.0)

    def norm_weights(self) -> np.ndarray:
        """Weights that make the 2-norm of a change of state a relative root mean square."""
        speed, n_cells = float(self.speed), self.grid.n_cells
        row = [*[1 / speed] * len(self.axes), 1 / speed**2, 0.1, 0.1][: self.n_variables]
        return np.append(np.tile(row, n_cells), 0.0) / np.sqrt(n_cells)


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
    mesh, transport = flow.mesh, transport_model(flow)
    grid, axes = build_grid(mesh), velocity_axes(mesh)
    size = grid.n_nodes
    turbulence = ("k", transport.second) if transport else ()
    prescribed = {f"U{axis}": Prescribed.build(flow, "U", size, axis) for axis in axes}
    for name in ("p", *turbulence, *(["nut"] if transport else [])):
        prescribed[name] = Prescribed.build(flow, name, size)

    areas = mesh.face_areas[boundary_faces(mesh)]
    normal = np.zeros((size, 3))
    normal[grid.n_cells :] = areas / np.linalg.norm(areas, axis=1, keepdims=True)
    slip = node_mask(flow, "U", "slip", size)

    target = np.asarray(flow.mean_velocity or (0.0, 0.0, 0.0), float)[list(axes)]
    mean_velocity = np.linalg.norm(target)
    boundary_speed = np.linalg.norm([prescribed[f"U{axis}"].value for axis in axes], axis=0).max()
    pressure = prescribed["p"]
    head = np.ptp(pressure.value[pressure.always]) if pressure.always.any() else 0.0
    speed = max(mean_velocity, boundary_speed) or np.sqrt(2 * head) or 1.0
    pin = np.zeros(grid.n_cells)
    if not pressure.always.any():
        cell = np.argmax(grid.volume)
        pin[cell] = sum(area[cell] for area in grid.projected.components.values()) / speed

    system = System(
        grid=grid,
        viscosity=np.float64(flow.viscosity),
        speed=np.float64(speed),
        prescribed=prescribed,
        normal=Tensor.vector(normal, varying_axes(mesh)),
        slip=slip if slip.any() else None,
        walls=build_wall_functions(flow, grid, transport.second) if transport else None,
        mean_velocity=mean_velocity,
        drive=target / (mean_velocity or 1.0),
        pressure_pin=pin,
        axes=axes,
        transport=transport,
        schemes=tuple(flow.schemes[name] for name in ("U", *turbulence)),
    )
    return jax.device_put(system)
