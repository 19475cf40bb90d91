"""What a two-equation transport model has to provide."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.rans.finite_volume.grid import Grid

TRANSPORT_MODELS: dict[str, type["Transport"]] = {}


class Local(NamedTuple):
    """The flow on the nodes. `second` is epsilon or omega."""

    grid: Grid
    nu: Scalar
    velocity: Tensor
    velocity_gradient: Tensor
    k: Scalar
    second: Scalar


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
    faces away, its diffusivities and eddy viscosity on nodes one face away.
    """

    name: ClassVar[str]
    second: ClassVar[str]

    def __init_subclass__(cls) -> None:
        TRANSPORT_MODELS[cls.name] = cls

    def time_scale(self, k: Scalar, second: Scalar) -> Scalar:
        raise NotImplementedError

    def eddy_viscosity(self, flow: Local) -> Scalar:
        """The baseline's, damped or limited as the model prescribes."""
        raise NotImplementedError

    def terms(self, flow: Local, nut: Scalar, production: Production) -> tuple[Terms, Terms]:
        """The equations of k and of the second variable, given the closure's `nut`."""
        raise NotImplementedError
