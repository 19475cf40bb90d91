"""The settings of `case=channel` and `case=plate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@dataclass(frozen=True, kw_only=True)
class AttachedSettings(Options):
    transport: str = setting("kOmegaSST", "the transport model, by OpenFOAM's name")
    walls: Literal["auto", "resolved", "modelled"] = setting(
        "auto", "a first cell at y+ = 0.25, or at y+ = 40; auto suits the transport model"
    )
    wall_y_plus: float | None = setting(
        None,
        "roughly the first cell centre's y+, in place of 0.25 or 40",
        at_least=0.01,
        at_most=200,
    )
    noise: float = setting(0.005, "of each velocity, relative to their mean", above=0)
    friction_noise: float = setting(0.005, "of the skin friction, relative to it", above=0)
    tolerance: float = setting(
        1e-6, "on the relative error of a solved flow", above=0, at_most=1e-2
    )


@option("case", "channel")
@dataclass(frozen=True, kw_only=True)
class ChannelSettings(AttachedSettings):
    """A plane channel at a fixed flow rate, which holds a closure to the baseline's friction."""

    re_tau: float = setting(550.0, "the friction Reynolds number", at_least=100, at_most=1e7)
    profile: Literal["baseline", "dns"] = setting(
        "baseline", "the observed velocity; there is DNS for re_tau = 180, 550, 950 and 2000"
    )
    cells: int = setting(96, "from the wall to the centre", at_least=8, at_most=100_000)


@option("case", "plate")
@dataclass(frozen=True, kw_only=True)
class PlateSettings(AttachedSettings):
    """A flat plate, which holds a closure to the baseline's friction and boundary layer."""

    reynolds: float = setting(1e7, "on the plate's length", at_least=5e5, at_most=1e9)
    intensity: float = setting(0.001, "of the turbulence at the inlet", above=0, at_most=0.2)
    viscosity_ratio: float = setting(1.0, "eddy over molecular, at the inlet", above=0)
    cells: Sequence[int] = setting(
        (32, 60), "along the plate and across the flow", at_least=8, at_most=2000, length=2
    )
