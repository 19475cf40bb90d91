"""A prediction: a case solved with a stored or a classical closure."""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.outputs.console import Printer
from eddylearn.experiments.outputs.results import (
    announce,
    result_record,
    write_record,
    write_results,
)
from eddylearn.experiments.outputs.run_folder import RESULT, Run, claim
from eddylearn.experiments.outputs.scores import errors
from eddylearn.experiments.outputs.solution import Solution, propagate
from eddylearn.experiments.setup.assembly import Part, build_cases, build_part, check_forward
from eddylearn.experiments.setup.runtime import begin_run, interruptible
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.closure.storage import Model, load_model
from eddylearn.forward.errors import InputError, SolverError, require_choice

_CLASSICAL = {"baseline": Linear(), "shih": Shih()}


def _model(name: str, bands: bool) -> Model:
    model = (
        Model(_CLASSICAL[name], np.zeros(0), np.zeros((0, 0)))
        if name in _CLASSICAL
        else load_model(name)
    )
    if bands and len(model.ensemble) < 3:
        remedy = "leave bands=false, or train with ienks, eki or gauss_newton"
        raise InputError("There are no bands to draw.", "a model with an ensemble", name, remedy)
    return model


def _solve(part: Part, model: Model, bands: bool) -> Solution:
    if model.closure is _CLASSICAL["baseline"]:
        return Solution(part, model, part.model.baseline)
    return Solution(
        part, model, part.model.state(model.weights), propagate(part, model) if bands else None
    )


def predict(settings: Settings, folder: Path, printer: Printer) -> Run:
    """A closure that cannot be solved leaves only `result.json`, with the status `diverged`."""
    started, name = time.perf_counter(), str(settings["model"])
    model = _model(name, settings["bands"])
    check_forward(settings["forward"])
    begin_run()
    with claim(folder, settings), interruptible(), ExitStack() as resources:
        if (folder / RESULT).exists():
            printer.say(f"{folder} is finished already.")
            return Run(folder)
        cases = build_cases(settings["case"])
        announce(cases, printer)
        for case in cases.values():
            for constant in model.closure.constants(model.weights):
                require_choice(
                    "A coefficient of the model", constant, vars(case.solver.system.transport)
                )
        printer.say(
            f"Solving {' + '.join(cases)} with {name}, forward={settings['forward']['name']}"
        )
        parts = {
            label: build_part(case, model.closure, settings["forward"], resources)
            for label, case in cases.items()
        }
        facts: dict[str, Any] = {
            "learner": None,
            "model": name,
            "steps": 0,
            "seed": None,
            "n_weights": model.closure.n_weights,
        }
        try:
            solutions = {
                label: _solve(part, model, settings["bands"]) for label, part in parts.items()
            }
        except SolverError as error:
            first = next(iter(parts.values()))
            facts |= {
                "status": "diverged",
                "message": str(error),
                "forward_solves": len(parts),
                "errors": {},
            }
            facts |= {"baseline_errors": errors(first.case, first.baseline_fields)}
            facts |= {"wall_time_s": time.perf_counter() - started}
            write_record(folder, result_record(settings, cases, facts))
            printer.warn(f"diverged. {error}")
            return Run(folder)
        members = sum(solution.spread.members for solution in solutions.values() if solution.spread)
        facts |= {"status": "converged", "message": "", "forward_solves": len(parts) + members}
        facts |= {"wall_time_s": time.perf_counter() - started}
        write_results(folder, settings, solutions, facts, [], printer)
    return Run(folder)
