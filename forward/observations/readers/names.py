"""The names that quantities go by: the part of a heading that has no sign, scale or unit."""

import re
from typing import Literal, NamedTuple

COORDINATES = ("x", "y", "z")
WALL_QUANTITIES = ("Cf", "Cp", "tau_w")
STRESSES = ("Rxx", "Rxy", "Rxz", "Ryy", "Ryz", "Rzz")
VARIANCES = ("Rxx", "Ryy", "Rzz", "k")  # which are never negative
MEASURED = ("Ux", "Uy", "Uz", "p", "k", *STRESSES, *WALL_QUANTITIES)
ALL = "all"  # an uncertainty column that names no quantity

Role = Literal["value", "rms", "uncertainty", "flag"]
Dimension = Literal["length", "speed", "square", "none"]


class Name(NamedTuple):
    """
    Attributes:
        quantity: a coordinate, one of `MEASURED`, `ALL`, or the kind of a flag.
        role: with `rms`, the column is the root of the quantity, a normal stress.
        caveat: what the user should know if the column is used. It yields to one that has none.
    """

    quantity: str
    role: Role = "value"
    caveat: str = ""


def dimension_of(quantity: str) -> Dimension:
    if quantity in COORDINATES:
        return "length"
    if quantity.startswith("U"):
        return "speed"
    return "square" if quantity in ("p", "k", "tau_w", *STRESSES) else "none"


RADIAL = "is radial, and is taken along y"
_FROM_WALL = "is taken as a coordinate of the mesh; if it starts at the wall, set origin"
_SPREAD = "is taken as an uncertainty; if it is the r.m.s. of the turbulence, name it like u_rms"
_UNSIGNED = "is taken as signed, though some programs export its magnitude"

_SPELLINGS = {
    Name("p"): "p p/rho pressure staticpressure pstatic",
    Name("k"): "k tke turbulentkineticenergy turbulencekineticenergy turbkineticenergy",
    Name("Cf"): "cf cfx cfinf",
    Name("Cf", caveat=_UNSIGNED): "skinfrictioncoefficient skinfrictioncoef",
    Name("Cp"): "cp pressurecoefficient",
    Name("tau_w"): "tauw tauwall tauwx wallshearstress[i] xwallshear xwallshearstress",
    Name("Ux", caveat="is taken along x"): "axialvelocity streamwisevelocity",
    Name("y", caveat=RADIAL): "r radius",
    Name("Uy", caveat=RADIAL): "ur vr radialvelocity",
    Name("y", caveat=_FROM_WALL): "y' ywall",
    Name("z", caveat=_FROM_WALL): "z'",
    Name("x", caveat="is taken as x; if it has another origin, set origin"): "x'",
    Name("valid", "flag"): "valid isvalid validity chc",
    Name("rejected", "flag"): "rejected invalid isinvalid isnan isnan? outlier",
    Name("vector_type", "flag"): "vectortype typevector",
    Name("mask", "flag"): "mask masked flag flags",
    Name("status", "flag"): "status",
}
_POSITIONS = (
    "{a} {a}coordinate {a}coord {a}position {a}pos {a}location position{a} pos{a} coordinate{a} "
    "points{n} points:{n} centroid[{a}] position[{a}] direction[{direction}]"
)
_VELOCITIES = (
    "{u} u{a} v{a} {a}velocity velocity{a} velocity{u} {u}velocity vel{a} {a}vel {u}vel "
    "velocityv{a} velocity[{i}] u:{n} velocity:{n} umean:{n} umean{a} vmean{a}"
)
_STRESSES = (
    "r{uv} r{ab} tau{ab} {uv}reynoldsstress reynoldsstress{uv} reynoldsstress{ab} "
    "reynoldsstressr{ab} uprime2mean{ab} turbulenceproperties:r{ab} {u}p{v}p cov{uv} "
    "r:{n} uprime2mean:{n} turbulenceproperties:r:{n}"
)
_PARAVIEW_ORDER = ("xx", "yy", "zz", "xy", "yz", "xz")


