"""From the `network` settings to a closure that suits the flows."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from eddylearn.experiments.setup.forward_model import Part
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.base import Closure, Outline
from eddylearn.forward.errors import InputError
from eddylearn.forward.rans.equations.fields import cell_features


def require_turbulence(cases: Mapping[str, Case]) -> None:
    for label, case in cases.items():
        if case.solver.system.transport is None:
            raise InputError(
                f"A closure has nothing to act on in {label}.",
                "a turbulence model",
                "a laminar flow",
                "choose one with case.transport=, or predict with model=baseline",
            )


def outline_of(cases: Mapping[str, Case]) -> Outline:
    require_turbulence(cases)
    systems = [case.solver.system for case in cases.values()]
    return Outline(all(len(system.axes) < 3 for system in systems), vars(systems[0].transport))


def input_range(
    closure: Closure, parts: Sequence[Part], states: Sequence[Float[np.ndarray, " unknowns"]]
) -> Float[np.ndarray, "2 inputs"]:
    """The extremes of the closure's inputs over these solutions."""
    inputs = np.concatenate(
        [
            closure.inputs(cell_features(part.model.system, state)[0])
            for part, state in zip(parts, states, strict=True)
        ]
    )
    return np.stack([inputs.min(axis=0), inputs.max(axis=0)])
