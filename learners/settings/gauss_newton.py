"""The settings of `learner=gauss_newton`."""

from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@option("learner", "gauss_newton")
@dataclass(frozen=True)
class GaussNewtonSettings(Options):
    """Damped Gauss-Newton steps with exact sensitivities."""

    prior_width: float = setting(1.0, "multiplies the prior's deviation", above=0)
    damping: float = setting(1e-3, "the first step's, relative to the largest curvature", above=0)
    damped: Literal["weights", "closure"] = setting(
        "weights", "what the damping holds back: the change in the weights, or in the closure"
    )
    max_change: float | None = setting(
        0.5, "how much the closure may change in a step; 1 is its own size", above=0
    )
    tries: int = setting(8, "in a step, each with more damping", at_least=1)
    straightened: bool = setting(
        False, "bend each step so that the closure changes as linearised; needs damped=closure"
    )
    corrections: int = setting(
        0, "further solves that may mend a try which falls short, on the same sensitivities"
    )
    samples: int = setting(
        50, "from the Laplace approximation of the posterior; 0 spares the last sensitivities"
    )
    patience: int = setting(4, "stop after this many steps without improvement", at_least=1)
    tolerance: float = setting(0.01, "the relative improvement that counts", at_least=0, at_most=1)
