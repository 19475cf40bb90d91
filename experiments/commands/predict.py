"""Solve a case with a trained or a classical closure."""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from eddylearn.experiments.commands._exits import reported
from eddylearn.experiments.commands._hydra import run_hydra
from eddylearn.experiments.commands._loading import loading_libraries
from eddylearn.experiments.config.settings import checked, resolve
from eddylearn.experiments.config.stored import training_case

USAGE = "model=RUN [-m] [KEY=VALUE ...]"


def _job(config: DictConfig) -> None:
    with reported():
        job = HydraConfig.get()
        settings = checked(resolve(config, job))
        with loading_libraries():
            from eddylearn.experiments.outputs.console import Printer
            from eddylearn.experiments.training.prediction import predict

        run = predict(settings, Path(job.runtime.output_dir), Printer())
        if run.result["status"] == "diverged" and job.mode is not RunMode.MULTIRUN:
            raise SystemExit(1)


def _implied(given: dict[str, str]) -> list[str]:
    return training_case(given.get("model", ""), list(given))


def run(arguments: Sequence[str]) -> None:
    run_hydra("predict", _job, arguments, _implied)