def _vocabulary() -> dict[str, Name]:
    spellings = dict(_SPELLINGS)
    letters = dict(zip("xyz", "uvw", strict=True))
    for n, (a, u) in enumerate(letters.items()):
        direction = ",".join("1" if other == a else "0" for other in letters)
        spellings[Name(a)] = _POSITIONS.format(a=a, n=n, direction=direction)
        spellings[Name(f"U{a}")] = _VELOCITIES.format(a=a, u=u, n=n, i="ijk"[n])
    for n, ab in enumerate(_PARAVIEW_ORDER):
        u, v = (letters[a] for a in ab)
        spellings[Name(f"R{ab}")] = _STRESSES.format(ab=ab, uv=u + v, u=u, v=v, n=n)
    return {word: name for name, words in spellings.items() for word in words.split()}


_VOCABULARY = _vocabulary()
_MEAN = r"(?:timeaveraged?|averaged?|mean|avg)"
_AVERAGED = re.compile(rf"{_MEAN}(?:of)?(.+)|(.+?)(?:{_MEAN}|(?<!p)bar|component|comp)|<(.+)>")
_PRODUCT = re.compile(r"([uvw])'*\*?([uvw])'*|[uv]'*([xyz])'*\*?[uv]'*([xyz])'*")
_VARIANCE = re.compile(r"(.+?)(?:'+\^?2|'?rms\^?2|variance|var)|var(?:iance)?(.+)|<(.+)\^2>")
_RMS = re.compile(r"(.+?)'?rms|rms(?:of)?(.+?)'?")
_STD = r"stdev|stddev|std|sd"
_UNCERTAINTY = rf"(?:sigma|uncertainty|unc|stderr|error|err|{_STD})"
_UNCERTAIN = re.compile(rf"(?:{_UNCERTAINTY}(?:of|in)?|d|[ue](?=c[fp]$))(.+)|(.+?){_UNCERTAINTY}")
_CALL = re.compile(rf"({_MEAN}|rms|var|{_UNCERTAINTY}) ?\((.+)\)")


def _inner(pattern: re.Pattern[str], key: str) -> Name | None:
    """The plain quantity that `pattern` finds wrapped in `key`."""
    match = pattern.fullmatch(key)
    name = _value(next(filter(None, match.groups()))) if match else None
    return name if name and name.role == "value" else None


def _normal_stress(name: Name | None, role: Role) -> Name | None:
    if name is None or not name.quantity.startswith("U"):
        return None
    return Name(f"R{name.quantity[1] * 2}", role, name.caveat)


def _value(key: str) -> Name | None:
    if key in _VOCABULARY:
        return _VOCABULARY[key]
    if match := _PRODUCT.fullmatch(key):
        axes = "".join(filter(None, match.groups())).translate(str.maketrans("uvw", "xyz"))
        return Name("R" + "".join(sorted(axes)))
    if name := _normal_stress(_inner(_VARIANCE, key), "value"):
        return name
    name = _inner(_AVERAGED, key)
    return name if name and name.quantity in MEASURED else None


def key_of(text: str) -> str:
    return re.sub(r"[\s_.-]", "", text)


def name_of(text: str) -> Name | None:
    """`text` is in lower case. None unless all of it is understood."""
    if call := _CALL.fullmatch(text):
        text = " ".join(call.groups())
    if not re.fullmatch(r"[a-z<](?:.*[^_-])?", text):
        return None
    if re.search(r"(?<![a-z])[uvw][\s_.-]+[uvw](?![a-z])|<\s*-|[a-z']\s*-\s*[uvw]'", text):
        return None  # U_w is no product, u-v neither, and a sign is never dropped
    key = key_of(text)
    if name := _value(key) or _normal_stress(_inner(_RMS, key), "rms"):
        return name
    if re.fullmatch(_UNCERTAINTY, key):
        return Name(ALL, "uncertainty")
    if name := _inner(_UNCERTAIN, key):
        spread = name.quantity.startswith("U") and re.search(_STD, key)
        return Name(name.quantity, "uncertainty", _SPREAD if spread and "err" not in key else "")
    return None
