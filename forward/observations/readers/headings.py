"""The grammar of a column's heading, which is understood whole or not at all.

    [sign] [factor] name [+ | /reference] [*factor] [unit]

A heading is an equation: the column `-1000 uv/Ub^2` holds -1000 times uv over Ub squared.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

from eddylearn.forward.observations.readers.names import (
    ALL,
    COORDINATES,
    MEASURED,
    Dimension,
    Role,
    dimension_of,
    key_of,
    name_of,
)
from eddylearn.forward.observations.readers.text import plain
from eddylearn.forward.observations.readers.units import Unit, plain_unit, unit_of

FRICTION_VELOCITY = "utau"
VISCOUS_LENGTH = "viscouslength"
MAX_HEADING = 80  # characters


@dataclass(frozen=True)
class Heading:
    """
    Attributes:
        factor: with its sign; the column holds this multiple of the quantity.
        reference: the length or the speed that the quantity is divided by, without its power.
        caveat, name: see `Name`; and the name as it was spelled.
    """

    quantity: str
    role: Role = "value"
    factor: float = 1.0
    reference: str = ""
    unit: str = ""
    caveat: str = field(default="", compare=False)
    name: str = field(default="", compare=False)

    @property
    def dimension(self) -> Dimension:
        return "speed" if self.role == "rms" else dimension_of(self.quantity)

    @property
    def measure(self) -> Unit:
        return unit_of(self.unit) or Unit("none")

    @property
    def is_bare(self) -> bool:
        return not (self.reference or self.unit)

    @property
    def is_coordinate(self) -> bool:
        return self.role == "value" and self.quantity in COORDINATES

    @property
    def is_measured(self) -> bool:
        return self.role in ("value", "rms") and self.quantity in MEASURED

    def __str__(self) -> str:
        """A spelling that parses to the same heading."""
        text = self.quantity
        if self.role == "rms":
            text = f"U{text[1]}_rms"
        elif self.role == "uncertainty":
            text = "sigma" if text == ALL else f"sigma_{text}"
        if abs(self.factor) != 1:
            text = f"{abs(self.factor):.12g}*{text}"
        if self.reference == VISCOUS_LENGTH:
            text += "+"
        elif self.reference:
            text += f"/{self.reference}" + "^2" * (self.dimension == "square")
        return "-" * (self.factor < 0) + text + (f" [{self.unit}]" if self.unit else "")


_SYMBOLS = {
    "\u03c4": "tau",
    "\u03b4": "delta",
    "\u03b8": "theta",
    "\u03c1": "rho",
    "\u03c3": "sigma",
    "\u221e": "inf",
    "\u27e8": "<",
    "\u27e9": ">",
    "\xd7": "*",
    "\xb7": "*",
    "\u0304": "",
    "\u0305": "",
    "\u016b": "u",
    "$": "",
}
_MARKUP = [
    (r"</?(?:sub|greek|math|i|b)>|</sup>|\\(?:mathrm|text|rm|it|left|right|,)", ""),
    (r"<sup>|\*\*", "^"),
    (r"\^\{\\prime\}|\^?\\prime", "'"),
    (r"\\(?:overline|bar)\s*\{((?:[^{}]|\{[^{}]*\})*)\}", r"<\1>"),
    (r"\\langle\s*", "<"),
    (r"\s*\\rangle", ">"),
    (r"\\(?:times|cdot)", "*"),
    (r"(?<=[_^])\{([^{}]*)\}", r"\1"),
    (r"\\", ""),
    (r"\s+", " "),
]
_POWER_OF_TEN = r"10\^\(?[-+]?\d{1,2}\)?|1(?:\.0*)?e[-+]?\d{1,2}|10{1,9}(?:\.0*)?"
NUMBER = r"10\^\(?[-+]?\d{1,2}\)?|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?"
_KINDS = {  # a speed in pixels or in millimetres is a displacement
    "length": ("length", "pixel"),
    "speed": ("speed", "pixel", "length"),
    "square": ("square", "pixel", "pressure"),
    "none": (),
}
_SPEED = re.compile(r"[uvw][a-z0-9*]{0,12}|(?:a|c|q)(?:inf|ref|0|o)")
_LENGTH = re.compile(r"(?![xyz]$|d[xyzt]$|nu$|u)[a-z][a-z0-9*.]{0,14}")
_BRACKETED_SCALE = re.compile(r"[hdclr]|delta\d*|chords?|[uv](?:b|bulk|inf|ref|0|e|j|tau)(?:\^2)?")


def tidy(text: str) -> str:
    """In lower case, without quotes, and without the markup of TeX or Tecplot."""
    text = plain(text).strip().strip('"').strip().lower()
    if len(text) > 2 and text[0] == text[-1] == "'":
        text = text[1:-1]
    text = text.translate(str.maketrans(_SYMBOLS))
    for pattern, replacement in _MARKUP:
        text = re.sub(pattern, replacement, text)
    return text.strip()


def number_of(text: str) -> float:
    """Of a match of `NUMBER`."""
    return float(text.replace("10^", "1e").replace("(", "").replace(")", ""))


def reference_key(text: str) -> str:
    key = re.sub(r"inf(?:ty|inity)", "inf", re.sub(r"[\s_,]", "", tidy(text)))
    return FRICTION_VELOCITY if key in ("u*", "ustar", "frictionvelocity") else key


@lru_cache(maxsize=8192)
def _parse(text: str) -> Heading | None:
    text = text.strip()
    if name := name_of(text):
        return Heading(name.quantity, name.role, caveat=name.caveat, name=key_of(text))
    for pattern, rule in _RULES:
        match = re.fullmatch(pattern, text)
        if match and (heading := rule(*(part for part in match.groups() if part is not None))):
            return heading
    return _joined(text)


def _unbracketed(text: str) -> str:
    match = re.fullmatch(r"\(([^()]*)\)", text.strip())
    return match[1] if match else text.strip()


def _times(heading: Heading | None, factor: float) -> Heading | None:
    if heading is None or heading.role == "flag" or not factor or not math.isfinite(factor):
        return None
    return replace(heading, factor=heading.factor * factor)


def _over(heading: Heading | None, text: str) -> Heading | None:
    """The heading divided by a reference, which has to be of its dimension."""
    if heading is None or not heading.is_bare or heading.role == "flag":
        return None
    text = _unbracketed(text)
    if heading.dimension == "square":
        if heading.quantity in ("p", "tau_w"):  # which are kinematic
            text = re.sub(r"^rho[ *]*", "", text)
        square = re.fullmatch(r"(.+?)\^?2|(.+)[* ]\2", text)
        text = _unbracketed(square[1] or square[2]) if square else ""
    key = reference_key(text)
    kinds = {"length": [_LENGTH], "none": [_SPEED] * (heading.quantity == ALL)}
    fits = any(kind.fullmatch(key) for kind in kinds.get(heading.dimension, [_SPEED]))
    return replace(heading, reference=key) if fits and not unit_of(text) else None


def in_unit(heading: Heading | None, text: str) -> Heading | None:
    """None if `text` is no unit, or not one that the heading can have."""
    unit = unit_of(text)
    if heading is None or unit is None:
        return None
    if unit.kind == "none":
        return heading
    if unit.kind == "percent" and heading.role != "uncertainty":
        return _times(heading, 100) if heading.reference or heading.dimension == "none" else None
    if heading.unit or heading.reference or heading.role == "flag":
        return heading if heading.measure == unit else None
    if unit.kind in (*_KINDS[heading.dimension], "percent") or heading.quantity == ALL:
        return replace(heading, unit=plain_unit(_unbracketed(text)))
    return None


def _in_wall_units(heading: Heading | None) -> Heading | None:
    if heading is None or not heading.is_bare or heading.dimension == "none":
        return None
    reference = VISCOUS_LENGTH if heading.dimension == "length" else FRICTION_VELOCITY
    return replace(heading, reference=reference)


def _bracketed(head: str, inside: str) -> Heading | None:
    heading = _parse(head)
    inside = inside.strip().removeprefix("in ")
    if inside in ("wall units", "+"):
        return _in_wall_units(heading)
    if inside in ("mean", "rms"):
        return _parse(f"{head} {inside}")
    if heading and heading.is_measured and inside in COORDINATES:  # U(y) is not Uy
        return heading
    if scaled := re.fullmatch(rf"({_POWER_OF_TEN})[ *]+(\D.*)", inside):
        return _times(in_unit(heading, scaled[2]), 1 / number_of(scaled[1]))
    if _BRACKETED_SCALE.fullmatch(reference_key(inside)):
        return _over(heading, inside)
    return in_unit(heading, inside)


def _joined(text: str) -> Heading | None:
    """A unit or a reference after a slash, or a unit after a comma, a space or an underscore."""
    for joint in re.finditer(r" in | ?[/,] ?|[ _]+", text):
        head = text[: joint.start()]
        tail = text[joint.end() :]
        unit = unit_of(tail)
        if unit and unit.kind != "none" and (joint[0], tail) != ("_", "bar"):
            heading = in_unit(_parse(head), tail)
            if heading and not (heading.dimension == "speed" and unit.kind == "length"):
                return heading
        elif "/" in joint[0] and (heading := _over(_parse(head), tail)):
            return heading
    return None


def _multiplied(head: str, number: str) -> Heading | None:
    """People write `Cf x 10^-3` for Cf times 1000 as often as for Cf over 1000."""
    return _times(_parse(head), number_of(number)) if number_of(number) >= 1 else None


_RULES: list[tuple[str, Callable[..., Heading | None]]] = [
    (r"\((.+)\)", _parse),
    (r"(?:-|minus[ _]?|neg[ _])(.+)", lambda rest: _times(_parse(rest), -1)),
    (r"<-(.+)", lambda rest: _times(_parse(f"<{rest}"), -1)),
    (r"(.+?) ?(?:\[([^\[\]]*)\]|\{([^{}]*)\}|\(((?:[^()]|\([^()]*\))*)\))", _bracketed),
    (rf"({NUMBER})(?: ?\* ?| x )(.+)", lambda n, rest: _times(_parse(rest), number_of(n))),
    (rf"({_POWER_OF_TEN}|2) ?([a-z<(].*)", lambda n, rest: _times(_parse(rest), number_of(n))),
    (rf"(.+?) ?\* ?({NUMBER})", _multiplied),
    (rf"(.+?)[ _]?x ?({_POWER_OF_TEN})", _multiplied),
    (
        rf"(.+?) ?/ ?({NUMBER})",
        lambda head, n: _times(_parse(head), 1 / (number_of(n) or math.inf)),
    ),
    (r"(.+?)[ _^]?(?:\+|plus)", lambda head: _in_wall_units(_parse(head))),
]


@lru_cache(maxsize=8192)
def parse_heading(text: str) -> Heading | None:
    """None unless all of `text` is understood."""
    return _parse(tidy(text)) if len(text.strip()) <= MAX_HEADING else None


def why_not_understood(text: str) -> str:
    text = tidy(text[:MAX_HEADING])
    if re.fullmatch(r"-?\(?[d\u2202].+/\(?[d\u2202][xyzrt].*", text):
        return "a derivative"
    if re.match(r"[uvw]'(?![\w'^*])", text):
        return "a fluctuation; if it is an r.m.s. value, name it like u_rms"
    if re.match(r"p(?:'|_?rms)", text):
        return "a fluctuation of the pressure"
    if re.fullmatch(r"u_?\d", text):
        return "its component could count from 0 or from 1"
    return "not understood"
