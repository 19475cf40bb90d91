"""Every schema: finding them, offering them to Hydra, and checking a group against its own."""

from collections.abc import Mapping
from typing import Any

from hydra.core.config_store import ConfigStore

from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.support.options import REQUIRED, Options, options_in

GROUPS = ("case", "network", "learner", "forward", "executor")
_NAMED = ("case", "forward", "executor")  # groups whose settings say which option they are


def schemas() -> dict[str, dict[str, type[Options]]]:
    """group -> option -> schema. The commands' own settings are in the group ""."""
    return options_in(
        "eddylearn.forward.settings",
        "eddylearn.learners.settings",
        "eddylearn.experiments.config.schema",
    )


def _plain(value: Any) -> Any:
    if isinstance(value, Options):
        value = vars(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return "???" if value is REQUIRED else value


def defaults(schema: type[Options]) -> dict[str, Any]:
    """As plain containers, with Hydra's ??? for a setting that has none."""
    return {name: _plain(declared.default) for name, declared in schema.settings().items()}


def register_schemas() -> None:
    for group, options in schemas().items():
        for name, schema in options.items():
            node = ({"name": name} if group in _NAMED else {}) | defaults(schema)
            place = f"schema/{group}".rstrip("/")
            ConfigStore.instance().store(name, node, group=place, provider="eddylearn")


def schema_of(group: str, section: Mapping[str, Any]) -> type[Options] | None:
    """The schema that a group's settings follow. None for a learner or family without one."""
    options = schemas()[group]
    if not group:
        return options["train" if "learner" in section else "predict"]
    if group == "learner":
        package, _, name = str(section.get("_target_")).rpartition(".")[0].rpartition(".")
        return options.get(name) if package == "eddylearn.learners" else None
    if group in _NAMED:
        require_choice(f"{group}.name", section.get("name"), options)
        return options[section["name"]]
    if "family" in section:
        return options.get(str(section["family"]))
    return min(options.values(), key=lambda schema: len(schema.settings().keys() ^ section.keys()))


def check_section(group: str, section: object, prefix: str | None = None) -> None:
    """Refuse unknown settings, missing ones, and values out of range."""
    prefix = prefix or group
    if not isinstance(section, Mapping):
        raise InputError(f"{prefix} is not valid.", "settings", repr(section), f"choose a {group}")
    if schema := schema_of(group, section):
        own = {key: value for key, value in section.items() if key not in ("name", "_target_")}
        _require_keys(schema, own, prefix)
        schema.check(own, prefix)


def _require_keys(schema: type[Options], values: Mapping[str, Any], prefix: str) -> None:
    known = schema.settings()
    if unknown := [f"{prefix}.{key}" for key in values if key not in known]:
        expected = "settings among " + ", ".join(known)
        subject = f"The settings of {prefix} do not fit."
        raise InputError(subject, expected, ", ".join(unknown), "correct them")
    for name, declared in known.items():
        key = f"{prefix}.{name}"
        if declared.default is REQUIRED and name not in values:
            raise InputError("A setting is missing.", key, "no value", f"add {key}=...")
        if declared.section and isinstance(values.get(name), Mapping):
            _require_keys(declared.section, values[name], key)
