"""The settings of `case=hill`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@option("case", "hill")
@dataclass(frozen=True, kw_only=True)
class HillSettings(Options):
    """Periodic hills, observed by u_x and u_y on vertical profiles."""

    alpha: float = setting(
        1.0, "the hill's width, relative to the classical one", above=0.1, at_most=5
    )
    truth: Literal["auto", "dns", "synthetic"] = setting(
        "auto", "auto takes the DNS if it is present for this slope"
    )
    cells: Sequence[int] = setting((99, 149), "streamwise and wall-normal", at_least=8, length=2)
    stations: Sequence[float] = setting((1, 3, 5, 7), "the x of each profile", at_least=0)
    points: int = setting(30, "on each profile, closer together near the walls", at_least=1)
    transport: str = setting("LaunderSharmaKE", "the transport model, by OpenFOAM's name")
    noise: float = setting(0.014, "the standard deviation of each velocity", above=0)
    correlation_length: float = setting(0.0, "of the errors; 0 makes them independent", at_least=0)
    tolerance: float = setting(
        1e-5, "on the relative error of a solved flow", above=0, at_most=1e-2
    )
