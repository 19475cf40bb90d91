"""Writing and adjusting overrides in Hydra's grammar."""

from collections.abc import Mapping, Sequence

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from eddylearn.experiments.config.stored import escaped
from eddylearn.experiments.config.stored import training_case as training_case

_PATH_KEYS = (
    "model",
    "start_from",
    "case.path",
    "case.observations",
    "hydra.run.dir",
    "hydra.sweep.dir",
)


def quoted(text: object) -> str:
    """As a value that Hydra takes for plain text."""
    return QuotedString(escaped(str(text)), Quote.single).with_quotes()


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
