"""What sets a flow in motion, and roughly how fast it will be."""

from typing import NamedTuple

import numpy as np
from flax import struct
from jaxtyping import Float

from eddylearn.forward.closure.tensor import Tensor
from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import Patch
from eddylearn.forward.rans.equations.boundary import Prescribed, node_data
from eddylearn.forward.rans.equations.conditions import rule_for
from eddylearn.forward.rans.finite_volume.grid import (
    Array,
    Grid,
    boundary_faces,
    cyclic_pairs,
    faces_of,
    flux_faces,
    velocity_axes,
)
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.transport import LAMINAR

Vector = Float[np.ndarray, "3"]
_IMBALANCE = 1e-5  # of the boundary's flux: what the rounding of a field file leaves


class Jump(struct.PyTreeNode):
    """What jumps on cyclic patches take from the derivatives of the pressure."""

    across: Float[Array, "faces"]  # from the normal derivative
    slope: Tensor  # from the gradient, by node


class Motion(NamedTuple):
    """A typical speed, and a uniform velocity to guess from."""

    speed: float
    bulk: Vector


def _jumps(flow: Flow) -> list[tuple[Patch, Patch, Float[np.ndarray, "faces"]]]:
    """Each pair of cyclic patches that has one, with the second's pressure less the first's."""
    found = []
    for first, second in cyclic_pairs(flow.mesh):
        condition = flow.boundaries.get(first.name, {}).get("p")
        if condition is not None and condition.kind == "jump":
            found.append((first, second, np.broadcast_to(condition.value, first.size)))
    return found


def build_jump(flow: Flow, grid: Grid) -> Jump | None:
    if not (jumps := _jumps(flow)):
        return None
    mesh = flow.mesh
    by_face = np.zeros(len(mesh.owner))
    force = np.zeros((mesh.n_cells, 3))
    for first, second, jump in jumps:
        by_face[first.faces] = jump
        areas = mesh.face_areas[first.faces]
        cells = [mesh.owner[patch.faces] for patch in (first, second)]
        offsets = [
            mesh.face_centres[p.faces] - mesh.centres[mesh.owner[p.faces]] for p in (first, second)
        ]
        # Linear interpolation divides the jump between the two cells by their distances.
        heights = np.abs(np.einsum("sfi,fi->sf", offsets, areas))
        for side, height in zip(cells, heights, strict=True):
            np.add.at(force, side, (jump * height / heights.sum(axis=0))[:, None] * areas)
    slope = (force / mesh.volumes[:, None])[grid.home]
    # On the boundary the normal derivative is the two-point one, which has no jump.
    normal = mesh.face_areas[boundary_faces(mesh)]
    normal = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    edge = slope[mesh.n_cells :]
    edge -= normal * np.einsum("fi,fi->f", edge, normal)[:, None]
    across = by_face[flux_faces(mesh).in_mesh] * grid.delta
    return Jump(across, Tensor.vector(slope, velocity_axes(mesh)))


def _channel_speed(flow: Flow, force: float) -> float:
    """The mean velocity at which friction balances a force, in a channel of the same wall area."""
    mesh = flow.mesh
    wall = np.linalg.norm(mesh.face_areas[faces_of(mesh, "wall")], axis=1).sum()
    if not wall or not force:
        return np.inf
    half_height = mesh.volumes.sum() / wall
    friction = np.sqrt(force * half_height)
    reynolds = friction * half_height / flow.viscosity
    turbulent = np.inf if flow.transport == LAMINAR else 2.5 * np.log1p(reynolds) + 3
    return float(friction * min(reynolds / 3, turbulent))


def expected_motion(flow: Flow) -> Motion:
    """From the mean velocity, the boundary's velocities, or else the forces and pressures."""
    mesh = flow.mesh
    solved = np.isin(range(3), velocity_axes(mesh))
    areas = mesh.face_areas[boundary_faces(mesh)]
    n_nodes = mesh.n_cells + len(areas)
    given = node_data(flow, "U", n_nodes)[mesh.n_cells :] * solved
    bulk = np.asarray(flow.mean_velocity or (0.0, 0.0, 0.0), float) * solved
    speed = max(np.linalg.norm(bulk), np.linalg.norm(given, axis=1).max(initial=0.0))
    if bulk.any():
        return Motion(float(speed), bulk)
    if (moving := given.any(axis=1)).any():
        weights = np.linalg.norm(areas[moving], axis=1)
        return Motion(float(speed), np.average(given[moving], axis=0, weights=weights))

    pressure = Prescribed.build(flow, "p", n_nodes)
    levels = np.asarray(pressure.value)[pressure.anchored]
    head = np.ptp(levels) if len(levels) else 0.0
    push = np.zeros(3)
    if head:
        push -= (levels - levels.min()) @ areas[pressure.anchored[mesh.n_cells :]]
    for first, _, jump in _jumps(flow):
        push += jump @ mesh.face_areas[first.faces]
    force = (push / mesh.volumes.sum() + (flow.body_force or 0.0)) * solved
    size = float(np.linalg.norm(force))
    limits = [_channel_speed(flow, size), np.sqrt(2 * head) or np.inf]
    if np.isinf(speed := min(limits)):  # no wall holds the force
        speed = np.sqrt(size * np.ptp(mesh.face_centres))
    return Motion(float(speed), speed * force / (size or 1.0))


def require_drive(flow: Flow) -> None:
    if not expected_motion(flow).speed:
        raise InputError(
            "Nothing drives the flow.",
            "an inflow, a moving wall, a difference or a jump of pressure, or a momentum source",
            "none, so the fluid would come to rest",
            "add one, such as a meanVelocityForce in fvOptions",
        )


def _lets_fluid_through(patch: Patch, kind: str) -> bool:
    rule = rule_for("U", kind)
    sliding_wall = patch.kind == "wall" and rule.apply is not None and not rule.open
    return kind not in ("fixed", "slip") and not sliding_wall


def require_outlet(flow: Flow) -> None:
    """Where no boundary fixes the pressure, nothing can make the outflow match the inflow."""
    mesh = flow.mesh
    areas = mesh.face_areas[boundary_faces(mesh)]
    n_nodes = mesh.n_cells + len(areas)
    if Prescribed.build(flow, "p", n_nodes).anchored.any():
        return
    subject = "No boundary fixes the pressure, so mass cannot be conserved."
    expected = "a fixed pressure where fluid leaves, or velocities whose fluxes add up to zero"
    remedy = "give p as fixedValue on the outlet, and U there as zeroGradient or inletOutlet"
    free = [
        patch.name
        for patch in mesh.patches
        if patch.size and patch.kind in ("wall", "patch")
        if _lets_fluid_through(patch, flow.boundaries[patch.name]["U"].kind)
    ]
    if free:
        raise InputError(subject, expected, f"a free velocity on {', '.join(free)}", remedy)
    velocity = node_data(flow, "U", n_nodes)[mesh.n_cells :]
    inflow = -np.sum(velocity * areas)
    if abs(inflow) > _IMBALANCE * np.linalg.norm(velocity, axis=1) @ np.linalg.norm(areas, axis=1):
        raise InputError(subject, expected, f"a net inflow of {inflow:.3g}", remedy)
