"""What the commands that are Hydra applications share."""

import argparse
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from omegaconf import DictConfig

from eddylearn.experiments.config.overrides import given, protect_path
from eddylearn.experiments.config.plugins import register_plugins
from eddylearn.experiments.config.settings import CONFIG_MODULE, require_outside


@contextmanager
def _lazy_help_allowed() -> Iterator[None]:
    """From Python 3.14, argparse rejects the object that Hydra 1.3 gives as one flag's help."""
    parser: Any = argparse.ArgumentParser
    parser._check_help = lambda *_: None  # hides the method of its base class
    try:
        yield
    finally:
        del parser._check_help


def run_hydra(name: str, task: Callable[[DictConfig], None], arguments: Sequence[str]) -> None:
    register_plugins(arguments)
    logging.getLogger("jax._src.xla_bridge").setLevel(logging.WARNING)  # lists every absent backend
    sweeping = bool({"-m", "--multirun"} & set(arguments))
    texts = given(arguments)
    if texts.get("case.path"):  # Hydra would make the folder before the run could refuse it
        folder = texts.get("hydra.sweep.dir" if sweeping else "hydra.run.dir", ".")
        require_outside(Path(folder), texts["case.path"])
    sys.argv = [f"eddylearn {name}", *(protect_path(argument, sweeping) for argument in arguments)]
    with _lazy_help_allowed():
        hydra.main(f"pkg://{CONFIG_MODULE}", name, version_base="1.3")(task)()
