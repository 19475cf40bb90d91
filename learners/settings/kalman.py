"""The settings of the Kalman methods."""

from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@option("learner", "eki")
@dataclass(frozen=True)
class KalmanSettings(Options):
    """Ensemble Kalman inversion: every update is taken."""

    members: int = setting(50, "of the ensemble", at_least=2)
    spread: float = setting(
        1.0, "the first ensemble's deviation, as a multiple of the prior's", above=0
    )
    inflation: float = setting(
        1.0, "multiplies the members' departures from their mean after each update", above=0
    )
    jitter: float = setting(
        0.0, "fresh noise after each update, as a multiple of the prior's deviation", at_least=0
    )
    localisation: float = setting(
        0.0, "correlations below this many standard errors are tapered; 0 is none", at_least=0
    )
    truncation: float = setting(
        1.0, "the share of the predictions' variance that the SVD keeps", above=0, at_most=1
    )


@option("learner", "ienks")
@dataclass(frozen=True)
class IEnKSSettings(KalmanSettings):
    """The paper's ensemble Kalman method, with an adaptive step."""

    beta: float = setting(
        1.0, "the first regularisation, relative to tr(S_y S_y^T) / tr(R)", above=0
    )
    shrink: float = setting(0.5, "multiplies beta after an accepted step", above=0, at_most=1)
    grow: float = setting(4.0, "multiplies beta after a rejected try", above=1)
    tries: int = setting(
        5, "in a step; if all are rejected, the mean stays where it is", at_least=1
    )
    max_change: float | None = setting(
        0.5, "how much the closure may change in a step; 1 is its own size", above=0
    )
    criterion: Literal["mean", "ensemble"] = setting(
        "mean", "whose misfit has to fall; the paper takes the ensemble's average"
    )
    whitened: bool = setting(True, "take the traces in units of the noise")
    stopping: Literal["fit", "spread"] = setting(
        "fit", "spread is the paper's rule; fit also asks for a fit to within the noise"
    )
    perturbation: float = setting(
        1.0, "of each member's observations, as a multiple of the noise", at_least=0
    )
    prior_width: float = setting(1.0, "multiplies the prior's deviation, for laplace", above=0)
    laplace: bool = setting(False, "report posterior samples in place of the members")
    patience: int = setting(6, "stop after this many steps without improvement", at_least=1)
    tolerance: float = setting(0.01, "the relative improvement that counts", at_least=0, at_most=1)
