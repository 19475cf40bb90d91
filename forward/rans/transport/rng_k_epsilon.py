"""The renormalisation-group k-epsilon model (Yakhot and others, 1992)."""

from dataclasses import dataclass

import jax.numpy as jnp

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.transport.base import Local, Production, Terms
from eddylearn.forward.rans.transport.k_epsilon import KEpsilon


@dataclass(frozen=True)
class RNGKEpsilon(KEpsilon):
    name = "RNGkEpsilon"

    Cmu: float = 0.0845
    C1: float = 1.42
    C2: float = 1.68
    sigmak: float = 0.71942
    sigmaEps: float = 0.71942
    eta0: float = 4.38
    beta: float = 0.012

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, ...]:
        k_terms, epsilon_terms = super().terms(flow, nut, production)
        time = self.time_scale(*flow.variables)
        twice_strain = (flow.velocity_gradient + flow.velocity_gradient.T).deviatoric() * time
        eta = jnp.sqrt(0.5 * twice_strain.inner(twice_strain) + 1e-12)
        R = eta * (1 - eta / self.eta0) / (1 + self.beta * eta**3)
        source = epsilon_terms.source - R * production.rate / time
        return k_terms, epsilon_terms._replace(source=source)
