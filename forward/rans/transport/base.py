"""What a transport model has to provide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.errors import require_choice
from eddylearn.forward.rans.finite_volume.grid import Grid
from eddylearn.forward.rans.flow import Condition
from eddylearn.forward.rans.transport.variables import CMU, EPSILON, OMEGA, K, Turbulence, Variable

LAMINAR = "laminar"
TRANSPORT_MODELS: dict[str, type["Transport"]] = {}


class Local(NamedTuple):
    """The flow on the nodes, with the model's `variables` in the order that it declares them."""

    grid: Grid
    nu: Scalar
    velocity: Tensor
    velocity_gradient: Tensor
    variables: tuple[Scalar, ...]

    @property
    def k(self) -> Scalar:
        """The first variable of a two-equation model."""
        return self.variables[0]

    @property
    def second(self) -> Scalar:
        """Its epsilon or omega."""
        return self.variables[1]


class Scales(NamedTuple):
    """What a closure measures the flow by. The model's eddy viscosity is 0.09 k time damping."""

    k: Scalar
    time: Scalar
    damping: Scalar


class Terms(NamedTuple):
    """div(u q) - div(diffusivity grad q) = source, on the nodes."""

    diffusivity: Scalar
    source: Scalar


class Production(NamedTuple):
    """-tau : grad u, and the closure's factors on the sources; see `Coefficients`."""

    rate: Scalar
    factor: Scalar
    destruction: Scalar = 1.0


@dataclass(frozen=True)
class Transport:
    """A model's fields are its coefficients, under OpenFOAM's names.

    A subclass that sets `name` is registered under it. Its terms may depend on nodes up to two
    faces away, its diffusivities, scales and eddy viscosity on nodes one face away.

    Every model gives `variables`, `eddy_viscosity` and `terms`. One that starts with k and a
    variable that sets the time scale adds `time_scale`; any other adds `scales`,
    `local_viscosity` and `to_common`.

    Attributes:
        second: in place of `variables`, "epsilon" or "omega" for a model of that and k.
        resolves_walls: whether it is usually integrated to the wall, without wall functions.
        fixed_options: OpenFOAM's switches, with the only value of each that is implemented.
        without_effect: OpenFOAM's coefficients that do not change a steady incompressible flow.
    """

    name: ClassVar[str]
    variables: ClassVar[tuple[Variable, ...]]
    names: ClassVar[tuple[str, ...]]
    second: ClassVar[str]
    resolves_walls: ClassVar[bool] = True
    fixed_options: ClassVar[Mapping[str, bool]] = MappingProxyType({})
    without_effect: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        if "second" in vars(cls) and "variables" not in vars(cls):
            cls.variables = (K, {"epsilon": EPSILON, "omega": OMEGA}[cls.second])
        if hasattr(cls, "variables"):
            cls.names = tuple(variable.name for variable in cls.variables)
            if len(cls.names) > 1:
                cls.second = cls.names[1]
        if "name" in vars(cls):
            TRANSPORT_MODELS[cls.name] = cls

    def eddy_viscosity(self, flow: Local) -> Scalar:
        """The baseline's, damped or limited as the model prescribes."""
        raise NotImplementedError

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, ...]:
        """The equation of each variable, given the closure's `nut`."""
        raise NotImplementedError

    def time_scale(self, k: Scalar, second: Scalar) -> Scalar:
        """k over epsilon, from the first two variables."""
        raise NotImplementedError

    def scales(self, flow: Local) -> Scales:
        time = self.time_scale(flow.k, flow.second)
        return Scales(flow.k, time, self.eddy_viscosity(flow) / flow.k / (CMU * time))

    def local_viscosity(self, variables: Sequence[Scalar], nu: Scalar) -> Scalar:
        """Roughly the eddy viscosity, from a cell's own values; for NumPy as well as JAX."""
        k, second = variables[:2]
        return CMU * k * self.time_scale(k, second)

    def to_common(
        self, values: Mapping[str, Scalar], nu: float, strain_rate: Scalar = 1.0
    ) -> Turbulence:
        """From each variable's positive `values`. Only a model without k needs `strain_rate`."""
        variables = [values[name] for name in self.names]
        k, second = variables[:2]
        return Turbulence(k, self.time_scale(k, second), self.local_viscosity(variables, nu))

    def from_common(self, common: Turbulence, nu: float) -> dict[str, Scalar]:
        return {variable.name: variable.from_common(common) for variable in self.variables}

    def first_guess(self, common: Turbulence, nu: float, distance: Scalar) -> dict[str, Scalar]:
        """The variables in a guessed boundary layer, at this `distance` from the wall."""
        outer = self.from_common(common, nu)
        return {
            variable.name: np.hypot(outer[variable.name], variable.sublayer(nu, distance))
            for variable in self.variables
        }

    @classmethod
    def wall_conditions(cls, resolved: bool) -> dict[str, Condition]:
        """Of the variables and of nut: on a resolved wall, or else with wall functions."""
        if resolved:
            return {v.name: v.resolved for v in cls.variables} | {"nut": Condition("fixed")}
        law = Condition("nutk" if K.name in cls.names else "spalding")
        return {v.name: v.modelled for v in cls.variables} | {"nut": law}


def variables_of(model: str) -> tuple[Variable, ...]:
    """What the model of this name transports; a laminar flow, nothing."""
    require_choice("The turbulence model", model, [LAMINAR, *TRANSPORT_MODELS])
    return () if model == LAMINAR else TRANSPORT_MODELS[model].variables
