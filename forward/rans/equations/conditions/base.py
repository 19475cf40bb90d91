"""A rule says how one kind of boundary condition is read, applied and written back."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import jax.numpy as jnp
from flax import struct
from jaxtyping import Float, Int

from eddylearn.forward.closure.tensor import Scalar, Tensor
from eddylearn.forward.errors import require_choice
from eddylearn.forward.rans.finite_volume.grid import Array
from eddylearn.forward.rans.finite_volume.operators import take

TRANSPORTED = "transported"  # in `Rule.fields`: any variable of a transport model
RULES: list["Rule"] = []
_SWITCH_WIDTH = 1e-3  # of the flow's speed: Newton's method would chatter on a sharp switch


class Group(struct.PyTreeNode):
    """The faces on which one field has one kind of condition."""

    field: str = struct.field(pytree_node=False)
    kind: str = struct.field(pytree_node=False)
    nodes: Int[Array, "faces"]
    cells: Int[Array, "faces"]
    normal: Tensor  # outward and unit
    distance: Float[Array, "faces"]  # from the cell's centre, along the normal
    depth: Float[Array, "faces"]  # the cell's volume over the face's area
    value: Scalar | Tensor
    options: dict[str, Float[Array, "faces"]]

    @property
    def rule(self) -> "Rule":
        return rule_for(self.field, self.kind)

    def inside(self, field: Scalar | Tensor) -> Scalar:
        """A field's values in the cells next to these faces."""
        return _gather(field, self.cells)

    def on(self, field: Scalar | Tensor) -> Scalar:
        return _gather(field, self.nodes)


@dataclass(frozen=True)
class Side:
    """What a rule sees: its faces, and the node fields that are `known` by then.

    Fields become known in this order: U; `outflow`, the velocity that carries fluid out, in
    units of the flow's speed; the model's variables; then nut and `production` for wall
    functions, or p, `grad(p)` and `mobility` for the pressure.
    """

    faces: Group
    nu: Scalar
    known: Mapping[str, Scalar | Tensor]

    def inside(self, name: str = "") -> Scalar:
        """A field in the cells next to the faces; by default, the rule's own."""
        return self.faces.inside(self.known[name or self.faces.field])

    def on_face(self, name: str) -> Scalar:
        return self.faces.on(self.known[name])

    def __getitem__(self, option: str) -> Scalar:
        return self.faces.options[option]

    @property
    def inflow(self) -> Scalar:
        """1 where fluid enters and 0 where it leaves, with a narrow ramp between."""
        return jnp.clip(-self.on_face("outflow") / _SWITCH_WIDTH, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Rule:
    """Creating a rule registers it.

    Attributes:
        kind: what a `Condition` calls it.
        fields: the names of the fields that may have it, or TRANSPORTED.
        types: OpenFOAM's names for it. The first is the one written.
        remark: a line for the manual.
        value_key: the key that holds `Condition.value`, if it has one.
        options: the other keys, each with its default, or None if it is required.
        by_face: those options that OpenFOAM reads as a field.
        switches: those that it reads as on or off.
        harmless: keys that do not change the steady solution.
        apply: the field's values on the faces.
        impose: for a wall function that sets the wall cell, its value there.
        production: for such a wall function, the production of k in that cell.
        anchors: for p, whether it fixes the pressure level.
        open: for U, whether the flux follows the cell's velocity and not the face's.
        foundation: whether it replaces the rule of the same type in the Foundation's releases.
    """

    kind: str
    fields: tuple[str, ...]
    types: tuple[str, ...]
    remark: str = ""
    value_key: str = ""
    options: Mapping[str, float | None] = dataclasses.field(default_factory=dict)
    by_face: tuple[str, ...] = ()
    switches: tuple[str, ...] = ()
    harmless: tuple[str, ...] = ()
    apply: Callable[[Side], Scalar | Tensor] | None = None
    impose: Callable[[Side], Scalar] | None = None
    production: Callable[[Side], Scalar] | None = None
    anchors: bool = False
    open: bool = False
    foundation: bool = False

    def __post_init__(self) -> None:
        RULES.append(self)


def role_of(field: str) -> str:
    return field if field in ("U", "p", "nut") else TRANSPORTED


def rules_of(field: str) -> list[Rule]:
    """Those for this very field come before those for any transported variable."""
    role = role_of(field)
    general = [rule for rule in RULES if role in rule.fields and field not in rule.fields]
    return [rule for rule in RULES if field in rule.fields] + general


def rule_for(field: str, kind: str) -> Rule:
    rules = {rule.kind: rule for rule in reversed(rules_of(field))}
    require_choice(f"The kind of a condition for {field}", kind, rules)
    return rules[kind]


def mix(share: Scalar, first: Scalar | Tensor, second: Scalar | Tensor) -> Scalar:
    """`share` of the first, and the rest of the second."""
    return first * share + second * (1 - share)


def _gather(field: Scalar | Tensor, index: Int[Array, "faces"]) -> Scalar | Tensor:
    if isinstance(field, Tensor):
        return field.map(lambda component: take(component, index))
    return take(field, index)
