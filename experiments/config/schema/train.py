"""The settings of `eddylearn train` that belong to no group."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@option("", "train")
@dataclass(frozen=True, kw_only=True)
class TrainSettings(Options):
    """Learn a closure."""

    steps: int = setting(50, "the budget; a learner may stop sooner")
    seed: int = setting(0, "of the network and of the learner", at_most=2**32 - 1)
    start_from: str | Path | None = setting(
        None, "general or a run's folder, whose closure is trained on in place of a new network"
    )
    loss: Literal["squares", "challenge"] = setting(
        "squares", "challenge sums the distances between velocities, as the Closure Challenge does"
    )
    hold_out: Literal["linearised", "refit", "none"] = setting(
        "linearised", "how stations are left out to validate; refit trains again for each one"
    )
    resume: bool = setting(False, "continue the run in this folder")
    report: bool = setting(True, "draw report.html")
    bands: bool | None = setting(
        None, "95% bands in the results; null draws them with forward=jax only"
    )
