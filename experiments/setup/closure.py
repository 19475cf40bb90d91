"""From the `network` settings to a closure that suits the flows."""

from collections.abc import Mapping, Sequence

import jax
import numpy as np
from jaxtyping import Float

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.setup.forward_model import Part
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.base import Closure, Features, Outline
from eddylearn.forward.closure.storage import Model, load_model
from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.rans.equations.fields import cell_features
from eddylearn.forward.support.compilation import compiled


def require_turbulence(cases: Mapping[str, Case]) -> None:
    for label, case in cases.items():
        if case.solver.system.transport is None:
            raise InputError(
                f"A closure has nothing to act on in {label}.",
                "a turbulence model",
                "a laminar flow",
                "choose one with case.transport=, or predict with model=baseline",
            )


def require_constants(model: Model, cases: Mapping[str, Case]) -> None:
    """Each coefficient that the model replaces is one of each flow's transport model."""
    for case in cases.values():
        for constant in model.closure.constants(model.weights):
            known = vars(case.solver.system.transport)
            require_choice("A coefficient of the model", constant, known)


def starting_model(settings: Settings) -> Model | None:
    """That of `start_from`. The baseline is where a new network starts anyway."""
    name = settings.get("start_from")
    if name is None or name == "baseline":
        return None
    model = load_model(str(name), "start_from")
    if not model.closure.n_weights:
        expected = "a model with weights"
        raise InputError("There is nothing to train.", expected, str(name), "correct start_from=")
    return model


def outline_of(cases: Mapping[str, Case]) -> Outline:
    require_turbulence(cases)
    systems = [case.solver.system for case in cases.values()]
    return Outline(all(len(system.axes) < 3 for system in systems), vars(systems[0].transport))


@compiled
def _inputs(closure: Closure, features: Features) -> Float[jax.Array, "cells inputs"]:
    return closure.inputs(features)


def input_range(
    closure: Closure, parts: Sequence[Part], states: Sequence[Float[np.ndarray, " unknowns"]]
) -> Float[np.ndarray, "2 inputs"]:
    """The extremes of the closure's inputs over these solutions."""
    inputs = np.concatenate(
        [
            _inputs(closure, cell_features(part.model.system, state)[0])
            for part, state in zip(parts, states, strict=True)
        ]
    )
    return np.stack([inputs.min(axis=0), inputs.max(axis=0)])
