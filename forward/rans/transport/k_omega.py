"""Wilcox's (1998) k-omega model."""

from dataclasses import dataclass

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.transport.base import Local, Production, Terms, Transport
from eddylearn.forward.rans.transport.variables import OMEGA, K


@dataclass(frozen=True)
class KOmega(Transport):
    name = "kOmega"
    variables = (K, OMEGA)

    betaStar: float = 0.09
    beta: float = 0.072
    gamma: float = 0.52
    alphaK: float = 0.5
    alphaOmega: float = 0.5

    def time_scale(self, k: Scalar, second: Scalar) -> Scalar:
        return 1 / (self.betaStar * second)

    def eddy_viscosity(self, flow: Local) -> Scalar:
        return flow.k / flow.second

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, ...]:
        k, omega = flow.variables
        k_source = production.factor * production.rate - self.betaStar * k * omega
        destruction = production.destruction * self.beta * omega**2
        omega_source = self.gamma * production.rate * omega / k - destruction
        return (
            Terms(flow.nu + self.alphaK * nut, k_source),
            Terms(flow.nu + self.alphaOmega * nut, omega_source),
        )
