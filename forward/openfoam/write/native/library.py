"""The library's source. It is the same for every closure, so nothing of a user's becomes code."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path

MODEL = "learnedRAS"
LIBRARY = f"lib{MODEL}.so"
LIBRARY_ENTRY = f'"$FOAM_CASE/{MODEL}/{LIBRARY}"'  # in the `libs` of a controlDict
SOURCE = Path(str(files(__package__))) / MODEL


def source_files(folder: Path = SOURCE) -> list[Path]:
    """Relative to `folder`, and without anything that a build leaves there."""
    found = [*folder.rglob("*.[CH]"), folder / "Make" / "files", folder / "Make" / "options"]
    relative = (path.relative_to(folder) for path in found)
    return sorted(path for path in relative if "lnInclude" not in path.parts)


def copy_source(folder: Path) -> None:
    for name in source_files():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes((SOURCE / name).read_bytes())


@cache
def implemented(kind: str) -> tuple[str, ...]:
    """The names in the library's own table of `closure` families or `transport` models."""
    return tuple(re.findall(r'\{"(\w+)", make<', (SOURCE / kind / f"{kind}.C").read_text()))
