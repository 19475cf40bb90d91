"""The settings of `network=well_posed`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from eddylearn.forward.support.options import Options, option, setting

StressInput = Literal["wall_reynolds", "viscosity_ratio", "wall_proximity"]
SourceInput = Literal[StressInput, "strain", "strain_excess", "damping", "attachment"]


@dataclass(frozen=True, kw_only=True)
class WellPosedLayout(Options):
    width: int = setting(10, "of the hidden layer of the sources' network", at_least=1)
    stress_width: int = setting(5, "of the hidden layer of the stress's network", at_least=1)
    stress_inputs: Sequence[StressInput] = setting(
        get_args(StressInput), "none is made from the velocity gradient"
    )
    source_inputs: Sequence[SourceInput] = setting(get_args(SourceInput), "of the sources' network")
    viscosity_scale: float = setting(
        5.0, "the input viscosity_ratio saturates at a few times this", above=0
    )
    linear_limit: float = setting(2.5, "the largest factor on the eddy viscosity", at_least=1)
    production_limit: float = setting(2.0, "the largest factor on production", at_least=1)
    destruction_limit: float = setting(3.0, "the largest factor on destruction", at_least=1)
    shielded: bool = setting(
        False, "keep the baseline's sources in attached boundary layers; implies linear_limit=1"
    )


@dataclass(frozen=True, kw_only=True)
class HiddenDeviation(Options):
    hidden: float = setting(2.5, "for the hidden layers", above=0)
    linear: float = setting(1.0, "for the factor on the eddy viscosity", above=0)
    quadratic: float = setting(1.0, "for the nonlinear term", above=0)
    production: float = setting(1.0, "for the factor on production", above=0)


@dataclass(frozen=True, kw_only=True)
class FirstOutputs(Options):
    linear: float = setting(0.0, "below 0, the eddy viscosity is lower for the same k", at_least=-3)
    quadratic: float = setting(0.0, "below 0, the streamwise stress is the largest", at_least=-3)


_HIDDEN = HiddenDeviation()
_BASELINE = FirstOutputs()


@option("network", "well_posed")
@dataclass(frozen=True, kw_only=True)
class WellPosedSettings(WellPosedLayout):
    """Two small networks, for the stress and the sources, that no weights make ill posed."""

    family: Literal["well_posed"] = setting("well_posed", "the closure's family")
    deviation: float = setting(0.1, "of the prior on the weights", above=0)
    relative: HiddenDeviation = setting(_HIDDEN, "multiplies that deviation")
    start: FirstOutputs = setting(_BASELINE, "the stress network's first outputs, before tanh")
