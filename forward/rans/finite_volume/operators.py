"""Finite-volume operators with OpenFOAM's schemes. Inputs are node fields unless named flux."""

import jax
import jax.numpy as jnp
from jaxtyping import Int, Shaped

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.finite_volume.grid import Array, Grid, Hoop
from eddylearn.forward.rans.flow import Scheme
from eddylearn.forward.support.compilation import stored


def take(field: Scalar, index: Int[Array, "*points"]) -> Shaped[jax.Array, "*points"]:
    """`field[index]` without the bounds handling, which would double the cost."""
    return field.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def interpolate(grid: Grid, field: Scalar) -> Scalar:
    """Linear interpolation to the faces."""
    behind = take(field, grid.neighbour)
    return behind + grid.weight * (take(field, grid.owner) - behind)


def interpolate_tensor(grid: Grid, field: Tensor) -> Tensor:
    return field.map(lambda component: interpolate(grid, component))


def gradient(grid: Grid, field: Scalar) -> Tensor:
    """Gauss linear, on all nodes."""
    # One gather: XLA would hand many small ones to its own threads, which costs more than they do.
    star = jnp.stack([grid.home, *grid.across]) if grid.star is None else grid.star
    own, *around = stored(take(field, star))
    slots = zip(around, grid.gradient_weights, strict=True)
    return stored(sum((weights * (far - own) for far, weights in slots), Tensor()))


def vector_gradient(grid: Grid, field: Tensor) -> Tensor:
    """(grad u)_ij = du_j/dx_i."""
    slope = Tensor(
        {
            i + j: derivative
            for j, component in field.components.items()
            for i, derivative in gradient(grid, component).components.items()
        }
    )
    if grid.hoop is None:
        return slope
    around = turning(grid.hoop) @ field.map(lambda value: take(value, grid.home))
    return slope + Tensor({(grid.hoop.axis, *j): value for j, value in around.components.items()})


def turning(hoop: Hoop) -> Tensor:
    """What takes an axisymmetric vector to its derivative along the circumference."""
    half = Tensor({(hoop.axis, *i): value for i, value in hoop.curvature.components.items()})
    return half - half.T


def squared_gradient(grid: Grid, field: Tensor) -> Scalar:
    """The squared norm of the gradient of a field of rank two."""
    parts = [gradient(grid, component) for component in field.components.values()]
    if grid.hoop is not None:
        parts.append(turning(grid.hoop) @ field - field @ turning(grid.hoop))
    return sum(part.inner(part) for part in parts)


def column(tensor: Tensor, j: int) -> Tensor:
    """The gradient of component j, out of a vector's gradient."""
    return Tensor({(i,): value for (i, k), value in tensor.components.items() if k == j})


def divergence(grid: Grid, flux: Scalar) -> Scalar:
    """The net outflow of each cell, per volume."""
    flux = stored(flux)
    return sum(
        sign * take(flux, faces) for faces, sign in zip(grid.faces, grid.outward, strict=True)
    )


def normal_gradient(grid: Grid, field: Scalar, slope: Tensor, *, positive: bool = False) -> Scalar:
    """The corrected face-normal derivative of `field`, whose gradient is `slope`.

    For a `positive` field the correction is kept too small to drain a cell that is empty.
    """
    at_owner = take(field, grid.owner)
    at_neighbour = take(field, grid.neighbour)
    correction = grid.skew.inner(interpolate_tensor(grid, slope))
    if positive and grid.skew.components:
        correction = _soft_limit(correction, grid.delta * (at_owner + at_neighbour))
    return grid.delta * (at_neighbour - at_owner) + correction


def convected(
    grid: Grid,
    scheme: Scheme,
    flux: Scalar,
    field: Scalar,
    slope: Tensor,
    *,
    positive: bool = False,
) -> Scalar:
    """The face value that `flux` carries. A `positive` field stays positive on the faces."""
    forwards = (flux > 0) & (jnp.arange(len(flux)) < grid.n_internal_faces)
    at_owner = take(field, grid.owner)
    at_neighbour = take(field, grid.neighbour)
    upwind = jnp.where(forwards, at_owner, at_neighbour)
    if scheme.name == "upwind":
        return upwind
    central = interpolate(grid, field) - upwind
    owner_slope = slope.map(lambda value: take(value, grid.owner))
    neighbour_slope = slope.map(lambda value: take(value, grid.neighbour))

    if scheme.name == "limitedLinear":
        span = grid.from_owner - grid.from_neighbour
        rise = jnp.where(forwards, span.inner(owner_slope), span.inner(neighbour_slope))
        ratio = _smoothness(rise, at_neighbour - at_owner, upwind)
        change = _soft_unit_clip(2 * ratio / max(scheme.coefficient, 1e-3)) * central
    else:
        extrapolated = jnp.where(
            forwards, grid.from_owner.inner(owner_slope), grid.from_neighbour.inner(neighbour_slope)
        )
        share = {"linear": 1.0, "LUST": 0.75, "linearUpwind": 0.0}[scheme.name]
        change = share * central + (1 - share) * extrapolated if share else extrapolated
    return upwind + (_soft_limit(change, upwind) if positive else change)


def _smoothness(rise: Scalar, jump: Scalar, level: Scalar) -> Scalar:
    """The TVD ratio 2 rise / jump - 1, faded out where the field is flat and the ratio is noise."""
    # The result does not depend on this unit, which keeps the squares within float32.
    unit = jax.lax.stop_gradient(1 / (jnp.abs(rise) + jnp.abs(jump) + jnp.abs(level) + 1e-18))
    rise, jump, level = (value * unit for value in (rise, jump, level))
    return 2 * rise * jump / (jump**2 + (1e-4 * level) ** 2 + 1e-16) - 1


def _soft_limit(value: Scalar, bound: Scalar) -> Scalar:
    """`value` where it is well below `bound` in magnitude, and never beyond it."""
    ratio = jnp.clip(value / bound, -1e4, 1e4)
    return bound * ratio * jax.lax.rsqrt(jnp.sqrt(1 + ratio**4))


def _soft_unit_clip(value: Scalar) -> Scalar:
    """clip(value, 0, 1) with rounded corners, on which Newton's method would chatter."""
    return 0.5 + (value - 0.5) / (jnp.sqrt(value**2 + 0.01) + jnp.sqrt((value - 1) ** 2 + 0.01))
