"""From Hydra's configuration to plain settings, and from those to objects."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eddylearn.experiments.plugins import register_plugins
from eddylearn.forward.errors import EddylearnError, InputError, require_choice, require_integer

CONFIG_MODULE = "eddylearn.conf"
Settings = dict[str, Any]


def flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def resolve(config: DictConfig, hydra: Any) -> Settings:
    """Plain containers, with the chosen learner's name beside its settings."""
    config = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    try:
        if missing := sorted(OmegaConf.missing_keys(config)):
            remedy = f"add {missing[0]}=..."
            raise InputError("A setting is missing.", ", ".join(missing), "no value", remedy)
        settings: Any = OmegaConf.to_container(config, resolve=True)
    except OmegaConfBaseException as error:
        raise EddylearnError(f"The settings cannot be resolved: {error}") from error
    require_choice("resume", settings["resume"], (False, True))
    if "learner" in settings:
        require_integer("steps", settings["steps"], 0)
        require_integer("seed", settings["seed"], 0, 2**32 - 1)
        settings["learner_name"] = hydra.runtime.choices.learner
    return settings


def compose_settings(name: str, overrides: Sequence[str]) -> Settings:
    """Compose `train` or `predict`, leaving any Hydra application of the caller's as it was."""
    register_plugins(overrides)
    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module(CONFIG_MODULE, version_base="1.3"):
            config = compose(name, list(overrides), return_hydra_config=True)
        return resolve(config, config.hydra)
    except HydraException as error:
        raise EddylearnError(str(error).split("Config search path")[0].strip()) from error
    finally:
        GlobalHydra.instance().hydra = theirs


def without(settings: Mapping[str, Any], *keys: str) -> Settings:
    return {key: value for key, value in settings.items() if key not in keys}
