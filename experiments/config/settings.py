"""From Hydra's configuration to plain settings, and from those to objects."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra.conf import HydraConf
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eddylearn.experiments.config.plugins import register_plugins
from eddylearn.experiments.config.registry import GROUPS, check_section, schemas
from eddylearn.experiments.config.schema.case_joint import JointFlowSettings
from eddylearn.forward.errors import EddylearnError, InputError, require_choice, require_integer

CONFIG_MODULE = "eddylearn.conf"
SETTINGS_FILE = "settings.yaml"
Settings = dict[str, Any]


def flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def resolve(config: DictConfig, hydra: HydraConf | DictConfig) -> Settings:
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
        settings["learner_name"] = hydra.runtime.choices["learner"]
    return settings


def flow_settings(case: Settings) -> dict[str, Settings]:
    """Each flow's settings by its label: one, unless the case is joint."""
    single = [name for name in schemas()["case"] if name != "joint"]
    require_choice("case.name", case.get("name"), [*single, "joint"])
    if case["name"] != "joint":
        return {case["name"]: case}
    schemas()["case"]["joint"].check(case)
    flows = {label: flow for label, flow in case["flows"].items() if flow is not None}
    require_integer("The number of case.flows", len(flows), 1)
    for label, flow in flows.items():
        if not str(label).isidentifier():
            raise InputError("A flow's label names a folder.", "a plain word", label, "rename it")
        require_choice(
            f"case.flows.{label}.name",
            flow.get("name") if isinstance(flow, Mapping) else flow,
            single,
        )
    return flows


def require_outside(folder: Path, case: object) -> None:
    if folder.resolve().is_relative_to(Path(str(case)).expanduser().resolve()):
        remedy = "run from another folder, or set hydra.run.dir to one outside the case"
        subject = "A case's folder is never written to."
        raise InputError(subject, f"a run outside {case}", str(folder.resolve()), remedy)


def checked(settings: Settings) -> Settings:
    """Refuse any value that can be seen to be wrong without loading the numerical libraries."""
    schemas()[""]["train" if "learner" in settings else "predict"].check(settings)
    for group in GROUPS:
        if group == "case":
            _check_case(settings["case"])
        elif group in settings:
            check_section(group, settings[group])
    return settings


def _check_case(case: Settings) -> None:
    flows = flow_settings(case)
    joint = case["name"] == "joint"
    if joint:
        check_section("case", case)
    for label, flow in flows.items():
        prefix = f"case.flows.{label}" if joint else "case"
        JointFlowSettings.check(flow, prefix)
        check_section("case", own_settings(flow) | {"name": flow["name"]}, prefix)


def own_settings(flow: Settings) -> Settings:
    """A flow's settings, less its name and its place in a joint case."""
    return without(flow, "name", *JointFlowSettings.settings())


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
