"""Export a stored closure, and tell the user what to do next."""

import shlex
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import yaml

from eddylearn.experiments.config.settings import SETTINGS_FILE, flow_settings
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.closure.storage import Model, load_model
from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.run.export import Export, build_export
from eddylearn.forward.openfoam.run.export_case import path_note, run_command
from eddylearn.forward.openfoam.write.native.library import MODEL

_CLASSICAL = {"baseline": Linear(), "shih": Shih()}


def _training_flows(run: Path) -> list[str]:
    """From the settings that lie beside the model, if any do."""
    if not run.exists():
        return []
    folder = run if run.is_dir() else run.parent
    try:
        case = yaml.safe_load((folder / SETTINGS_FILE).read_text(encoding="utf-8"))["case"]
        flows: Mapping[str, Mapping[str, object]] = flow_settings(case)
        return [
            f"{label}: " + ", ".join(f"{k}={v}" for k, v in flow.items() if v is not None)
            for label, flow in flows.items()
        ]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, yaml.YAMLError):
        return []


def export(
    model: str | PathLike[str],
    out: str | PathLike[str],
    *,
    case: str | PathLike[str] | None = None,
    build: bool = False,
    source: str | Path | None = None,
    transport: str | None = None,
    write_coefficients: bool = False,
    quiet: bool = False,
) -> Path:
    """Write a closure as a native OpenFOAM model, as `eddylearn export` does. Returns `out`.

    Args:
        model: a run or its folder, `general`, `shih` or `baseline`.
        case: an OpenFOAM case, of which `out` gets a copy that selects the model.
        build: whether to compile the library, with wmake or against `source`.
        source: OpenFOAM's source tree, for an installation without wmake. It implies `build`.
        transport: the transport model; by default the one that the closure was trained with.
        write_coefficients: whether the solver writes the closure's inputs and outputs as fields.
    """
    say = (lambda text: None) if quiet else print
    if isinstance(model, str) and model in _CLASSICAL:
        stored = Model(_CLASSICAL[model], np.zeros(0), np.zeros((0, 0)))
    else:
        stored = load_model(model if isinstance(model, str) else Path(model))
    folder = Path(out).expanduser()
    build = build or source is not None
    notes = Export(
        stored,
        case=None if case is None else Path(case).expanduser(),
        transport=transport,
        flows=stored.flows or _training_flows(Path(model)),
        write_coefficients=write_coefficients,
        for_this_machine=build,
    ).write(folder)
    for note in (*notes, *path_note(folder)):
        say(f"Note: {note}")
    say(f"The model is in {folder}; its README.md describes it.")
    wmake = f"cd {shlex.quote(str(folder / MODEL))} && wmake libso"
    if not build:
        say(f"To build it, repeat this command with --build, or run: {wmake}")
        return folder
    try:
        say(f"Built {build_export(folder, source)}.")
    except InputError as error:
        subject, expected, found, remedy = error.args
        remedy += f". The source is written: then repeat this command, or run `{wmake}`"
        raise InputError(subject, expected, found, remedy) from error
    if (folder / "system").is_dir():
        say(f"Run it with: {run_command(folder)}")
    return folder
