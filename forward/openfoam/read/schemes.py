"""Read `fvSchemes`, noting each scheme that the solver replaces by a near one."""

from eddylearn.forward.openfoam.read.dictionary import Dictionary, Entry
from eddylearn.forward.rans.flow import Scheme, SchemeName

_EXACT: tuple[SchemeName, ...] = ("upwind", "linear", "linearUpwind", "LUST", "limitedLinear")
_LIMITED = ("limitedCubic", "vanLeer", "vanAlbada", "MUSCL", "Minmod", "SuperBee", "Gamma", "SFCD")
_NEAR: dict[str, SchemeName] = {
    "linearUpwindV": "linearUpwind",
    "limitedLinearV": "limitedLinear",
    "QUICK": "LUST",
    "QUICKV": "LUST",
    "cubic": "linear",
    "midPoint": "linear",
    **{name + suffix: "limitedLinear" for name in _LIMITED for suffix in ("", "V")},
}
_FIXED_CHOICES = {
    "ddtSchemes": "steadyState",
    "gradSchemes": "Gauss linear",
    "laplacianSchemes": "Gauss linear corrected",
    "interpolationSchemes": "linear",
    "snGradSchemes": "corrected",
}


def _words(section: Dictionary, key: str) -> list[str]:
    entry = section.find(key)
    if not isinstance(entry, Entry) or entry.obstacle:
        section.value(key)  # raises the error that says which
    assert isinstance(entry, Entry)
    return entry.text.decode("latin-1").split()


def _convection(section: Dictionary, field: str, notes: list[str]) -> Scheme:
    key = f"div(phi,{field})"
    words = _words(section, key if key in section or "default" not in section else "default")
    name, *arguments = [word for word in words if word not in ("bounded", "Gauss")] or [""]
    scheme = next((exact for exact in _EXACT if exact == name), None) or _NEAR.get(name)
    if scheme is None:
        expected = "Gauss with one of " + ", ".join([*_EXACT, *_NEAR])
        raise section.error(key, expected, " ".join(words), "use a supported scheme")
    if scheme != name:
        notes.append(f"{key}: {name} is replaced by {scheme}.")
    if not name.startswith("limitedLinear"):
        return Scheme(scheme)
    try:
        return Scheme(scheme, float(arguments[0]))
    except (IndexError, ValueError):
        raise section.error(key, f"{name} and a number", " ".join(words)) from None


def read_schemes(schemes: Dictionary, fields: list[str], notes: list[str]) -> dict[str, Scheme]:
    """The convection scheme of each of `fields`."""
    for name, ours in _FIXED_CHOICES.items():
        for key in schemes.section(name) if name in schemes else ():
            theirs = " ".join(_words(schemes.section(name), key))
            if theirs not in (ours, "none"):
                notes.append(f"{name}/{key}: {theirs} is replaced by {ours}.")
    return {field: _convection(schemes.section("divSchemes"), field, notes) for field in fields}
