"""The settings of the gradient methods."""

from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@option("learner", "adjoint")
@dataclass(frozen=True)
class DescentSettings(Options):
    """Descent along the gradient of the discrete adjoint."""

    optimiser: Literal["lbfgs", "adam"] = setting("lbfgs", "L-BFGS with a line search, or Adam")
    learning_rate: float = setting(0.01, "Adam's", above=0)
    prior_width: float = setting(1.0, "multiplies the prior's deviation", above=0)
    max_change: float | None = setting(
        0.5, "how much the closure may change in a step; 1 is its own size", above=0
    )
    tries: int = setting(8, "of the line search", at_least=1)
    patience: int = setting(30, "stop after this many steps without improvement", at_least=1)
    tolerance: float = setting(0.01, "the relative improvement that counts", at_least=0, at_most=1)


@option("learner", "ensemble_gradient")
@dataclass(frozen=True)
class EnsembleGradientSettings(DescentSettings):
    """Descent along a gradient that an ensemble estimates."""

    members: int = setting(30, "drawn afresh at every step", at_least=2)
    spread: float = setting(0.001, "the members' deviation, as a multiple of the prior's", above=0)
    regression: bool = setting(
        True, "divide out the members' stress covariance; false is the paper's, and needs adam"
    )
    truncation: float = setting(
        0.99999999, "the share of the stress variance that this division keeps", above=0, at_most=1
    )
