"""The command line's jobs as Python functions."""

import dataclasses
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from eddylearn.experiments.config.overrides import given, quoted
from eddylearn.experiments.config.settings import Settings, checked, compose_settings
from eddylearn.experiments.config.stored import released_defaults, training_case
from eddylearn.experiments.outputs.console import Printer
from eddylearn.experiments.outputs.run_folder import Run
from eddylearn.experiments.setup.cases import build_cases
from eddylearn.experiments.setup.learner_choice import build_learner
from eddylearn.experiments.setup.problem import assemble
from eddylearn.experiments.setup.runtime import enable_compilation_cache
from eddylearn.experiments.training import prediction, trainer
from eddylearn.forward.problem import Problem
from eddylearn.learners.base import Learner

_GROUPS = ("learner", "case", "forward", "network", "executor", "experiment")


def _settings(name: str, overrides: tuple[str, ...], keywords: dict[str, Any]) -> Settings:
    """Keywords keep their Python values; Hydra only checks that each key exists."""
    values = {key.replace("__", "."): value for key, value in keywords.items()}
    values = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in values.items()}

    def as_text(key: str, value: Any) -> str:
        if key in _GROUPS or isinstance(value, int | float):
            return str(value)
        return quoted(value) if isinstance(value, str) else "null"

    settings = compose_settings(
        name, [*overrides, *(f"{k}={as_text(k, v)}" for k, v in values.items())]
    )
    for key, value in values.items():
        if key not in _GROUPS:
            *parents, last = key.split(".")
            section = settings
            for parent in parents:
                section = section[parent]
            section[last] = value
    return checked(settings)


def _folder(out: str | os.PathLike[str] | None) -> Path:
    return (
        Path(out) if out is not None else Path("outputs", f"{datetime.now():%Y-%m-%d/%H-%M-%S-%f}")
    )


def train(
    *overrides: str,
    learner: str | Learner | None = None,
    out: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Run:
    """`eddylearn train`. A keyword `case__alpha=0.8` is the override `case.alpha=0.8`.

    Args:
        overrides: in the command line's syntax.
        learner: a name, or a learner object.
        out: the run's folder; by default a new one under `outputs`.
    """
    named = {"learner": learner} if isinstance(learner, str) else {}
    texts = given(overrides) | {key: str(value) for key, value in settings.items()}
    texts |= {} if learner is None else {"learner": str(learner)}
    implied = released_defaults(Path(out), texts) if out is not None else []
    resolved = _settings("train", (*implied, *overrides), settings | named)
    if learner is None or isinstance(learner, str):
        learner = build_learner(resolved["learner"])
    else:
        fields = dataclasses.asdict(learner) if dataclasses.is_dataclass(learner) else vars(learner)
        resolved |= {"learner": fields, "learner_name": type(learner).__name__}
    return trainer.train(resolved, learner, _folder(out), Printer(quiet))


def predict(
    model: str | os.PathLike[str],
    *overrides: str,
    out: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Run:
    """`eddylearn predict`. `model` is a run, its folder, `baseline` or `shih`.

    Without `case`, a run's model is solved on the case that it was trained on.
    """
    keys = [*given(overrides), *(key.replace("__", ".") for key in settings)]
    implied = training_case(os.fspath(model), keys)
    resolved = _settings("predict", (*implied, *overrides), {"model": model, **settings})
    return prediction.predict(resolved, _folder(out), Printer(quiet))


@contextmanager
def open_problem(*overrides: str, **settings: Any) -> Iterator[Problem]:
    """The problem that `train` would pose with these settings, for a loop or a loss of your own."""
    resolved = _settings("train", overrides, settings)
    enable_compilation_cache()
    with ExitStack() as resources:
        yield assemble(resolved, build_cases(resolved["case"]), resources).problem
