"""The settings of `case=openfoam`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from eddylearn.forward.support.options import REQUIRED, Options, option, setting


@option("case", "openfoam")
@dataclass(frozen=True, kw_only=True)
class UserCaseSettings(Options):
    """Your own OpenFOAM case, with your own measurements."""

    path: str | Path = setting(REQUIRED, "the case's folder, which is only read")
    transport: str | None = setting(
        None, "a transport model, such as kOmegaSST, to solve with in place of the case's own"
    )
    flavour: Literal["auto", "com", "foundation"] = setting(
        "auto", "whose OpenFOAM the case is for: openfoam.com's or the Foundation's"
    )
    observations: Any = setting(None, "a table, a YAML file of observations, or a list of either")
    velocity_truth: str | Path | None = setting(
        None, "a field of the case, such as 0/U_LES, for reporting only"
    )
    stress_truth: str | Path | None = setting(
        None, "a stress field of the case, for reporting and for learner=direct"
    )
    noise: float = setting(
        0.01, "as a share of a quantity's size, where a table gives no uncertainty", above=0
    )
    correlation_length: float = setting(0.0, "of the errors; 0 makes them independent", at_least=0)
    start: Literal["latest", "guess"] = setting("latest", "guess ignores any stored solution")
    tolerance: float = setting(
        1e-6, "on the relative error of a solved flow", above=0, at_most=1e-2
    )
