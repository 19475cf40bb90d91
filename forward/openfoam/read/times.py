"""A case's time folders, and which of them OpenFOAM would take its fields and mesh from."""

import re
from pathlib import Path

from eddylearn.forward.openfoam.read.entries import Dictionary
from eddylearn.forward.openfoam.read.files import locate

_TIME = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?", re.ASCII)
_TEMPLATES = ("0.orig", "0.org", "0_orig", "0_org")  # what run scripts copy to 0


def time_of(folder: Path) -> float:
    return float(folder.name) if _TIME.fullmatch(folder.name) else 0.0


def time_folders(case: Path) -> list[Path]:
    """Earliest first."""
    folders = [path for path in case.glob("*") if _TIME.fullmatch(path.name) and path.is_dir()]
    return sorted(folders, key=time_of)


def initial_folders(case: Path) -> list[Path]:
    return [case / name for name in ("0", *_TEMPLATES) if (case / name).is_dir()]


def field_file(folder: Path, name: str) -> Path | None:
    """The Foundation's releases read U.orig where there is no U."""
    return next((path for path in (folder / name, folder / f"{name}.orig") if locate(path)), None)


def first_time(case: Path, control: Dictionary) -> float:
    """The time at which `controlDict` has a run begin."""
    times = [time_of(folder) for folder in time_folders(case)] or [0.0]
    rule = control.word("startFrom", "latestTime")
    if rule == "startTime":
        return control.number("startTime", 0.0)
    if rule not in ("firstTime", "latestTime"):
        raise control.error("startFrom", "startTime, firstTime or latestTime", rule)
    return times[0 if rule == "firstTime" else -1]


def mesh_file(case: Path, name: str, time: float) -> Path:
    """The newest version of a file of the mesh up to `time`. Each file is looked up by itself."""
    folders = [folder for folder in reversed(time_folders(case)) if time_of(folder) <= time]
    files = (folder / "polyMesh" / name for folder in folders)
    return next(filter(locate, files), case / "constant" / "polyMesh" / name)
