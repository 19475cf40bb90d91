"""The standard k-epsilon model (Launder and Spalding, 1974)."""

from dataclasses import dataclass

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.transport.base import Local, Production, Terms, Transport
from eddylearn.forward.rans.transport.variables import EPSILON, K


@dataclass(frozen=True)
class KEpsilon(Transport):
    name = "kEpsilon"
    variables = (K, EPSILON)
    resolves_walls = False
    without_effect = ("C3",)  # it multiplies div u

    Cmu: float = 0.09
    C1: float = 1.44
    C2: float = 1.92
    sigmak: float = 1.0
    sigmaEps: float = 1.3

    def time_scale(self, k: Scalar, second: Scalar) -> Scalar:
        return k / second

    def eddy_viscosity(self, flow: Local) -> Scalar:
        return self.Cmu * flow.k * (flow.k / flow.second)

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, ...]:
        k, epsilon = flow.variables
        destruction = production.destruction * self.C2 * epsilon
        epsilon_source = (self.C1 * production.rate - destruction) * epsilon / k
        return (
            Terms(flow.nu + nut / self.sigmak, production.factor * production.rate - epsilon),
            Terms(flow.nu + nut / self.sigmaEps, epsilon_source),
        )
