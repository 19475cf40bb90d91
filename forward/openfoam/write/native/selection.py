"""Make a case select the native model, by small edits that keep the rest of each file."""

import re
from pathlib import Path

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.dictionary import parse_dictionary, read_dictionary
from eddylearn.forward.openfoam.read.entries import Dictionary
from eddylearn.forward.openfoam.read.files import locate, read_bytes
from eddylearn.forward.openfoam.write.native.library import LIBRARY_ENTRY, MODEL

COMMENT_OR_STRING = rb'//[^\n]*|/\*.*?\*/|"(?:[^"\\]|\\.)*"'
_FILE = "turbulenceProperties"
FOUNDATION_FILE = "momentumTransport"
OLDEST_FILE = "RASProperties"


def replace_file(path: Path, text: bytes) -> None:
    if existing := locate(path):
        existing.unlink()
    path.write_bytes(text)


def _read(case: Path, path: Path) -> Dictionary:
    """Whatever the file includes in vain, since only a few of its entries matter here."""
    return parse_dictionary(read_bytes(path), path, case, lenient=True)


def control_of(case: Path) -> Dictionary:
    return _read(case, case / "system" / "controlDict")


def substitute(path: Path, key: str, value: str, old: bytes = rb"[^;{}]*") -> bool:
    """Give the entry `key` this value, if the file spells it exactly once, with the `old` value."""
    text = read_bytes(path)
    pattern = rb"%b|(?P<key>(?<![^\s;{}])%b\b\s*)%b;" % (
        COMMENT_OR_STRING,
        re.escape(key.encode("latin-1")),
        old,
    )
    found = [match for match in re.finditer(pattern, text, re.S) if match["key"]]
    if len(found) == 1:
        start = found[0].end("key")
        gap = b"" if text[start - 1 : start].isspace() else b" "
        replace_file(
            path, text[:start] + gap + f"{value};".encode("latin-1") + text[found[0].end() :]
        )
    return len(found) == 1


def set_entry(case: Path, path: Path, keys: tuple[str, ...], value: str) -> None:
    """In place if that works, and else at the file's end, where it overrides what came before."""

    def holds() -> bool:
        scope = _read(case, path)
        for key in keys[:-1]:
            scope = scope.child(key)
        return (
            keys[-1] in scope
            and scope.entry(keys[-1]).text.split() == value.encode("latin-1").split()
        )

    original = read_bytes(path)
    if not (substitute(path, keys[-1], value) and holds()):
        entry = f"{keys[-1]} {value};"
        for key in reversed(keys[:-1]):
            entry = f"{key} {{ {entry} }}"
        replace_file(path, original + f"\n{entry}\n".encode("latin-1"))


def turbulence_file(case: Path) -> Path:
    """The first that names a RAS model, or else the first that is there."""
    paths = [case / "constant" / name for name in (_FILE, FOUNDATION_FILE, OLDEST_FILE)]
    present = [path for path in paths if locate(path)] or paths
    return next((path for path in present if _names_a_model(case, path)), present[0])


def _names_a_model(case: Path, path: Path) -> bool:
    key = "RASModel" if path.name == OLDEST_FILE else "RAS"
    return bool(locate(path)) and key in read_dictionary(path, case)


def _ras_section(case: Path, path: Path) -> Dictionary:
    properties = read_dictionary(path, case)
    if path.name == OLDEST_FILE:
        return properties
    if (found := properties.word("simulationType", "RAS")) != "RAS":
        raise properties.error("simulationType", "RAS", found, "set up a RANS case")
    return properties.section("RAS")


def selected_model(case: Path) -> str:
    ras = _ras_section(case, turbulence_file(case))
    if not ras.switch("turbulence", True):
        raise ras.error("turbulence", "on", "off")
    return ras.word("model" if "model" in ras else "RASModel")


def select_model(case: Path) -> None:
    """In the file of either fork, since a case may have both."""
    for path in (case / "constant" / name for name in (_FILE, FOUNDATION_FILE)):
        if _names_a_model(case, path):
            ras = read_dictionary(path, case).section("RAS")
            for key in (key for key in ("model", "RASModel") if key in ras):
                set_entry(case, path, ("RAS", key), MODEL)
    schemes = case / "system" / "fvSchemes"
    if "wallDist" not in read_dictionary(schemes, case):
        set_entry(case, schemes, ("wallDist", "method"), "meshWave")


def load_library(case: Path) -> None:
    """Beside the libraries that the case loads already."""
    path = case / "system" / "controlDict"
    control = control_of(case)
    names = control.words("libs") if "libs" in control else []
    if any('"' in name or "\\" in name for name in names):
        raise InputError(f"libs in {path} cannot be kept.", "file names", str(names), "correct it")
    kept = [name if re.fullmatch(r"\w+", name) else f'"{name}"' for name in names]
    set_entry(case, path, ("libs",), f"({' '.join([*kept, LIBRARY_ENTRY])})")
