"""Conditions with no formula: the equations apply them to all their nodes at once, by masks."""

from eddylearn.forward.rans.equations.conditions.base import TRANSPORTED, Rule

_MIRRORS = ("slip", "symmetry", "symmetryPlane")

Rule("fixed", ("U", "p", TRANSPORTED, "nut"), ("fixedValue",), value_key="value", anchors=True)
Rule("zero_gradient", ("U",), ("zeroGradient",))
Rule("zero_gradient", ("p",), ("zeroGradient", "fixedFluxPressure", *_MIRRORS))
Rule("zero_gradient", ("k",), ("zeroGradient", "kqRWallFunction", *_MIRRORS))
Rule("zero_gradient", (TRANSPORTED,), ("zeroGradient", *_MIRRORS))
Rule("slip", ("U",), _MIRRORS)
Rule("calculated", ("nut",), ("calculated",), "from the model's variables on the face")
Rule(
    "zero_gradient",
    ("nut",),
    ("zeroGradient", *_MIRRORS),
    apply=lambda side: side.inside(),
)
Rule(
    "jump",
    ("p",),
    ("fixedJump",),
    "on a cyclic patch: the pressure on its partner, less its own",
    value_key="jump",
    harmless=("patchType", "jump0", "relax"),
)
