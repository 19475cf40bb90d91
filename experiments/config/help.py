"""The settings in words, for `--help`."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf

from eddylearn.experiments.config.registry import GROUPS, schema_of, schemas
from eddylearn.forward.support.options import Options, Setting


def shown(value: object) -> str:
    """As it would be typed."""
    return value if isinstance(value, str) else json.dumps(value).replace('"', "")


def described(
    schema: type[Options] | None, values: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any, Setting | None]]:
    """Each setting's whole key, its value, and its declaration if it has one."""
    for name, value in values.items():
        declared = schema.settings().get(name) if schema else None
        if isinstance(value, Mapping) and value:
            yield f"{prefix}{name}", {}, declared
            yield from described(declared.section if declared else None, value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value, declared


def _lines(schema: type[Options] | None, values: Mapping[str, Any], indent: int) -> Iterator[str]:
    for key, value, declared in described(schema, values):
        *parents, name = key.split(".")
        line = f"{'  ' * (indent + len(parents))}{name}: {'' if value == {} else shown(value)}"
        if declared:
            allowed = f" ({declared.allowed})" if declared.allowed and value != {} else ""
            line = f"{line:<32}  # {declared.help}{allowed}"
        yield line.rstrip()


def _help(command: str, *, _root_: DictConfig) -> str:
    config = OmegaConf.masked_copy(_root_, [str(key) for key in _root_ if key != "hydra"])
    settings: Any = OmegaConf.to_container(config)
    groups = [group for group in GROUPS if group in settings]
    loader = GlobalHydra.instance().config_loader()
    lines = ["Choices:"]
    for group in [*groups, *["experiment"] * (command == "train")]:
        names = [
            name for name in loader.get_group_options(group) if not name.startswith(("for_", "_"))
        ]
        lines.append(f"  {group}: {', '.join(names)}")
    lines += ["", "Settings, for the choices given:"]
    loose = {key: value for key, value in settings.items() if key not in groups}
    lines += _lines(schemas()[""][command], loose, 1)
    for group in groups:
        lines += [f"  {group}:", *_lines(schema_of(group, settings[group]), settings[group], 2)]
    return "\n".join(lines).replace("$", "$$")  # Hydra reads the result as a template


def register_help() -> None:
    OmegaConf.register_new_resolver("eddylearn_help", _help, replace=True)
