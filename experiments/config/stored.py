"""A run's `settings.yaml` as the defaults of another command.

The file may be someone else's. So its values stay text, and what could run code is never taken
from it: the learner's class comes from this installation, and the executor from this command.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore

from eddylearn.experiments.config.registry import GROUPS, defaults, schema_of
from eddylearn.experiments.config.settings import SETTINGS_FILE, Settings, flatten, without
from eddylearn.forward.errors import InputError
from eddylearn.forward.support.archive import unreadable
from eddylearn.forward.support.trust import refusing_code

INPUTS_FILE = "inputs.json"
_OPTION = "_stored"
_TUNED_OPTIONS = ("duct", "hill", "openfoam", "jax")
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


def _chosen(group: str, section: Settings) -> str:
    """By its own name where possible, so that another learner gets its tuning for it."""
    name = section.get("name")
    return f"{group}={name}" if name in _TUNED_OPTIONS else _offered(group, section)


def repetition(command: str, path: Path, given: Mapping[str, str]) -> list[str]:
    """Overrides for all that the file at `path` holds, but for the groups that `given` changes."""
    stored = with_defaults(read_settings(path))
    if (written_by := "train" if "learner" in stored else "predict") != command:
        remedy = f"give it to eddylearn {written_by}"
        raise InputError(f"{path} does not fit.", f"settings of {command}", written_by, remedy)
    for preset in sorted({"experiment", "tuning"} & given.keys()):
        remedy = "leave one of the two out"
        raise InputError(f"{path} holds every setting.", "no preset", f"{preset}=", remedy)
    if "forward" in stored:
        stored["forward"] = without(stored["forward"], "source")  # C++ that would be compiled
    kept = [group for group in ("case", "network", "forward") if group in stored.keys() - given]
    overrides = [_chosen(group, stored[group]) for group in kept]
    # These come last, after any tuning.
    values = without(stored, *GROUPS, "learner_name", "resume")
    values |= {group: stored[group] for group in kept}
    name = str(stored.get("learner_name"))
    if "learner" in stored and given.get("learner", name) == name:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise unreadable(path, f"the learner {name!r}")
        overrides += [f"learner={name}"] * ("learner" not in given)
        values["learner"] = without(stored["learner"], "_target_")
    return [*overrides, "+" + _offered("repeat", values, "_global_")]


def guard(path: Path | None, given: Mapping[str, str]) -> AbstractContextManager[None]:
    """A context that refuses code, unless the user has named all the observations themselves."""
    if path is None or "case" in given:
        return nullcontext()
    named = {key.lstrip("+") for key in given}
    stored = [
        key.partition(".observations")[0] + ".observations"
        for key, value in flatten(read_settings(path)["case"], "case.")
        if value and "observations" in key.split(".")
    ]
    return nullcontext() if named.issuperset(stored) else refusing_code()


def is_settings_file(argument: str) -> bool:
    return argument.endswith(".yaml") and ("=" not in argument or Path(argument).is_file())
