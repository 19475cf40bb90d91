"""The settings of `case=challenge`."""

from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import REQUIRED, Options, option, setting


@option("case", "challenge")
@dataclass(frozen=True, kw_only=True)
class ChallengeSettings(Options):
    """One flow of the Closure Challenge, under k-omega SST."""

    flow: str = setting(REQUIRED, "the Challenge's name for it, such as AR_3_Ret_180")
    flow_rate: Literal["corrected", "given"] = setting(
        "corrected", "that of the DNS, or that of the case, which is up to 11% off on the hills"
    )
    points: int = setting(1000, "random cells whose velocity is observed", at_least=1)
    coarsening: int = setting(1, "keep every n-th grid line, for a cheap copy", at_least=1)
    upwind_turbulence: bool = setting(
        False, "convect k and omega at first order, as most cases do; it is the more robust"
    )
    noise: float = setting(0.005, "of each velocity, relative to their mean", above=0)
    tolerance: float = setting(
        1e-5, "on the relative error of a solved flow", above=0, at_most=1e-2
    )
