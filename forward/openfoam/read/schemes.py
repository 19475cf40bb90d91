"""Read `fvSchemes`, noting each scheme that the solver replaces by a near one."""

import re
from collections.abc import Collection, Mapping, Sequence

from eddylearn.forward.openfoam.read.entries import Dictionary
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.rans.flow import Scheme, SchemeName

EXACT: tuple[SchemeName, ...] = ("upwind", "linear", "linearUpwind", "LUST", "limitedLinear")
_LIMITED = [
    "limitedCubic",
    "vanLeer",
    "vanAlbada",
    "MUSCL",
    "Minmod",
    "SuperBee",
    "Gamma",
    "SFCD",
    "UMIST",
    "OSPRE",
]
NEAR: dict[str, SchemeName] = {
    "linearUpwindV": "linearUpwind",
    "limitedLinearV": "limitedLinear",
    "QUICK": "LUST",
    "QUICKV": "LUST",
    **dict.fromkeys(("cubic", "midPoint", "filteredLinear", "filteredLinear2V"), "linear"),
    **{name + suffix: "limitedLinear" for name in _LIMITED for suffix in ("", "V")},
}
FIXED_CHOICES = {
    "ddtSchemes": "steadyState",
    "gradSchemes": "Gauss linear",
    "laplacianSchemes": "Gauss linear corrected",
    "interpolationSchemes": "linear",
    "snGradSchemes": "corrected",
}
_UNLIMITED = re.compile(r"limited (corrected )?1(\.0*)?$")  # the same as corrected


def _words(section: Dictionary, key: str) -> list[str]:
    return section.entry(key).text.decode("latin-1").split()


def _has_default(section: Dictionary) -> bool:
    return "default" in section and _words(section, "default") != ["none"]


def _convection(section: Dictionary, key: str, findings: Findings) -> Scheme:
    words = _words(section, key if key in section or "default" not in section else "default")
    name, *arguments = [word for word in words if word not in ("bounded", "Gauss")] or [""]
    scheme = next((exact for exact in EXACT if exact == name), None) or NEAR.get(name)
    if scheme is None:
        expected = "Gauss with one of " + ", ".join([*EXACT, *NEAR])
        raise section.error(key, expected, " ".join(words), "use a supported scheme")
    if scheme != name:
        findings.note(f"{key}: {name} is replaced by {scheme}.")
    if not name.startswith("limitedLinear"):
        return Scheme(scheme)
    if not arguments or not re.fullmatch(r"0?\.\d+|[01]\.?0*", arguments[0]):
        raise section.error(key, f"{name} and a number from 0 to 1", " ".join(words))
    return Scheme(scheme, float(arguments[0]))


def _note_replaced(section: Dictionary, keys: Sequence[str], ours: str, findings: Findings) -> None:
    places: dict[str, list[str]] = {}
    for key in keys:
        entry = section.entries[key]
        plain = not isinstance(entry, Dictionary) and not entry.obstacle
        theirs = " ".join(_words(section, key)) if plain else "what stands there"
        if _UNLIMITED.sub("corrected", theirs) not in (ours, "none"):
            places.setdefault(theirs, []).append(key)
    for theirs, named in places.items():
        findings.note(f"{section.label(', '.join(named))}: {theirs} is replaced by {ours}.")


def read_schemes(
    file: Dictionary,
    fields: Mapping[str, Sequence[str]],
    findings: Findings,
    added: Collection[str] = (),
) -> dict[str, Scheme]:
    """The convection scheme of each field, or else that of the first of its stand-ins with one.

    The case need not have one for the fields that another model has `added` to it.
    """
    for name, ours in FIXED_CHOICES.items():
        if name in file:
            _note_replaced(file.section(name), list(file.section(name)), ours, findings)
    if "wallDist" in file and "method" in (distance := file.section("wallDist")):
        _note_replaced(distance, ["method"], "meshWave", findings)
        distance.ignore("method", "nRequired", "updateInterval")
        distance.ignore(*(key for key in distance if key.endswith("Coeffs")))
        findings.note_unused(distance)
    section = file.section("divSchemes")
    stresses = [key for key in section if re.match(r"div\((\(nu|dev)", key)]
    _note_replaced(section, stresses, "Gauss linear", findings)
    schemes = {}
    for field, stand_ins in fields.items():
        keys = [f"div(phi,{name})" for name in (field, *stand_ins)]
        with findings.step():
            key = next((key for key in keys if key in section), keys[0])
            if field in added and key not in section and not _has_default(section):
                findings.note(f"{key} is not given, and is taken to be upwind.")
                schemes[field] = Scheme("upwind")
                continue
            schemes[field] = _convection(section, key, findings)
    return schemes
