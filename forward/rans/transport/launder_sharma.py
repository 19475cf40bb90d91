"""Launder and Sharma's (1974) k-epsilon model, resolved to the wall."""

from dataclasses import dataclass

import jax.numpy as jnp

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.finite_volume.operators import gradient, squared_gradient
from eddylearn.forward.rans.flow import Condition
from eddylearn.forward.rans.transport.base import Local, Production, Terms
from eddylearn.forward.rans.transport.k_epsilon import KEpsilon


@dataclass(frozen=True)
class LaunderSharma(KEpsilon):
    name = "LaunderSharmaKE"
    resolves_walls = True

    @classmethod
    def wall_conditions(cls, resolved: bool) -> dict[str, Condition]:
        """Its epsilon is the isotropic part, which vanishes at a wall."""
        vanishing = {"epsilon": Condition("fixed")} if resolved else {}
        return super().wall_conditions(resolved) | vanishing

    def eddy_viscosity(self, flow: Local) -> Scalar:
        f_mu = jnp.exp(-3.4 / (1 + _reynolds(flow) / 50) ** 2)
        return f_mu * super().eddy_viscosity(flow)

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, ...]:
        k_terms, epsilon_terms = super().terms(flow, nut, production)
        root_slope = gradient(flow.grid, jnp.sqrt(flow.k))
        D = 2 * flow.nu * root_slope.inner(root_slope)
        E = 2 * flow.nu * nut * squared_gradient(flow.grid, flow.velocity_gradient)
        one_less_f2 = 0.3 * jnp.exp(-(jnp.minimum(_reynolds(flow), 50**0.5) ** 2))
        spared = production.destruction * one_less_f2 * self.C2 * flow.second**2 / flow.k
        return (
            k_terms._replace(source=k_terms.source - D),
            epsilon_terms._replace(source=epsilon_terms.source + spared + E),
        )


def _reynolds(flow: Local) -> Scalar:
    return flow.k / flow.second * (flow.k / flow.nu)
