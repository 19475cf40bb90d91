"""The Hydra callback that writes a sweep's page once its jobs are done."""

from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig


class SweepPage(Callback):
    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from eddylearn.experiments.outputs.report.sweep_page import write_sweep_page

        if page := write_sweep_page(Path(config.hydra.sweep.dir)):
            print(f"The sweep's page is {page}")
