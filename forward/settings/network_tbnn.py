"""The settings of the tensor-basis network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from eddylearn.forward.support.options import Options, option, setting


@dataclass(frozen=True, kw_only=True)
class RelativeDeviations(Options):
    hidden: float = setting(1.0, "for the hidden layers", above=0)
    g1: float = setting(1.0, "for the output g1", above=0)
    nonlinear: float = setting(1.0, "for the outputs of the nonlinear terms", above=0)
    production: float = setting(1.0, "for the factor on production", above=0)


_EVEN = RelativeDeviations()


@option("network", "tbnn")
@dataclass(frozen=True, kw_only=True)
class TBNNSettings(Options):
    """A tensor-basis neural network."""

    width: int = setting(5, "of each hidden layer", at_least=1)
    depth: int = setting(2, "the number of hidden layers", at_least=1)
    invariants: int = setting(2, "how many of Pope's invariants are inputs", at_least=1, at_most=5)
    bases: int | None = setting(
        None,
        "how many of Pope's tensors; null is 2 for plane flows, else 4",
        at_least=1,
        at_most=10,
    )
    activation: Literal["tanh", "relu"] = setting("tanh", "of the hidden layers")
    scaling: Literal["local", "minmax"] = setting(
        "local", "of the inputs: q / (|q| + q*), or by their range in the baseline flows"
    )
    extra_inputs: Sequence[str] = setting(
        (), "any of reynolds, wall_proximity, viscous_layer and strain_excess"
    )
    production: bool = setting(False, "one more output is a factor on the production of k")
    realisable: bool = setting(False, "limit the anisotropy so that no normal stress is negative")
    linear_limit: float | None = setting(
        None, "g1 stays within this factor of the baseline's; null allows about 20", above=1
    )
    nonlinear_limit: float | None = setting(
        None, "the nonlinear terms saturate at this multiple of the linear one", above=0
    )
    pretrain: bool = setting(
        False, "true fits a random network to the linear model; false zeroes the last layer"
    )
    deviation: float = setting(0.1, "of the prior on the weights", above=0)
    relative: RelativeDeviations = setting(_EVEN, "multiplies that deviation")
