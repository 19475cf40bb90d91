"""Copy a user's case for an export. It is not read as a flow, so it may be of any size or kind."""

import re
import shutil
from pathlib import Path

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.times import time_folders
from eddylearn.forward.openfoam.write.native.library import MODEL
from eddylearn.forward.openfoam.write.native.selection import control_of, set_entry

_OUTPUT = re.compile(rf"postProcessing|dynamicCode|VTK|{MODEL}|log(\..*)?|\.git")


def _homes(case: Path) -> list[Path]:
    """The folders that may hold times."""
    return [case, *(path for path in case.glob("processor*") if path.is_dir())]


def _times(case: Path) -> list[float]:
    return sorted({float(time.name) for home in _homes(case) for time in time_folders(home)})


def start_time(case: Path) -> float:
    control = control_of(case)
    times = _times(case) or [0.0]
    start = {"firstTime": times[0], "latestTime": times[-1]}
    rule = control.word("startFrom", "latestTime")
    return start[rule] if rule in start else control.number("startTime")


def start_folders(case: Path) -> list[Path]:
    """Where the solver will look for its first fields, once the case is copied."""
    start = start_time(case)
    found = [time for home in _homes(case) for time in time_folders(home)]
    return [time for time in found if float(time.name) == start] or [case / "0.orig"]


def copy_case(case: Path, target: Path) -> list[str]:
    """Without its results, which could be taken for the new model's. Returns notes.

    Links are followed, so that no edit of the copy can reach the original.
    """
    start = start_time(case)
    first = min([*_times(case), start])
    homes = _homes(case)

    def left_out(folder: str, names: list[str]) -> list[str]:
        if Path(folder) not in homes:
            return []
        times = [t.name for t in time_folders(Path(folder)) if float(t.name) not in (first, start)]
        return [*times, *filter(_OUTPUT.fullmatch, names)]

    try:
        shutil.copytree(
            case,
            target,
            ignore=left_out,
            copy_function=_copy_file,
            ignore_dangling_symlinks=True,
            dirs_exist_ok=True,
        )
    except OSError as error:
        remedy = "check its permissions and links, and the free space"
        raise InputError(
            f"{case} cannot be copied.", "readable files", str(error)[:300], remedy
        ) from error
    finally:
        for folder in [target, *filter(Path.is_dir, target.rglob("*"))]:
            folder.chmod(folder.stat().st_mode | 0o700)  # the original may be read-only
    notes = []
    if start == 0 and not _times(target) and (target / "0.orig").is_dir():
        shutil.copytree(target / "0.orig", target / "0")
    if (target / "README.md").exists():
        (target / "README.md").rename(target / "README.case.md")
    path = target / "system" / "controlDict"
    end = control_of(target).number("endTime")
    if start >= end > first:
        set_entry(target, path, ("endTime",), f"{start + end - first:.12g}")
        notes.append(f"The case had ended; endTime is now {start + end - first:.12g}.")
    return notes


def _copy_file(source: str, target: str) -> None:
    shutil.copy(source, target)
    Path(target).chmod(Path(target).stat().st_mode | 0o600)
