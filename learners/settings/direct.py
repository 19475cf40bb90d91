"""The settings of `learner=direct`."""

from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@option("learner", "direct")
@dataclass(frozen=True)
class DirectSettings(Options):
    """A-priori learning from the true stress, with features from the baseline flow."""

    iterations: int = setting(10_000, "of Adam, in all", at_least=1)
    block: int = setting(2_000, "iterations in a step, after which the flow is solved", at_least=1)
    learning_rate: float = setting(1e-3, "Adam's, at the start", above=0)
    penalty: float = setting(10.0, "on the departure of the g's from the baseline's", at_least=0)
    target: Literal["anisotropy", "stress"] = setting(
        "anisotropy", "the paper's loss, or tau itself with the baseline's k"
    )
