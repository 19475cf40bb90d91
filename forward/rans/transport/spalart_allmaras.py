"""Spalart and Allmaras's (1994) model as OpenFOAM has it: no trip, no ft2, and S-tilde clipped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import jax.numpy as jnp
import numpy as np

from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.rans.finite_volume.operators import gradient
from eddylearn.forward.rans.flow import Condition
from eddylearn.forward.rans.transport.base import Local, Production, Scales, Terms, Transport
from eddylearn.forward.rans.transport.variables import CMU, Turbulence, Variable

NU_TILDA = Variable(
    "nuTilda", "[0 2 -1 0 0 0 0]", lambda common: common.eddy_viscosity, modelled=Condition("fixed")
)
_TINY = 1e-30  # under a root, so that it is differentiable where the flow is uniform


@dataclass(frozen=True)
class SpalartAllmaras(Transport):
    name = "SpalartAllmaras"
    variables = (NU_TILDA,)
    fixed_options = MappingProxyType({"ft2": False})
    without_effect = ("Ct3", "Ct4", "ck")  # of ft2, and of an estimate of k for output

    sigmaNut: float = 0.66666
    kappa: float = 0.41
    Cb1: float = 0.1355
    Cb2: float = 0.622
    Cw2: float = 0.3
    Cw3: float = 2.0
    Cv1: float = 7.1
    Cs: float = 0.3

    def local_viscosity(self, variables: Sequence[Scalar], nu: Scalar) -> Scalar:
        (nu_tilda,) = variables
        return nu_tilda * self._fv1(nu_tilda / nu)

    def eddy_viscosity(self, flow: Local) -> Scalar:
        return self.local_viscosity(flow.variables, flow.nu)

    def scales(self, flow: Local) -> Scales:
        """Those that a two-equation model has in a logarithmic layer, by Bradshaw's relation.

        There the shear rate is nuTilda / (kappa y)^2. Using that, and not the velocity gradient
        itself, keeps the gradient out of the inputs that a well-posed closure's stress may see.
        """
        (nu_tilda,) = flow.variables
        length = self.kappa * flow.grid.wall_distance
        rate = CMU**0.5 * (nu_tilda + flow.nu) / length**2
        share = nu_tilda / (nu_tilda + self.Cv1 * flow.nu)  # its square makes k vanish at a wall
        damping = share / (share**3 + (1 - share) ** 3)  # the rest of fv1
        return Scales(nu_tilda * rate / CMU * share**2 + _TINY, 1 / rate, damping)

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, ...]:
        (nu_tilda,) = flow.variables
        y = flow.grid.wall_distance
        chi = nu_tilda / flow.nu
        twice_rotation = flow.velocity_gradient - flow.velocity_gradient.T
        vorticity = jnp.sqrt(0.5 * twice_rotation.inner(twice_rotation) + _TINY)
        mixing = nu_tilda / (self.kappa * y) ** 2
        fv2 = 1 - chi / (1 + chi * self._fv1(chi))
        S_tilda = jnp.maximum(vorticity + fv2 * mixing, self.Cs * vorticity)
        r = mixing / jnp.maximum(S_tilda, 0.1 * mixing)
        # fw is constant to nine digits beyond this g, whose twelfth power float32 still holds.
        g = jnp.minimum(r + self.Cw2 * (r**6 - r), 100.0)
        fw = g * ((1 + self.Cw3**6) / (g**6 + self.Cw3**6)) ** (1 / 6)
        Cw1 = self.Cb1 / self.kappa**2 + (1 + self.Cb2) / self.sigmaNut
        slope = gradient(flow.grid, nu_tilda)
        source = (
            production.factor * self.Cb1 * S_tilda * nu_tilda
            - production.destruction * Cw1 * fw * (nu_tilda / y) ** 2
            + self.Cb2 / self.sigmaNut * slope.inner(slope)
        )
        return (Terms((flow.nu + nu_tilda) / self.sigmaNut, source),)

    def to_common(
        self, values: Mapping[str, Scalar], nu: float, strain_rate: Scalar = 1.0
    ) -> Turbulence:
        nut = self.local_viscosity([values[NU_TILDA.name]], nu)
        time = 1 / (CMU**0.5 * strain_rate)
        return Turbulence(nut / (CMU * time), time, nut)

    def from_common(self, common: Turbulence, nu: float) -> dict[str, Scalar]:
        """Undoes fv1, by an iteration whose error shrinks by a quarter or more each time."""
        chi = ratio = np.asarray(common.eddy_viscosity) / nu
        for _ in range(80):
            chi = (ratio * (chi**3 + self.Cv1**3)) ** 0.25
        return {NU_TILDA.name: chi * nu}

    def _fv1(self, chi: Scalar) -> Scalar:
        # chi^3 / (chi^3 + Cv1^3), in a form whose derivative does not overflow in float32.
        share = chi / (chi + self.Cv1)
        return share**3 / (share**3 + (1 - share) ** 3)
