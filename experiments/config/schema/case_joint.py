"""The settings of `case=joint`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from eddylearn.forward.support.options import Options, option, setting


@dataclass(frozen=True, kw_only=True)
class JointFlowSettings(Options):
    """What a flow of a joint case has besides the settings of its own case."""

    importance: float = setting(1.0, "multiplies the flow's share of the squared misfit", above=0)


@option("case", "joint")
@dataclass(frozen=True, kw_only=True)
class JointSettings(Options):
    """One closure for several flows."""

    flows: Mapping[str, Any] = setting(
        {}, "each is a case, with its settings and an importance; null drops one"
    )
