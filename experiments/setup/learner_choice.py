"""Build the chosen learner, and refuse one that the problem cannot serve."""

import pkgutil
import sys
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import yaml

from eddylearn.experiments.config.settings import Settings, without
from eddylearn.forward.errors import InputError, construct
from eddylearn.learners.base import Learner, unmet


def import_object(subject: str, name: str, folders: Sequence[str] = ()) -> Any:
    """`package.module.attribute`, from what is installed or else from `folders`."""
    sys.path += [folder for folder in folders if folder not in sys.path]
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        remedy = "install its package, or put its file beside the YAML that names it"
        raise InputError(f"{subject} cannot be imported.", name, repr(error), remedy) from error


def build_learner(settings: Settings, folders: Sequence[str] = ()) -> Learner:
    if "_target_" not in settings:
        remedy = "add _target_: module.Class to its YAML"
        raise InputError("The learner names no class.", "_target_", "none", remedy)
    factory = import_object("The learner", settings["_target_"], folders)
    learner = construct("learner", factory, without(settings, "_target_"))
    if not isinstance(learner, Learner):
        expected = "init(problem, key) and step(problem, state)"
        raise InputError(
            "That is not a learner.", expected, settings["_target_"], "add the methods"
        )
    return learner


def builtin_learners() -> dict[str, type]:
    configs = sorted((files("eddylearn.conf") / "learner").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".yaml"): pkgutil.resolve_name(
            yaml.safe_load(file.read_text())["_target_"]
        )
        for file in configs
        if file.name.endswith(".yaml")
    }


def require_capabilities(learner: Learner, available: set[object]) -> None:
    if lacking := unmet(learner, available):
        usable = [name for name, other in builtin_learners().items() if not unmet(other, available)]
        raise InputError(
            f"{type(learner).__name__} cannot run on this problem.",
            " and ".join(lacking),
            "a problem without",
            "use one of the learners " + ", ".join(usable),
        )
