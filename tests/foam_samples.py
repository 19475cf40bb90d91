"""Made-up OpenFOAM cases. Each is `plain`, a channel of 120 cells, with one change.

A sample's folder holds only what differs from plain's input, and its own stored solutions, which
are those of OpenFOAM v1912.
"""

import shutil
from pathlib import Path

SAMPLES = Path(__file__).parent / "forward" / "openfoam" / "samples"


def sample(name, folder, files=None):
    """A copy in `folder`. `files` maps a path to its new text, to (old, new), or to None."""
    case = folder / name
    for part in ("0", "constant", "system"):
        shutil.copytree(SAMPLES / "plain" / part, case / part)
    shutil.copytree(SAMPLES / name, case, dirs_exist_ok=True)
    for relative, change in (files or {}).items():
        path = case / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        if change is None:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        elif isinstance(change, str):
            path.write_text(change)
        else:
            assert change[0] in path.read_text()
            path.write_text(path.read_text().replace(*change))
    return case


def unsolved(folder, files=None):
    """`plain` without its stored solution."""
    return sample("plain", folder, {"600": None, **(files or {})})
