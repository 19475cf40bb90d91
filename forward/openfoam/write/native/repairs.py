"""Edits to a copied case without which OpenFOAM would stop before its first iteration."""

import re
from collections.abc import Iterator
from pathlib import Path

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.read.entries import Dictionary, Entry
from eddylearn.forward.openfoam.read.files import locate, read_bytes
from eddylearn.forward.openfoam.read.times import time_folders
from eddylearn.forward.openfoam.write.native.selection import (
    COMMENT_OR_STRING,
    replace_file,
    substitute,
)

_CALC = rb'#calc\s*"[^"]*"\s*'
_LARGEST_DICTIONARY = 2**20
_INCLUDE = re.compile(
    rb'#includeFunc\s+"?(?P<function>[\w.+-]+)"?(?:\((?:[^()]|\([^()]*\))*\)"?)?'
    rb'|#include\s*"(?P<file>[\w./+-]+)"|%b' % COMMENT_OR_STRING,
    re.S,
)


def drop_absent_includes(case: Path, installation: Path | None) -> list[str]:
    """Comment out what controlDict includes in vain: published cases often lack those files.

    A function object may also come from the `installation`, so without one they are all kept.
    """
    system = case / "system"
    homes = [installation / "etc", Path.home() / ".OpenFOAM"] if installation else []
    provided = {path.name for home in homes for path in home.glob("**/caseDicts/**/*")}
    absent = []

    def kept(match: re.Match[bytes]) -> bytes:
        name = (match["function"] or match["file"] or b"").decode()
        elsewhere = match["function"] and (installation is None or name in provided)
        if not name or elsewhere or locate(system / name):
            return match[0]
        absent.append(name)
        return b"/* absent: %b */" % name.encode()

    text = _INCLUDE.sub(kept, read_bytes(system / "controlDict"))
    if not absent:
        return []
    replace_file(system / "controlDict", text)
    return [f"controlDict includes files that are absent, now left out: {', '.join(absent)}."]


def _values(scope: Dictionary) -> Iterator[tuple[str, Entry]]:
    for key, entry in scope.entries.items():
        yield from _values(entry) if isinstance(entry, Dictionary) else [(key, entry)]


def write_out_formulas(case: Path) -> list[str]:
    """Replace each `#calc` by its value, since OpenFOAM needs wmake to work one out."""
    folders = [case, case / "system", case / "constant", *time_folders(case)]
    files = [path for folder in folders for path in sorted(folder.iterdir()) if path.is_file()]
    notes = []
    for path in files:
        if path.stat().st_size > _LARGEST_DICTIONARY or b"#calc" not in path.read_bytes():
            continue
        try:
            entries = list(_values(read_dictionary(path, case)))
        except InputError:
            entries = []  # a fragment that has meaning only where it is included
        for key, entry in entries:
            if not entry.obstacle and [name for name, _ in entries].count(key) == 1:
                substitute(path, key, entry.text.decode("latin-1").strip(), _CALC)
        left = b"#calc" in re.sub(rb"//[^\n]*", b"", path.read_bytes())
        outcome = "needs wmake; write its value out" if left else "is replaced by its value"
        notes.append(f"#calc in {path.relative_to(case)} {outcome}.")
    return notes
