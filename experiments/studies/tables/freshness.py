"""Which stored runs a table may use: those that today's settings would make again."""

import time
from collections.abc import Sequence
from pathlib import Path

from eddylearn.experiments.config.settings import SETTINGS_FILE, Settings, compose_settings
from eddylearn.experiments.outputs.run_folder import RESULT, Run, changed_settings, model_digest
from eddylearn.experiments.studies.tables.plan import Sweep


def _outdated_by(run: Run, settings: Settings, pending: set[Path]) -> list[str]:
    if not (run.folder / SETTINGS_FILE).exists():
        return []
    reasons = list(changed_settings(run.folder, settings))
    if "model" in settings and (run.folder / RESULT).exists():
        digest = model_digest(settings["model"])
        if Path(settings["model"]) in pending or run.result.get("model_digest", digest) != digest:
            reasons.append("the model")
    return reasons


def unfinished(sweeps: Sequence[Sweep], attic: Path) -> list[Sweep]:
    """The sweeps with work to do. Runs that are out of date are moved below `attic`."""
    attic = attic / time.strftime("%Y-%m-%d-%H-%M-%S")
    pending: set[Path] = set()
    for sweep in sorted(sweeps, key=lambda sweep: sweep.command != "train"):
        for run, overrides in sweep.jobs():
            if not run.folder.exists():
                pending.add(run.folder)
                continue
            settings = compose_settings(sweep.command, overrides)
            if reasons := _outdated_by(run, settings, pending):
                place = attic / run.folder.relative_to(sweep.root)
                place.parent.mkdir(parents=True, exist_ok=True)
                run.folder.rename(place)
                print(f"Changed since it ran: {', '.join(reasons)}. The old run is now {place}")
            if not run.is_finished(settings.get("steps", 0)):
                pending.add(run.folder)
    return [sweep for sweep in sweeps if any(run.folder in pending for run in sweep.runs)]
