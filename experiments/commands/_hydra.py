"""What the commands that are Hydra applications share."""

import argparse
import logging
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra._internal.hydra import Hydra
from omegaconf import DictConfig

from eddylearn.experiments.config.overrides import given, protect_path, quoted
from eddylearn.experiments.config.plugins import register_plugins
from eddylearn.experiments.config.settings import CONFIG_MODULE, require_outside
from eddylearn.experiments.config.stored import guard, is_settings_file, repetition

# Under Hydra's log level they would report every absent backend, and the making of a font cache.
_TALKATIVE = ("jax._src.xla_bridge", "matplotlib")


@contextmanager
def _lazy_help_allowed() -> Iterator[None]:
    """From Python 3.14, argparse rejects the object that Hydra 1.3 gives as one flag's help."""
    parser: Any = argparse.ArgumentParser
    parser._check_help = lambda *_: None  # hides the method of its base class
    try:
        yield
    finally:
        del parser._check_help


class _Later:
    """Text that is worked out only if it is printed."""

    def __init__(self, make: Callable[[], str]) -> None:
        self._make = make

    def __str__(self) -> str:
        return self._make()


@contextmanager
def _groups_listed_lazily() -> Iterator[None]:
    """Hydra spends seconds on lists of groups for any help, and our help pages show none."""
    application: Any = Hydra
    eager = application.format_config_groups
    application.format_config_groups = lambda *arguments: _Later(partial(eager, *arguments))
    try:
        yield
    finally:
        application.format_config_groups = eager


def _with_implied(arguments: Sequence[str], implied: Sequence[str]) -> list[str]:
    """Before the user's own overrides, which then win; Hydra's flags must not split them."""
    overriding = ["=" in argument and not argument.startswith("-") for argument in arguments]
    place = [*overriding, True].index(True)
    return [*arguments[:place], *implied, *arguments[place:]]


def _stored_settings(arguments: Sequence[str]) -> tuple[Path | None, list[str]]:
    """A run's settings, named by their path or by Hydra's flags, and the other arguments."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-name", "-cn", default="")
    parser.add_argument("--config-dir", "-cd", "--config-path", "-cp", default=".")
    if any(Path(argument.rpartition("=")[2]).stem == "settings" for argument in arguments):
        flags, rest = parser.parse_known_args(arguments)
        if Path(flags.config_name).stem == "settings":
            path = Path(flags.config_dir, flags.config_name).with_suffix(".yaml")
            # A user's own configuration of this name has a list of defaults.
            if path.is_file() and not re.search("^defaults:", path.read_text("utf-8"), re.M):
                return path, rest
    for place, argument in enumerate(arguments):
        names_config = place and arguments[place - 1] in ("--config-name", "-cn")
        if is_settings_file(argument) and not names_config:
            return Path(argument), [*arguments[:place], *arguments[place + 1 :]]
    return None, list(arguments)


def run_hydra(
    name: str,
    task: Callable[[DictConfig], None],
    arguments: Sequence[str],
    implied: Callable[[dict[str, str]], list[str]],
) -> None:
    """`implied` turns the overrides that were given into those that go without saying."""
    stored, arguments = _stored_settings(arguments)
    texts = given(arguments)
    sweeping = bool({"-m", "--multirun"} & set(arguments))
    unsaid = repetition(name, stored, texts) if stored else implied(texts)
    if stored and texts.get("resume", "").lower() == "true" and not sweeping:
        unsaid.append(f"hydra.run.dir={quoted(stored.parent)}")
    arguments = _with_implied(arguments, unsaid)
    register_plugins(arguments)
    for library in _TALKATIVE:
        logging.getLogger(library).setLevel(logging.WARNING)
    if texts.get("case.path"):  # Hydra would make the folder before the run could refuse it
        folder = texts.get("hydra.sweep.dir" if sweeping else "hydra.run.dir", ".")
        require_outside(Path(folder), texts["case.path"])
    sys.argv = [f"eddylearn {name}", *(protect_path(argument, sweeping) for argument in arguments)]
    with _lazy_help_allowed(), _groups_listed_lazily(), guard(stored, texts):
        hydra.main(f"pkg://{CONFIG_MODULE}", name, version_base="1.3")(task)()
