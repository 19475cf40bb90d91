"""The description of a steady incompressible flow, independent of what solves it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import PolyMesh

ConditionKind = str  # the `kind` of a rule in equations/conditions/
SchemeName = Literal["upwind", "linear", "linearUpwind", "LUST", "limitedLinear"]


@dataclass(frozen=True, eq=False)
class Condition:
    """One field's condition on one patch.

    `value` broadcasts to (faces, 3) for U and to (faces,) for a scalar. `options` holds the
    settings that the kind's rule lists, as numbers or by face; a switch is 0 or 1.
    """

    kind: ConditionKind
    value: Float[np.ndarray, "..."] | float = 0.0
    options: Mapping[str, Float[np.ndarray, "faces"] | float] = field(default_factory=dict)


@dataclass(frozen=True)
class Scheme:
    """A convection scheme under OpenFOAM's name. Only limitedLinear has a coefficient."""

    name: SchemeName
    coefficient: float = 1.0


@dataclass(frozen=True, eq=False)
class Flow:
    """Everything that defines a flow, apart from the Reynolds-stress closure.

    Fields go by OpenFOAM's names: U, p (kinematic), the transport model's variables, and nut.

    Attributes:
        transport: OpenFOAM's name of the turbulence model, such as `kOmegaSST`.
        boundaries: patch -> field -> condition, for patches of kind `wall` and `patch`.
            The first of two cyclic patches may have an entry too, with a `jump` of p.
        schemes: the convection scheme of U and of each transported turbulence field.
        coefficients: those of the model's coefficients that differ from its defaults.
        mean_velocity: a volume-mean velocity, held by a uniform driving force.
        start: cell values of every solved field to start from; None builds a guess.
        coarse: a cheaper version of the flow, whose solution is the start if none is given.
        notes: what was approximated or left out when the flow was read from a case.
        body_force: a constant, uniform force per mass.
    """

    mesh: PolyMesh
    viscosity: float
    transport: str
    boundaries: Mapping[str, Mapping[str, Condition]]
    schemes: Mapping[str, Scheme]
    coefficients: Mapping[str, float] = field(default_factory=dict)
    mean_velocity: tuple[float, float, float] | None = None
    start: Mapping[str, Float[np.ndarray, "cells ..."]] | None = None
    coarse: "Coarse | None" = None
    notes: tuple[str, ...] = ()
    body_force: tuple[float, float, float] | None = None


class Coarse(NamedTuple):
    """`refine` takes values on the cells of `flow`, (cells, columns), to the finer mesh."""

    flow: Flow
    refine: Callable[[Float[np.ndarray, "coarse columns"]], Float[np.ndarray, "fine columns"]]
