"""Solve a case with a trained or a classical closure."""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from eddylearn.experiments.commands._exits import reported
from eddylearn.experiments.commands._hydra import run_hydra
from eddylearn.experiments.config.overrides import given, training_case
from eddylearn.experiments.config.settings import checked, resolve

USAGE = "model=RUN [KEY=VALUE ...]"


def _job(config: DictConfig) -> None:
    with reported():
        job = HydraConfig.get()
        settings = checked(resolve(config, job))
        from eddylearn.experiments.outputs.console import Printer
        from eddylearn.experiments.training.prediction import predict

        run = predict(settings, Path(job.runtime.output_dir), Printer())
        if run.result["status"] == "diverged" and job.mode is not RunMode.MULTIRUN:
            raise SystemExit(1)


def run(arguments: Sequence[str]) -> None:
    texts = given(arguments)
    completed = list(arguments)
    if implied := training_case(texts.get("model", ""), list(texts)):
        # Beside `model=`, because Hydra's overrides must not be split by its flags.
        place = [argument.startswith("model=") for argument in arguments].index(True)
        completed[place:place] = implied
    run_hydra("predict", _job, completed)
