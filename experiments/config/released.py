"""Commands and runs of the first release go on working, although defaults have changed since."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path

from eddylearn.experiments.config.help import shown
from eddylearn.experiments.config.registry import GROUPS, schemas
from eddylearn.experiments.config.settings import (
    SETTINGS_FILE,
    Settings,
    compose_settings,
    flatten,
    without,
)
from eddylearn.experiments.config.stored import INPUTS_FILE, read_settings, with_defaults

_NETWORKS = {"duct": "5x2", "hill": "rich", "joint": "rich", "openfoam": "rich"}
# These name files or code, so only the command may choose them.
_NEVER_INHERITED = ("name", "_target_", "path", "observations", "flows", "source")


def released_network(given: Mapping[str, str]) -> list[str]:
    """Choose the case's first default, if the command sets something that only that one has."""
    case = given.get("case", "duct")
    keys = [key for key in given if key.startswith("network.")]
    keys += ["network.pretrain"] * (given.get("tuning") == "paper")  # which that preset sets
    if not keys or case not in _NETWORKS or {"network", "experiment"} & given.keys():
        return []
    required = ["case.path=any"] * (case == "openfoam")
    present = compose_settings("train", [f"case={case}", *required])["network"]
    known = {key for key, _ in flatten(present, "network.")} | {f"network.{key}" for key in present}
    tensor_basis = schemas()["network"]["tbnn"].settings()
    wanted = any(key not in known and key.split(".")[1] in tensor_basis for key in keys)
    return [f"network={_NETWORKS[case]}"] * wanted


def began_in_first_release(folder: Path) -> bool:
    """That release wrote no fingerprint, and the first that is written for its run says so."""
    try:
        return json.loads((folder / INPUTS_FILE).read_bytes())["began_in_first_release"] is True
    except FileNotFoundError:
        return (folder / "checkpoint.npz").exists() and (folder / SETTINGS_FILE).exists()
    except (OSError, ValueError, LookupError, TypeError):
        return False  # the check of the fingerprint reports it


def _overlaid(stored: Settings, present: Settings, given: Collection[str], prefix: str) -> Settings:
    """`stored`, but for the keys that were `given`."""
    merged = dict(stored)
    for name, value in present.items():
        key = prefix + name
        if key in given or name in _NEVER_INHERITED:
            merged[name] = value
        elif isinstance(value, Mapping) and isinstance(stored.get(name), Mapping):
            merged[name] = _overlaid(stored[name], dict(value), given, f"{key}.")
    return without(merged, *(name for name in _NEVER_INHERITED if name not in present))


def _groups_left_to_defaults(
    stored: Settings, present: Settings, given: Mapping[str, str]
) -> list[str]:
    """Those in which the command chooses the same option of ours as the stored run did."""
    ours = str(present["learner"].get("_target_")).startswith("eddylearn.")
    same = {
        "network": "network" not in given,
        "learner": ours and present["learner_name"] == stored.get("learner_name"),
        "forward": present["forward"]["name"] == stored.get("forward", {}).get("name"),
        "case": present["case"]["name"] == stored["case"].get("name"),
    }
    for group in ("forward", "case"):  # any other name is a file of the user's own
        same[group] &= given.get(group, present[group]["name"]) == present[group]["name"]
    return [group for group, left in same.items() if left and group in stored]


def inherited(
    settings: Settings, folder: Path, given: Mapping[str, str]
) -> tuple[Settings, list[str]]:
    """The settings with which to resume, and a line for the user if they are not today's.

    What the command leaves unsaid is as a run of the first release stored it.
    """
    if not (settings["resume"] and began_in_first_release(folder)):
        return settings, []
    stored = with_defaults(read_settings(folder / SETTINGS_FILE))
    keys = {key.lstrip("+") for key in given}
    loose = without(stored, *GROUPS, "learner_name", "resume", *keys)
    groups = {
        group: _overlaid(stored[group], settings[group], keys, f"{group}.")
        for group in _groups_left_to_defaults(stored, settings, given)
    }
    resumed = settings | {key: loose[key] for key in loose if key in settings} | groups
    today = dict(flatten(settings))
    kept = [f"{key}={shown(value)}" for key, value in flatten(resumed) if today.get(key) != value]
    note = "An earlier release began this run, and it keeps that one's settings: " + ", ".join(kept)
    return resumed, [note] if kept else []
