"""A run's `settings.yaml` as the defaults of another command.

The file may be someone else's. So its values stay text, and what could run code is never taken
from it: the learner's class comes from this installation, and the executor from this command.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore

from eddylearn.experiments.config.registry import GROUPS, defaults, schema_of
from eddylearn.experiments.config.settings import SETTINGS_FILE, Settings, without
from eddylearn.forward.errors import InputError
from eddylearn.forward.support.archive import unreadable

INPUTS_FILE = "inputs.json"
_OPTION = "_stored"
_NAMED_MODELS = ("", "baseline", "shih", "general")


def read_settings(path: Path) -> Settings:
    try:
        settings = yaml.safe_load(path.read_text(encoding="utf-8"))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise unreadable(path, type(error).__name__) from error
    if not isinstance(settings, dict) or "case" not in settings:
        raise unreadable(path, "no case")
    if not all(isinstance(settings.get(group, {}), dict) for group in GROUPS):
        raise unreadable(path, "a group that holds no settings")
    return settings


def with_defaults(settings: Settings) -> Settings:
    """Settings that did not exist when a run was stored have their defaults in it."""
    completed = _completed("", settings)
    for group in GROUPS:
        if group in settings:
            completed[group] = _completed(group, settings[group])
    return completed


def _completed(group: str, section: Mapping[str, Any]) -> Settings:
    schema = schema_of(group, section)
    return dict(section) | without(defaults(schema) if schema else {}, *section)


def escaped(text: str) -> str:
    """So that OmegaConf finds no interpolation in it."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _inert(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _inert(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_inert(item) for item in value]
    return value if isinstance(value, int | float | None) else escaped(str(value))


def _offered(group: str, values: Mapping[str, Any], package: str | None = None) -> str:
    """The override that chooses these values."""
    node = _inert(without(values, "defaults", "hydra"))
    ConfigStore.instance().store(_OPTION, node, group=group, package=package)
    return f"{group}={_OPTION}"


def training_case(model: str, keys: Sequence[str]) -> list[str]:
    """Overrides for the case that `model` was trained on, unless `keys` choose a case."""
    path = Path(model)
    stored = (path.parent if path.is_file() else path) / SETTINGS_FILE
    if "case" in keys or model in _NAMED_MODELS or not stored.is_file():
        return []
    try:
        return [_offered("case", _completed("case", read_settings(stored)["case"]))]
    except InputError as error:
        subject, expected, found, _ = error.args
        raise InputError(subject, expected, found, "name the case with case=") from error


def repetition(path: Path, given: Mapping[str, str]) -> list[str]:
    """Overrides for all that the file at `path` holds, but for the groups that `given` changes."""
    stored = with_defaults(read_settings(path))
    loose = without(stored, *GROUPS, "learner_name", "resume")
    overrides = [
        _offered(group, stored[group])
        for group in ("case", "network", "forward")
        if group in stored and group not in given
    ]
    name = str(stored.get("learner_name"))
    if "learner" in stored and given.get("learner", name) == name:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise unreadable(path, f"the learner {name!r}")
        overrides += [f"learner={name}"] * ("learner" not in given)
        loose["learner"] = without(stored["learner"], "_target_")
    return [*overrides, "+" + _offered("repeat", loose, "_global_")]


def released_defaults(folder: Path, given: Mapping[str, str]) -> list[str]:
    """Overrides under which a run of the first release resumes by the command that started it.

    Some defaults have changed since. The case is left to the command, which may name code.
    """
    path = folder / SETTINGS_FILE
    resuming = given.get("resume", "").lower() == "true"
    if not resuming or not path.is_file() or (folder / INPUTS_FILE).exists():
        return []
    if {"experiment", "tuning"} & given.keys():
        return []
    return repetition(path, {"case": "", "forward": "", "learner": "ienks", **given})
