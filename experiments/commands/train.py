"""Learn a closure; -m sweeps over KEY=A,B,C."""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eddylearn.experiments.commands._exits import reported
from eddylearn.experiments.commands._hydra import run_hydra
from eddylearn.experiments.commands._loading import loading_libraries
from eddylearn.experiments.config.overrides import given
from eddylearn.experiments.config.released import inherited, released_network
from eddylearn.experiments.config.settings import checked, resolve

USAGE = "[RUN/settings.yaml] [-m] [KEY=VALUE ...]"


def _job(config: DictConfig) -> None:
    with reported():
        job = HydraConfig.get()
        folder = Path(job.runtime.output_dir)
        settings, notes = inherited(resolve(config, job), folder, given(job.overrides.task))
        checked(settings)
        folders = [source.path for source in job.runtime.config_sources if source.schema == "file"]
        with loading_libraries():
            from eddylearn.experiments.setup.learner_choice import build_learner

            learner = build_learner(
                settings["learner"], [f"{f}{end}" for f in folders for end in ("", "/learner")]
            )
            from eddylearn.experiments.outputs.console import Printer
            from eddylearn.experiments.training.trainer import train

        printer = Printer()
        for note in notes:
            printer.warn(note)
        train(settings, learner, folder, printer)


def run(arguments: Sequence[str]) -> None:
    run_hydra("train", _job, arguments, released_network)
