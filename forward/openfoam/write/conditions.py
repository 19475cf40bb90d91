"""A boundary condition as an entry of a field file, for OpenFOAM v1912."""

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import Patch
from eddylearn.forward.openfoam.write.files import Tree
from eddylearn.forward.rans.equations.conditions import rule_for
from eddylearn.forward.rans.equations.conditions.base import TRANSPORTED, role_of
from eddylearn.forward.rans.flow import Condition, Flow

_LEAST = 1e-15  # of a transported variable, by which OpenFOAM divides


def condition_entry(
    field: str, condition: Condition, patch: Patch, inside: Float[np.ndarray, "faces *components"]
) -> Tree:
    """`inside` holds the field in the cells next to the patch, as a first value."""
    rule = rule_for(field, condition.kind)
    given = np.array(np.broadcast_to(condition.value, inside.shape), float)
    if role_of(field) == TRANSPORTED:
        given = np.maximum(given, _LEAST)
    entry: Tree = {"type": rule.types[0], "value": inside}
    if field == "nut" and condition.kind == "fixed" and patch.kind == "wall" and not given.any():
        entry["type"] = "nutLowReWallFunction"  # wall functions read their constants from it
    if patch.kind == "cyclic":
        entry["patchType"] = "cyclic"
    if rule.value_key:
        entry[rule.value_key] = given
    # Switches are always written, since their defaults differ between releases.
    for name, value in (
        {key: rule.options[key] for key in rule.switches} | dict(condition.options)
    ).items():
        values = np.asarray(value, float)
        if name in rule.by_face:
            entry[name] = np.array(np.broadcast_to(values, patch.size))
        else:
            entry[name] = int(values) if name in rule.switches else float(values)
    return entry


def written_approximations(flow: Flow) -> list[str]:
    """A note for each condition of the Foundation's whose formula openfoam.com's lacks."""
    return [
        f"{field} on {patch}: openfoam.com's {rule.types[0]} differs from the Foundation's."
        for patch, conditions in flow.boundaries.items()
        for field, condition in conditions.items()
        if (rule := rule_for(field, condition.kind)).foundation
    ]
