"""One model's turbulence as another's, for `case.transport`: values, inlets and walls."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.openfoam.read.dictionary import Dictionary, parse_dictionary
from eddylearn.forward.rans.equations.conditions import rule_for
from eddylearn.forward.rans.flow import Condition
from eddylearn.forward.rans.transport import TRANSPORT_MODELS
from eddylearn.forward.rans.transport.base import Transport

Values = Float[np.ndarray, "*places"]
_LEAST = 1e-15
_WITH_VALUES = ("fixed", "inlet_outlet", "outlet_inlet")


@dataclass(frozen=True)
class Conversion:
    """Keeps k and the time scale, or where a model has no k, the eddy viscosity.

    Attributes:
        names: the variables of the case's own model.
        rate: the flow's speed over its length. It sets the time scale where the case has none,
            which puts omega in the range that Menter (1994) recommends for a free stream.
    """

    names: tuple[str, ...]
    target: Transport
    viscosity: float
    rate: float

    def values(self, own: Mapping[str, Values]) -> dict[str, Values]:
        source = next(model for model in TRANSPORT_MODELS.values() if model.names == self.names)()
        positive = {name: np.maximum(own[name], _LEAST) for name in self.names}
        common = source.to_common(positive, self.viscosity, self.rate)
        converted = self.target.from_common(common, self.viscosity)
        return {name: np.asarray(own.get(name, converted[name])) for name in self.target.names}

    def conditions(
        self, own: Mapping[str, Condition], inside: Mapping[str, Values]
    ) -> tuple[dict[str, Condition], bool]:
        """Those of a patch that is no wall, and whether the fields `inside` it had to stand in."""
        last = own[self.names[-1]]
        shared = {name: own[name] for name in self.target.names if name in own}
        if last.kind == "zero_gradient" or (last.kind == "mixing_length" and "k" in shared):
            return {name: shared.get(name, last) for name in self.target.names}, False
        given = {name: own[name].value for name in self.names if own[name].kind in _WITH_VALUES}
        values = self.values({**inside, **{name: np.asarray(given[name]) for name in given}})
        kind = last.kind if last.kind in _WITH_VALUES else "inlet_outlet"
        converted = {
            name: shared.get(name)
            or Condition(kind, np.broadcast_to(value, np.shape(inside[self.names[0]])))
            for name, value in values.items()
        }
        return converted, len(given) < len(self.names)


def wall_entries(
    target: Transport, resolved: bool, constants: Mapping[str, float], path: Path
) -> dict[str, Dictionary]:
    """The model's usual conditions on a wall, as a user would write them."""
    entries = {}
    for name, condition in target.wall_conditions(resolved).items():
        rule = rule_for(name, condition.kind)
        options = {key: value for key, value in constants.items() if key in rule.options}
        keys = {"type": rule.types[0], "value": 0, **options, **condition.options}
        text = "".join(f"{key} {value};" for key, value in keys.items())
        entries[name] = parse_dictionary(text.encode(), path / name)
    return entries
