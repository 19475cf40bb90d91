"""A run's folder: reading it, and taking it over without losing what is in it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from filelock import FileLock, Timeout

from eddylearn.experiments.config.settings import (
    SETTINGS_FILE,
    Settings,
    flatten,
    flow_settings,
    require_outside,
)
from eddylearn.forward.errors import InputError
from eddylearn.forward.support.archive import require_version, unreadable, write_text

RESULT_VERSION = 1
RESULT, HISTORY, CHECKPOINT = "result.json", "history.jsonl", "checkpoint.npz"
_PRODUCTS = (RESULT, HISTORY, CHECKPOINT, "model.npz", "fields.npz", "fields.vtu", "report.html")


@dataclass(frozen=True)
class Run:
    """The files of a finished training or prediction."""

    folder: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", Path(self.folder))

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def result(self) -> dict[str, Any]:
        path = self.folder / RESULT
        try:
            result = json.loads(path.read_text(encoding="utf-8"))
            version = int(result["format_version"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise unreadable(path, f"{type(error).__name__}: {error}") from error
        require_version(path, version, RESULT_VERSION)
        return result

    @property
    def history(self) -> list[dict[str, Any]]:
        path = self.folder / HISTORY
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    @property
    def fields(self) -> dict[str, np.ndarray]:
        with np.load(self.folder / "fields.npz", allow_pickle=False) as archive:
            return dict(archive)


def _storable(settings: Settings) -> Settings:
    """As they come back from the file. Functions from the Python API are stored by name."""

    def name(value: Any) -> Any:
        return (
            value.tolist()
            if hasattr(value, "tolist")
            else getattr(value, "__qualname__", str(value))
        )

    return json.loads(
        json.dumps({k: v for k, v in settings.items() if k != "resume"}, default=name)
    )


def _require_unchanged(folder: Path, settings: Settings) -> None:
    try:
        before = dict(flatten(yaml.safe_load((folder / SETTINGS_FILE).read_text(encoding="utf-8"))))
    except (OSError, AttributeError, ValueError, yaml.YAMLError) as error:
        raise unreadable(folder / SETTINGS_FILE, type(error).__name__) from error
    now = dict(flatten(settings))
    changed = [key for key in {**before, **now} if before.get(key) != now.get(key)]
    if "steps" in changed and now.get("steps", 0) > before.get("steps", 0):
        changed.remove("steps")
    if changed:
        raise InputError(
            f"The run in {folder} cannot be resumed with other settings.",
            ", ".join(f"{key}={before.get(key)}" for key in changed[:12]),
            ", ".join(f"{key}={now.get(key)}" for key in changed[:12]),
            "repeat its settings (steps may grow), or use another folder",
        )


def _has_work(folder: Path) -> bool:
    return any((folder / name).exists() for name in _PRODUCTS)


@contextmanager
def claim(folder: Path, settings: Settings) -> Iterator[None]:
    """Hold the folder for this run. One that holds results is only ever resumed."""
    for flow in flow_settings(settings["case"]).values():
        if "path" in flow:
            require_outside(folder, flow["path"])
    stored = _storable(settings)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        remedy = "wait for it, or use another folder"
        raise InputError(
            f"{folder} is in use.", "a free folder", "another run at work in it", remedy
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written.", "a writable folder", str(error), "use another"
        ) from error
    with held:
        if _has_work(folder):
            if not settings["resume"]:
                remedy = "add resume=true to continue it, or use another folder"
                raise InputError(f"{folder} is taken.", "a new folder", "an existing run", remedy)
            _require_unchanged(folder, stored)
        write_text(folder / SETTINGS_FILE, yaml.safe_dump(stored, sort_keys=False))
        yield
