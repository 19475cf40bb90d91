"""The settings of `network=stock`."""

from collections.abc import Sequence
from dataclasses import dataclass

from eddylearn.forward.support.options import REQUIRED, Options, option, setting


@option("network", "stock")
@dataclass(frozen=True, kw_only=True)
class StockSettings(Options):
    """No network: calibrate the transport model's own coefficients."""

    coefficients: str | Sequence[str] = setting(REQUIRED, "their names, such as [C1,C2]")
    deviation: float = setting(0.05, "of the prior, relative to each coefficient", above=0)
