"""The k-omega SST model (Menter, Kuntz and Langtry, 2003)."""

from dataclasses import dataclass
from types import MappingProxyType

import jax.numpy as jnp

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.finite_volume.operators import gradient
from eddylearn.forward.rans.transport.base import Local, Production, Terms, Transport
from eddylearn.forward.rans.transport.variables import OMEGA, K


@dataclass(frozen=True)
class KOmegaSST(Transport):
    name = "kOmegaSST"
    variables = (K, OMEGA)
    fixed_options = MappingProxyType({"F3": False, "decayControl": False})
    without_effect = ("kInf", "omegaInf")  # they belong to decayControl

    alphaK1: float = 0.85
    alphaK2: float = 1.0
    alphaOmega1: float = 0.5
    alphaOmega2: float = 0.856
    gamma1: float = 5 / 9
    gamma2: float = 0.44
    beta1: float = 0.075
    beta2: float = 0.0828
    betaStar: float = 0.09
    a1: float = 0.31
    b1: float = 1.0
    c1: float = 10.0

    def time_scale(self, k: Scalar, second: Scalar) -> Scalar:
        return 1 / (self.betaStar * second)

    def eddy_viscosity(self, flow: Local) -> Scalar:
        return flow.k / self._limited_omega(flow)

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, ...]:
        k, omega = flow.variables
        y = flow.grid.wall_distance
        alignment = gradient(flow.grid, k).inner(gradient(flow.grid, omega))
        cross_diffusion = 2 * self.alphaOmega2 * alignment / omega
        free_stream = 4 * self.alphaOmega2 * k / y**2 / jnp.maximum(cross_diffusion, 1e-10)
        argument = jnp.minimum(self._wall_argument(flow, 1.0), free_stream)
        F1 = jnp.tanh(jnp.minimum(argument, 10.0) ** 4)

        def blend(inner: float, outer: float) -> Scalar:
            return outer + F1 * (inner - outer)

        dissipation = self.betaStar * k * omega
        limited = jnp.minimum(production.rate, self.c1 * dissipation)
        omega_source = (
            blend(self.gamma1, self.gamma2) * limited * self._limited_omega(flow) / k
            - production.destruction * blend(self.beta1, self.beta2) * omega**2
            + (1 - F1) * cross_diffusion
        )
        k_source = production.factor * limited - dissipation
        return (
            Terms(flow.nu + blend(self.alphaK1, self.alphaK2) * nut, k_source),
            Terms(flow.nu + blend(self.alphaOmega1, self.alphaOmega2) * nut, omega_source),
        )

    def _wall_argument(self, flow: Local, factor: float) -> Scalar:
        k, omega = flow.variables
        y = flow.grid.wall_distance
        turbulent = factor * jnp.sqrt(k) / (self.betaStar * y) / omega
        return jnp.maximum(turbulent, 500 * flow.nu / y**2 / omega)

    def _limited_omega(self, flow: Local) -> Scalar:
        """k over the eddy viscosity, with Bradshaw's limit on the shear stress."""
        twice_strain = flow.velocity_gradient + flow.velocity_gradient.T
        strain_rate = jnp.sqrt(0.5 * twice_strain.inner(twice_strain) + 1e-30)
        F2 = jnp.tanh(jnp.minimum(self._wall_argument(flow, 2.0), 100.0) ** 2)
        return jnp.maximum(flow.second, self.b1 * F2 * strain_rate / self.a1)
