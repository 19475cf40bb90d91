"""Learn a closure; -m sweeps over KEY=A,B,C."""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eddylearn.experiments.commands._exits import reported
from eddylearn.experiments.commands._hydra import run_hydra
from eddylearn.experiments.config.settings import checked, resolve
from eddylearn.experiments.config.stored import released_defaults

USAGE = "[RUN/settings.yaml] [-m] [KEY=VALUE ...]"


def _job(config: DictConfig) -> None:
    with reported():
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


def _implied(given: dict[str, str]) -> list[str]:
    return (
        released_defaults(Path(given["hydra.run.dir"]), given) if "hydra.run.dir" in given else []
    )


def run(arguments: Sequence[str]) -> None:
    run_hydra("train", _job, arguments, _implied)
