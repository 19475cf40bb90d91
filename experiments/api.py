"""The command line's jobs as Python functions."""

import dataclasses
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from eddylearn.experiments.config.overrides import given, quoted
from eddylearn.experiments.config.released import inherited, released_network
from eddylearn.experiments.config.settings import Settings, checked, compose_settings
from eddylearn.experiments.config.stored import guard, is_settings_file, repetition, training_case
from eddylearn.experiments.outputs.console import Printer
from eddylearn.experiments.outputs.run_folder import CHECKPOINT, Run
from eddylearn.experiments.setup.cases import build_cases
from eddylearn.experiments.setup.learner_choice import build_learner
from eddylearn.experiments.setup.problem import assemble
from eddylearn.experiments.setup.runtime import enable_compilation_cache
from eddylearn.experiments.training import prediction, trainer
from eddylearn.forward.problem import Problem
from eddylearn.learners.base import Learner

_GROUPS = ("learner", "case", "forward", "network", "executor", "experiment", "tuning")

Argument = str | os.PathLike[str]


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


@contextmanager
def _training(
    overrides: tuple[Argument, ...], keywords: dict[str, Any]
) -> Iterator[tuple[Settings, dict[str, str]]]:
    """The settings of `train`, and the text of those that the caller gave."""
    arguments = [os.fspath(override) for override in overrides]
    stored = Path(arguments.pop(0)) if arguments and is_settings_file(arguments[0]) else None
    texts = given(arguments) | {k.replace("__", "."): str(value) for k, value in keywords.items()}
    implied = repetition("train", stored, texts) if stored else released_network(texts)
    with guard(stored, texts):
        yield _settings("train", (*implied, *arguments), keywords), texts


def _fields(learner: Learner) -> Settings:
    return dataclasses.asdict(learner) if dataclasses.is_dataclass(learner) else vars(learner)


def _folder(out: str | os.PathLike[str] | None) -> Path:
    return (
        Path(out) if out is not None else Path("outputs", f"{datetime.now():%Y-%m-%d/%H-%M-%S-%f}")
    )


def train(
    *overrides: Argument,
    learner: str | Learner | None = None,
    out: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Run:
    """`eddylearn train`. A keyword `case__alpha=0.8` is the override `case.alpha=0.8`.

    Args:
        overrides: in the command line's syntax. The first may be a run's `settings.yaml`.
        learner: a name, or a learner object.
        out: the run's folder; by default a new one under `outputs`.
        quiet: print nothing.
        settings: any setting, with `__` for each dot.
    """
    if isinstance(learner, str):
        settings["learner"] = learner
    folder = _folder(out)
    printer = Printer(quiet)
    with _training(overrides, settings) as (resolved, texts):
        if learner is not None and not isinstance(learner, str):
            resolved |= {"learner": _fields(learner), "learner_name": type(learner).__name__}
        resolved, notes = inherited(resolved, folder, texts)
        for note in notes:
            printer.warn(note)
        if quiet and resolved["resume"] and not (folder / CHECKPOINT).exists():
            warnings.warn(f"There is no checkpoint in {folder} to resume from.", stacklevel=2)
        if learner is None or isinstance(learner, str):
            learner = build_learner(checked(resolved)["learner"])
        return trainer.train(resolved, learner, folder, printer)


def predict(
    model: str | os.PathLike[str],
    *overrides: str,
    out: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Run:
    """`eddylearn predict`. `model` is a run, its folder, `general`, `baseline` or `shih`.

    Without `case`, a run's model is solved on the case that it was trained on.
    """
    keys = [*given(overrides), *(key.replace("__", ".") for key in settings)]
    implied = training_case(os.fspath(model), keys)
    resolved = _settings("predict", (*implied, *overrides), {"model": model, **settings})
    return prediction.predict(resolved, _folder(out), Printer(quiet))


@contextmanager
def open_problem(*overrides: Argument, **settings: Any) -> Iterator[Problem]:
    """The problem that `train` would pose with these settings, for a loop or a loss of your own."""
    enable_compilation_cache()
    with _training(overrides, settings) as (resolved, _):
        cases = build_cases(resolved["case"])
    with ExitStack() as resources:
        yield assemble(resolved, cases, resources).problem
