"""Whether the run in a folder is finished, may be continued, or starts from the beginning."""

from collections.abc import Mapping
from pathlib import Path

from eddylearn.experiments.config.settings import Settings, flow_settings
from eddylearn.experiments.config.stored import INPUTS_FILE
from eddylearn.experiments.outputs.console import Printer
from eddylearn.experiments.outputs.fingerprint import (
    Fingerprint,
    of_cases,
    piece,
    require_same_inputs,
)
from eddylearn.experiments.outputs.run_folder import CHECKPOINT, Run
from eddylearn.experiments.setup.cases import build_cases
from eddylearn.experiments.setup.closure import starting_model
from eddylearn.experiments.training.loop import Fit
from eddylearn.forward.cases.case import Case
from eddylearn.forward.errors import InputError
from eddylearn.forward.problem import Problem

_MISFIT_DRIFT = 0.2  # between releases of the solver, for the same problem and weights


def reads_files(settings: Settings) -> bool:
    """Whether the problem can change while the settings stay the same."""
    return any("path" in flow for flow in flow_settings(settings["case"]).values())


def inputs_of(settings: Settings, cases: Mapping[str, Case]) -> Fingerprint:
    """All that defines a training's problem besides its settings."""
    start = starting_model(settings)
    return of_cases(cases) | ({"the model of start_from": piece(start.weights)} if start else {})


def require_still_valid(folder: Path, settings: Settings) -> None:
    """A finished training is not passed off as that of files which have changed since."""
    if reads_files(settings) or settings["start_from"]:
        require_same_inputs(folder, inputs_of(settings, build_cases(settings["case"])))


def require_checkpoint(folder: Path, printer: Printer) -> None:
    """For `resume=true`. A sweep's jobs that never began have none, and say so."""
    if (folder / CHECKPOINT).exists():
        return
    if steps := Run(folder).steps_taken:
        raise InputError(
            f"The run in {folder} cannot be resumed.",
            f"the {CHECKPOINT} of its {steps} steps",
            "no checkpoint",
            "restore it, or start a new run in another folder",
        )
    printer.warn(
        f"There is no checkpoint in {folder} to resume from: starting from the beginning. "
        "To continue another run, name its folder with hydra.run.dir=."
    )


def require_same_misfit(folder: Path, settings: Settings, problem: Problem, run: Fit) -> None:
    """The first release stored no fingerprint, but a changed problem shows in the misfit."""
    ours = str(settings["learner"].get("_target_")).startswith("eddylearn.")
    if (folder / INPUTS_FILE).exists() or not (ours and run.history and reads_files(settings)):
        return
    before = run.history[-1]["misfit"]
    now = problem.misfit(problem.forward.evaluate(run.weights[None]).predictions[0])
    if not abs(now - before) <= _MISFIT_DRIFT * before + 1e-3:
        raise InputError(
            f"The run in {folder} cannot be resumed: its flow or its observations have changed.",
            f"the misfit {before:.4g} of its last step",
            f"{now:.4g} with the same weights",
            "restore them, or start a new run in another folder",
        )
