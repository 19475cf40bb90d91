"""OpenFOAM's wall functions, as of v1912."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.equations.boundary import conditions, node_mask
from eddylearn.forward.rans.finite_volume.grid import Grid
from eddylearn.forward.rans.finite_volume.operators import take
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.transport.base import Local

DEFAULT_OPTIONS = {
    "Cmu": 0.09,
    "kappa": 0.41,
    "E": 9.8,
    "beta1": 0.075,
    "lowReCorrection": 0.0,
    "blended": 1.0,
}
_SPALDING_ITERATIONS = 12


class WallFunctions(struct.PyTreeNode):
    """By boundary face that has any wall function."""

    nodes: Any
    cells: Any
    distance: Any
    options: dict[str, Any]
    sublayer_edge: Any  # the y+ at which the linear and logarithmic laws meet
    log_law: Any  # mask
    spalding: Any  # mask, or None if unused
    share: Any  # of the face in its cell's imposed values; 0 if it imposes none
    imposed: Any  # by cell

    def _shear_rate(self, velocity: Tensor) -> Scalar:
        slip = velocity.map(lambda value: take(value, self.cells) - take(value, self.nodes))
        return jnp.sqrt(slip.inner(slip) + 1e-30) / self.distance

    def _friction_velocity(self, k: Scalar) -> Scalar:
        return self.options["Cmu"] ** 0.25 * jnp.sqrt(take(k, self.cells))

    def eddy_viscosity(self, nut: Scalar, k: Scalar, velocity: Tensor, nu: Scalar) -> Scalar:
        """`nut` with the value at the wall that makes the two-point shear stress right."""
        kappa, roughness = self.options["kappa"], self.options["E"]
        y_plus = jnp.maximum(self._friction_velocity(k) * self.distance / nu, self.sublayer_edge)
        log_law = nu * (y_plus * kappa / jnp.log(roughness * y_plus) - 1)
        at_wall = jnp.where(self.log_law, log_law, take(nut, self.nodes))
        if self.spalding is not None:
            reynolds = self._shear_rate(velocity) * self.distance**2 / nu
            u_plus = _spalding_velocity(reynolds, kappa, roughness)
            at_wall = jnp.where(self.spalding, nu * (reynolds / u_plus**2 - 1), at_wall)
        return nut.at[self.nodes].set(at_wall, unique_indices=True)

    def _in_sublayer(self, second: str, k: Scalar, nu: Scalar) -> Scalar:
        """Where a wall function that switches laws takes the viscous one."""
        options = self.options
        switches = (
            options["lowReCorrection"] > 0 if second == "epsilon" else options["blended"] == 0
        )
        return switches & (self._friction_velocity(k) * self.distance / nu < self.sublayer_edge)

    def _log_shear(self, k: Scalar) -> Scalar:
        return self._friction_velocity(k) / (self.options["kappa"] * self.distance)

    def _impose(self, by_face: Scalar, field: Scalar) -> Scalar:
        """`field`, by cell, with the mean over its wall faces in each wall cell."""
        return jnp.where(self.imposed, 0.0, field).at[self.cells].add(self.share * by_face)

    def impose_second(self, name: str, second: Scalar, k: Scalar, nu: Scalar) -> Scalar:
        """Epsilon or omega by cell, with the wall cells' values replaced."""
        y, options = self.distance, self.options
        if name == "epsilon":
            inner = 2 * nu * take(k, self.cells) / y**2
            outer = self._friction_velocity(k) ** 2 * self._log_shear(k)
        else:
            inner = 6 * nu / (options["beta1"] * y**2)
            outer = self._log_shear(k) / jnp.sqrt(options["Cmu"])
            outer = jnp.where(options["blended"] > 0, jnp.hypot(inner, outer), outer)
        return self._impose(jnp.where(self._in_sublayer(name, k, nu), inner, outer), second)

    def impose_production(self, name: str, rate: Scalar, nut: Scalar, flow: Local) -> Scalar:
        """The production of k by cell, with the wall cells' values replaced."""
        stress = (take(nut, self.nodes) + flow.nu) * self._shear_rate(flow.velocity)
        viscous = self._in_sublayer(name, flow.k, flow.nu)
        return self._impose(jnp.where(viscous, 0.0, stress * self._log_shear(flow.k)), rate)


def _spalding_velocity(reynolds: Scalar, kappa: Scalar, roughness: Scalar) -> Scalar:
    """u+ from u+ y+ = `reynolds` on Spalding's profile, by Newton's method on the logarithm."""

    def improve(u_plus: jax.Array, _: None) -> tuple[jax.Array, None]:
        x = kappa * u_plus
        tail = jnp.expm1(x) - x - x**2 / 2
        y_plus, slope = u_plus + (tail - x**3 / 6) / roughness, 1 + kappa * tail / roughness
        step = jnp.log(u_plus * y_plus / reynolds) / (1 + u_plus * slope / y_plus)
        return u_plus * jnp.exp(-step), None

    start = jnp.minimum(jnp.sqrt(reynolds), 50.0)
    return jax.lax.scan(improve, start, length=_SPALDING_ITERATIONS)[0]


def build_wall_functions(flow: Flow, grid: Grid, second: str) -> WallFunctions | None:
    size = grid.n_nodes
    log_law, spalding = (node_mask(flow, "nut", kind, size) for kind in ("nutk", "spalding"))
    imposing = node_mask(flow, second, "wall_function", size)
    nodes = np.flatnonzero(log_law | spalding | imposing)
    if not len(nodes):
        return None
    options = {name: np.full(size, value) for name, value in DEFAULT_OPTIONS.items()}
    for patch, condition in conditions(flow, second) + conditions(flow, "nut"):
        for name, value in condition.options.items():
            options[name][patch] = value
    options = {name: values[nodes] for name, values in options.items()}
    edge = np.full(len(nodes), 11.0)
    for _ in range(30):
        edge = np.log(np.maximum(options["E"] * edge, 1.0)) / options["kappa"]
    cells = grid.home[nodes]
    count = np.bincount(cells, imposing[nodes], grid.n_cells)
    return WallFunctions(
        nodes=nodes.astype(np.int32),
        cells=cells,
        distance=1 / grid.delta[grid.n_internal_faces + nodes - grid.n_cells],
        options=options,
        sublayer_edge=edge,
        log_law=log_law[nodes],
        spalding=spalding[nodes] if spalding.any() else None,
        share=imposing[nodes] / np.maximum(count[cells], 1),
        imposed=count > 0,
    )
