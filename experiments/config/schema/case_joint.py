"""The settings of `case=joint`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from eddylearn.forward.support.options import Options, option, setting


@dataclass(frozen=True, kw_only=True)
class JointFlowSettings(Options):
    """What a flow of a joint case has besides the settings of its own case."""

    importance: float = setting(1.0, "multiplies the flow's share of the squared misfit", above=0)
    role: Literal["training", "always", "warm_up", "validation"] = setting(
        "training",
        "`always` is in every minibatch; `warm_up` stands in for `training` in the first steps; "
        "`validation` only chooses the best step",
    )


@option("case", "joint")
@dataclass(frozen=True, kw_only=True)
class JointSettings(Options):
    """One closure for several flows."""

    flows: Mapping[str, Any] = setting(
        {}, "each is a case, with its settings, an importance and a role; null drops one"
    )
    balanced: bool = setting(True, "scale the flows so that their baselines have equal misfits")
    batch: int | None = setting(None, "training flows in a minibatch; null is all", at_least=1)
    batch_steps: int = setting(2, "steps on each minibatch", at_least=1)
    warm_up: int = setting(0, "the first steps, which are taken on the warm-up flows")
    patience: int | None = setting(
        5, "stop after this many steps without a better validation misfit", at_least=1
    )
