"""The settings of `eddylearn predict` that belong to no group."""

from dataclasses import dataclass
from pathlib import Path

from eddylearn.forward.support.options import REQUIRED, Options, option, setting


@option("", "predict")
@dataclass(frozen=True, kw_only=True)
class PredictSettings(Options):
    """Solve a case with a closure."""

    model: str | Path = setting(REQUIRED, "a run's folder, general, baseline or shih")
    bands: bool | None = setting(False, "propagate the model's ensemble to 95% bands")
    report: bool = setting(True, "draw report.html")
    resume: bool = setting(False, "skip a prediction that is finished")
