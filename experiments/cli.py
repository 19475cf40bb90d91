"""The `eddylearn` command. It imports the numerical libraries only once there is work for them."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from eddylearn.experiments.config.overrides import given, protect_path, training_case
from eddylearn.experiments.config.plugins import register_plugins
from eddylearn.experiments.config.settings import CONFIG_MODULE, checked, require_outside, resolve
from eddylearn.forward.errors import EddylearnError, InputError

USAGE = """\
usage: eddylearn COMMAND [ARGUMENTS]

  train [-m] [KEY=VALUE ...]          learn a closure; -m sweeps over KEY=A,B,C
  predict model=RUN [KEY=VALUE ...]   solve a case with a trained or a classical closure
  tables [--table NAME] [--quick]     regenerate the paper's comparisons
  data fetch                          download the DNS data

`eddylearn COMMAND --help` lists a command's settings.
"""


@contextmanager
def _reported() -> Iterator[None]:
    """A user's mistake or an interruption ends the process in a few lines."""
    try:
        yield
    except EddylearnError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
    except KeyboardInterrupt as interruption:
        raise SystemExit(128 + (interruption.args[0] if interruption.args else 2)) from None


def _train(config: DictConfig) -> None:
    with _reported():
        job = HydraConfig.get()
        settings = checked(resolve(config, job))
        from eddylearn.experiments.setup.learner_choice import build_learner

        folders = [source.path for source in job.runtime.config_sources if source.schema == "file"]
        learner = build_learner(
            settings["learner"], [f"{f}{end}" for f in folders for end in ("", "/learner")]
        )
        from eddylearn.experiments.outputs.console import Printer
        from eddylearn.experiments.training.trainer import train

        train(settings, learner, Path(job.runtime.output_dir), Printer())


def _predict(config: DictConfig) -> None:
    with _reported():
        job = HydraConfig.get()
        settings = checked(resolve(config, job))
        from eddylearn.experiments.outputs.console import Printer
        from eddylearn.experiments.training.prediction import predict

        run = predict(settings, Path(job.runtime.output_dir), Printer())
        if run.result["status"] == "diverged" and job.mode is not RunMode.MULTIRUN:
            raise SystemExit(1)


def _run_hydra(name: str, task: Callable[[DictConfig], None], arguments: Sequence[str]) -> None:
    register_plugins(arguments)
    logging.getLogger("jax._src.xla_bridge").setLevel(logging.WARNING)  # lists every absent backend
    sweeping = bool({"-m", "--multirun"} & set(arguments))
    texts = given(arguments)
    if texts.get("case.path"):  # Hydra would make the folder before the run could refuse it
        folder = texts.get("hydra.sweep.dir" if sweeping else "hydra.run.dir", ".")
        require_outside(Path(folder), texts["case.path"])
    protected = [protect_path(argument, sweeping) for argument in arguments]
    if implied := training_case(texts.get("model", ""), list(texts)):
        # Beside `model=`, because Hydra's overrides must not be split by its flags.
        place = [argument.startswith("model=") for argument in arguments].index(True)
        protected[place:place] = implied
    sys.argv = [f"eddylearn {name}", *protected]
    hydra.main(f"pkg://{CONFIG_MODULE}", name, version_base="1.3")(task)()


def main(arguments: Sequence[str] | None = None) -> None:
    command, *rest = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with _reported():
        if command in ("train", "predict"):
            _run_hydra(command, _train if command == "train" else _predict, rest)
        elif command == "tables":
            from eddylearn.experiments.studies.tables.command import run_tables

            run_tables(rest)
        elif command == "data" and rest == ["fetch"]:
            from eddylearn.forward.cases.data import fetch

            print(f"The DNS data is in {fetch(print)}")
        elif command == "--version":
            from importlib.metadata import version

            print(version("eddylearn"))
        elif {"-h", "--help"} & {command, *rest}:
            print(USAGE, end="")
        else:
            found = " ".join([command, *rest])
            raise InputError(
                "Unknown command.",
                "train, predict, tables or data fetch",
                found,
                "see eddylearn --help",
            )


if __name__ == "__main__":
    main()
