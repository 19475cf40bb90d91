"""The table of closure families."""

from collections.abc import Mapping
from typing import Any

from eddylearn.forward.closure.base import Closure, Outline
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.closure.tbnn import TBNN
from eddylearn.forward.closure.well_posed import WellPosed
from eddylearn.forward.errors import require_choice

FAMILIES: dict[str, type[Closure]] = {
    family.family: family for family in (Linear, Shih, TBNN, WellPosed)
}


def configured_closure(network: Mapping[str, Any], outline: Outline) -> Closure:
    """The closure of the `network` settings. Those of the first release name no family."""
    name = network.get("family", Linear.family if "coefficients" in network else TBNN.family)
    require_choice("network.family", name, FAMILIES)
    return FAMILIES[name].configured(network, outline)
