"""The realisable k-epsilon model (Shih, Liou, Shabbir, Yang and Zhu, 1995)."""

from dataclasses import dataclass

import jax.numpy as jnp

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.transport.base import Local, Production, Terms, Transport
from eddylearn.forward.rans.transport.variables import EPSILON, K

_SMOOTHING = 1e-12  # keeps the roots differentiable where the flow is uniform
_COSINE_LIMIT = 1 - 1e-6  # arccos has no derivative at 1, which is axisymmetric strain


@dataclass(frozen=True)
class RealizableKEpsilon(Transport):
    name = "realizableKE"
    variables = (K, EPSILON)
    resolves_walls = False
    without_effect = ("Cmu",)  # old cases list it, though the model computes its own

    A0: float = 4.0
    C2: float = 1.9
    sigmak: float = 1.0
    sigmaEps: float = 1.2

    def time_scale(self, k: Scalar, second: Scalar) -> Scalar:
        return k / second

    def eddy_viscosity(self, flow: Local) -> Scalar:
        time = self.time_scale(*flow.variables)
        strain, size = _strain(flow, time)
        rotation = (flow.velocity_gradient - flow.velocity_gradient.T) * (0.5 * time)
        unit = strain * (1 / size)
        cosine = jnp.clip(6**0.5 * (unit @ unit).inner(unit), -_COSINE_LIMIT, _COSINE_LIMIT)
        As = 6**0.5 * jnp.cos(jnp.arccos(cosine) / 3)
        return flow.k * time / (self.A0 + As * jnp.sqrt(size**2 + rotation.inner(rotation)))

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, ...]:
        k, epsilon = flow.variables
        time = self.time_scale(k, epsilon)
        eta = 2**0.5 * _strain(flow, time)[1]
        growth = jnp.maximum(eta / (5 + eta), 0.43) * eta / time
        decay = production.destruction * self.C2 * epsilon / (k + jnp.sqrt(flow.nu * epsilon))
        return (
            Terms(flow.nu + nut / self.sigmak, production.factor * production.rate - epsilon),
            Terms(flow.nu + nut / self.sigmaEps, (growth - decay) * epsilon),
        )


def _strain(flow: Local, time: Scalar) -> tuple[Tensor, Scalar]:
    """The dimensionless strain rate, and its norm."""
    strain = (flow.velocity_gradient + flow.velocity_gradient.T).deviatoric() * (0.5 * time)
    return strain, jnp.sqrt(strain.inner(strain) + _SMOOTHING)
