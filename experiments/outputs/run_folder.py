"""A run's folder: reading it, and taking it over without losing what is in it."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from filelock import FileLock, Timeout
from jaxtyping import Shaped

from eddylearn.experiments.config.settings import (
    SETTINGS_FILE,
    Settings,
    flatten,
    flow_settings,
    require_outside,
    without,
)
from eddylearn.experiments.config.stored import read_settings, with_defaults
from eddylearn.forward.errors import InputError
from eddylearn.forward.support.archive import require_version, unreadable, write_text

RESULT_VERSION = 1
RESULT = "result.json"
HISTORY = "history.jsonl"
CHECKPOINT = "checkpoint.npz"
STATES = "states.npz"
_MODEL = "model.npz"
_FINAL = (RESULT, "report.html", "fields.npz", "fields.vtu", "held_out.csv")
_PRODUCTS = (*_FINAL, HISTORY, CHECKPOINT, _MODEL)

Record = dict[str, Any]  # what JSON holds


@dataclass(frozen=True)
class Run:
    """The files of a finished training or prediction."""

    folder: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", Path(self.folder))

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def result(self) -> Record:
        """The contents of `result.json`."""
        path = self.folder / RESULT
        try:
            result = json.loads(path.read_text(encoding="utf-8"))
            version = int(result["format_version"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise unreadable(path, f"{type(error).__name__}: {error}") from error
        require_version(path, version, RESULT_VERSION)
        return result

    @property
    def history(self) -> list[Record]:
        """One record a step."""
        path = self.folder / HISTORY
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    @property
    def fields(self) -> dict[str, Shaped[np.ndarray, "..."]]:
        """The arrays of `fields.npz`, by cell."""
        with np.load(self.folder / "fields.npz", allow_pickle=False) as archive:
            return dict(archive)

    @property
    def steps_taken(self) -> int:
        return self.result["steps"] if (self.folder / RESULT).exists() else len(self.history)

    def is_finished(self, budget: int = 0) -> bool:
        """False if it was interrupted, ended by a fault that may pass, or can use more steps."""
        if not (self.folder / RESULT).exists():
            return False
        result = self.result
        # The first release did not record the kind of fault.
        if result.get("passing_fault", result["status"] == "diverged"):
            return False
        return result["status"] != "max_steps" or result["steps"] >= budget


def model_digest(model: str | Path) -> str | None:
    """Of the weights in a run's folder or a model's file; None for a model that has a name."""
    path = Path(model) / _MODEL if Path(model).is_dir() else Path(model)
    if not path.is_file():
        return None
    with np.load(path, allow_pickle=False) as archive:
        return hashlib.sha256(archive["weights"].tobytes()).hexdigest()[:16]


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


def changed_settings(folder: Path, settings: Settings) -> dict[str, tuple[object, object]]:
    """The stored and the present value of each setting that makes this another run.

    The budget may grow, and the executor, the validation and the report may change.
    """
    before, now = (
        dict(flatten(without(with_defaults(values), "executor", "resume", "hold_out", "report")))
        for values in (read_settings(folder / SETTINGS_FILE), _storable(settings))
    )
    if now.get("steps", 0) > before.get("steps", 0):
        before["steps"] = now["steps"]
    pairs = {key: (before.get(key), now.get(key)) for key in before | now}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def _require_unchanged(folder: Path, settings: Settings) -> None:
    if changed := list(changed_settings(folder, settings).items())[:12]:
        raise InputError(
            f"The run in {folder} cannot be resumed with other settings.",
            ", ".join(f"{key}={before}" for key, (before, _) in changed),
            ", ".join(f"{key}={now}" for key, (_, now) in changed),
            f"repeat its settings (steps may grow), as with {folder / SETTINGS_FILE} "
            "for the first argument, or use another folder",
        )


def write_settings(folder: Path, settings: Settings) -> None:
    write_text(folder / SETTINGS_FILE, yaml.safe_dump(_storable(settings), sort_keys=False))


def withdraw_results(folder: Path, labels: Iterable[str]) -> None:
    """Before a finished run's model moves on, so that no result describes another model."""
    for place in (folder, *(folder / label for label in labels)):
        for name in _FINAL:
            (place / name).unlink(missing_ok=True)


def _has_work(folder: Path) -> bool:
    return any((folder / name).exists() for name in _PRODUCTS)


@contextmanager
def claim(folder: Path, settings: Settings) -> Iterator[None]:
    """Hold the folder for this run. One that holds results is only ever resumed."""
    for flow in flow_settings(settings["case"]).values():
        if "path" in flow:
            require_outside(folder, flow["path"])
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
            _require_unchanged(folder, settings)
        else:
            write_settings(folder, settings)
        yield
