"""Writing and adjusting overrides in Hydra's grammar."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from eddylearn.experiments.config.settings import SETTINGS_FILE, flatten

_PATH_KEYS = ("model", "case.path", "case.observations", "hydra.run.dir", "hydra.sweep.dir")


def quoted(text: object) -> str:
    """As a value that Hydra takes for plain text."""
    return QuotedString(str(text).replace("${", r"\${"), Quote.single).with_quotes()


def written(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(written, value)) + "]"
    return (
        "null" if value is None else str(value) if isinstance(value, int | float) else quoted(value)
    )


def given(arguments: Sequence[str]) -> dict[str, str]:
    """The text after each key, without its quotes."""
    pairs = (argument.partition("=") for argument in arguments)
    return {
        key: text[1:-1] if text[:1] == text[-1:] in ("'", '"') else text for key, _, text in pairs
    }


def protect_path(argument: str, sweeping: bool) -> str:
    """Quote a path that Hydra's grammar would reject or read as something else."""
    key, _, value = argument.partition("=")
    if key not in _PATH_KEYS:
        return argument
    try:
        parsed = OverridesParser.create().parse_override(argument)
        misread = (
            not sweeping if parsed.is_sweep_override() else isinstance(parsed.value(), int | float)
        )
    except HydraException:
        misread = True
    return f"{key}={quoted(value)}" if misread else argument


def training_case(model: str, keys: Sequence[str]) -> list[str]:
    """Overrides for the case that `model` was trained on, unless `keys` choose a case."""
    folder = Path(model) if Path(model).is_dir() else Path(model).parent
    if (
        "case" in keys
        or model in ("", "baseline", "shih")
        or not (folder / SETTINGS_FILE).is_file()
    ):
        return []
    try:
        case = yaml.safe_load((folder / SETTINGS_FILE).read_text(encoding="utf-8"))["case"]
        stored = [(key, value) for key, value in flatten(case, "case.") if key not in keys]
        return [f"case={case['name']}", *(f"++{key}={written(value)}" for key, value in stored)]
    except (yaml.YAMLError, KeyError, TypeError, AttributeError):
        return []  # the model may still be whole, and the case is named in the first line printed
