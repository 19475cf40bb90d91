"""From Hydra's configuration to plain settings, and from those to objects."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eddylearn.experiments.config.plugins import register_plugins
from eddylearn.forward.errors import EddylearnError, InputError, require_choice, require_integer
from eddylearn.forward.support.options import CASES, check_options

CONFIG_MODULE = "eddylearn.conf"
SETTINGS_FILE = "settings.yaml"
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
    if "learner" in settings:
        settings["learner_name"] = hydra.runtime.choices.learner
    return settings


def flow_settings(case: Settings) -> dict[str, Settings]:
    """Each flow's settings by its label: one, unless the case is joint."""
    require_choice("case.name", case.get("name"), [*CASES, "joint"])
    if case["name"] != "joint":
        return {case["name"]: case}
    flows = {label: flow for label, flow in case["flows"].items() if flow is not None}
    require_integer("The number of case.flows", len(flows), 1)
    for label, flow in flows.items():
        if not str(label).isidentifier():
            raise InputError("A flow's label names a folder.", "a plain word", label, "rename it")
        require_choice(
            f"case.flows.{label}.name",
            flow.get("name") if isinstance(flow, Mapping) else flow,
            CASES,
        )
    return flows


def require_outside(folder: Path, case: object) -> None:
    if folder.resolve().is_relative_to(Path(str(case)).expanduser().resolve()):
        remedy = "run from another folder, or set hydra.run.dir to one outside the case"
        subject, expected = "A case's folder is never written to.", f"a run outside {case}"
        raise InputError(subject, expected, str(folder.resolve()), remedy)


def checked(settings: Settings) -> Settings:
    """Refuse any value that can be seen to be wrong without loading the numerical libraries."""
    require_choice("resume", settings["resume"], (False, True))
    require_choice("bands", settings["bands"], (None, False, True))
    for flow in flow_settings(settings["case"]).values():
        check_options(flow["name"], flow)
    for group in ("forward", "executor", "network"):
        check_options(group, settings.get(group, {}))
    if "learner" in settings:
        require_integer("steps", settings["steps"], 0)
        require_integer("seed", settings["seed"], 0, 2**32 - 1)
        check_options("network.relative", settings["network"].get("relative", {}))
        if str(settings["learner"].get("_target_")).startswith(
            "eddylearn."
        ):  # plugins have their own rules
            check_options("learner", settings["learner"])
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
