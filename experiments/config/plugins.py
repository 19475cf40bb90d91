"""Learners from other packages, through the entry-point group `eddylearn.learners`."""

import dataclasses
import re
from collections.abc import Sequence
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from hydra.core.config_store import ConfigStore

from eddylearn.forward.errors import EddylearnError

GROUP = "eddylearn.learners"


def _defaults(entry: EntryPoint) -> dict[str, Any]:
    try:
        learner = entry.load()
    except Exception as error:  # whatever the plugin's import raises
        raise EddylearnError(
            f"The plugin learner {entry.name} ({entry.value}) failed to load: {error!r}\n"
            "  Reinstall or update the package that provides it."
        ) from error
    fields = dataclasses.fields(learner) if dataclasses.is_dataclass(learner) else ()
    missing = dataclasses.MISSING
    return {
        field.name: "???" if field.default is missing else field.default
        for field in fields
        if field.init and field.default_factory is missing
    }


def register_plugins(arguments: Sequence[str]) -> None:
    """Offer each plugin as `learner=NAME`. Only those that the arguments name are imported."""
    named = set(re.findall(r"[\w-]+", " ".join(arguments)))
    for entry in entry_points(group=GROUP):
        settings = _defaults(entry) if entry.name in named else {}
        node = {"_target_": f"{entry.module}.{entry.attr}", **settings}
        ConfigStore.instance().store(entry.name, node, group="learner", provider=entry.module)
