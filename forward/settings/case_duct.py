"""The settings of `case=duct`."""

from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@option("case", "duct")
@dataclass(frozen=True, kw_only=True)
class DuctSettings(Options):
    """A quarter of a square duct."""

    truth: Literal["synthetic", "dns"] = setting("synthetic", "Shih's model, or the DNS")
    cells: int = setting(50, "along a side", at_least=4)
    observed: Literal["full", "antidiagonal"] = setting(
        "full", "the cells whose velocity is observed"
    )
    transport: str = setting("kEpsilon", "the transport model, by OpenFOAM's name")
    noise: float = setting(2e-4, "the standard deviation of u_x", above=0)
    secondary_noise: float = setting(1e-6, "the standard deviation of u_y and u_z", above=0)
    correlation_length: float = setting(0.0, "of the errors; 0 makes them independent", at_least=0)
    tolerance: float = setting(
        1e-7, "on the relative error of a solved flow", above=0, at_most=1e-2
    )
