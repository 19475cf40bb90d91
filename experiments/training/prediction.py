"""A prediction: a case solved with a stored or a classical closure."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.outputs import fingerprint
from eddylearn.experiments.outputs.bands import stored_discrepancy
from eddylearn.experiments.outputs.console import Printer
from eddylearn.experiments.outputs.results import (
    announce,
    model_notes,
    result_record,
    write_record,
    write_results,
)
from eddylearn.experiments.outputs.run_folder import Record, Run, claim, model_digest
from eddylearn.experiments.outputs.scores import errors
from eddylearn.experiments.outputs.solution import Solution, propagate
from eddylearn.experiments.setup.cases import build_cases, listed
from eddylearn.experiments.setup.closure import require_constants, require_turbulence
from eddylearn.experiments.setup.forward_model import (
    Part,
    build_parts,
    check_forward,
    with_solver_notes,
)
from eddylearn.experiments.setup.runtime import begin_run, interruptible
from eddylearn.experiments.training.resuming import reads_files
from eddylearn.experiments.training.saved_flows import solve_from_saved
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.closure.storage import Model, load_model
from eddylearn.forward.errors import InputError, SolverError
from eddylearn.forward.rans.memory import mesh_bytes, require_memory
from eddylearn.forward.support.progress import listening, stage
from eddylearn.forward.support.trust import without_code

_CLASSICAL = {"baseline": Linear(), "shih": Shih()}


def named_model(name: str, bands: bool = False) -> Model:
    model = (
        Model(_CLASSICAL[name], np.zeros(0), np.zeros((0, 0)))
        if name in _CLASSICAL
        else load_model(name)
    )
    if bands and len(model.ensemble) < 3:
        remedy = "leave bands=false, or train with ienks, eki or gauss_newton"
        raise InputError("There are no bands to draw.", "a model with an ensemble", name, remedy)
    return model


def _cases(settings: Settings) -> dict[str, Case]:
    """Observations are only drawn in the report, so those that are code are never run."""
    with without_code():
        return with_solver_notes(build_cases(settings["case"]), settings["forward"])


def _require_applicable(model: Model, cases: dict[str, Case]) -> None:
    if model.closure is not _CLASSICAL["baseline"]:
        require_turbulence(cases)
    require_constants(model, cases)


def _require_room(cases: dict[str, Case]) -> None:
    largest = max(mesh_bytes(case.solver.flow.mesh, 1) for case in cases.values())
    require_memory({"the solver": largest}, "use a mesh with fewer cells")


def requirements(settings: Settings, cases: dict[str, Case]) -> list[Callable[[], object]]:
    """Each may raise InputError, and solves and writes nothing. `cases` may be empty."""
    name = str(settings["model"])
    checks: list[Callable[[], object]] = [
        lambda: _require_applicable(named_model(name, settings["bands"]), cases),
        partial(check_forward, settings["forward"]),
    ]
    if cases and settings["forward"]["name"] == "jax":
        checks.append(partial(_require_room, cases))
    return checks


def _require_still_valid(run: Run, settings: Settings) -> None:
    digest = model_digest(str(settings["model"]))
    if run.result.get("model_digest", digest) != digest:
        raise InputError(
            f"The prediction in {run.folder} is out of date.",
            "the model that it was made with",
            f"other weights in {settings['model']}",
            "use another folder",
        )
    if reads_files(settings):
        fingerprint.require_same_inputs(run.folder, fingerprint.of_cases(_cases(settings)))


def _solve(label: str, part: Part, model: Model, settings: Settings) -> Solution:
    if model.closure is _CLASSICAL["baseline"]:
        return Solution(part, model, part.model.baseline)
    with stage(f"{label} with the closure"):
        path = Path(str(settings["model"]))
        state = solve_from_saved(path, part, model.weights, settings["forward"]["name"])
    with stage(f"{label} bands"):
        spread = propagate(part, model) if settings["bands"] else None
    if settings["case"]["name"] == "joint":
        part.model.release()
    solution = Solution(part, model, state, spread)
    return solution.with_discrepancy(stored_discrepancy(path)) if spread else solution


def predict(settings: Settings, folder: Path, printer: Printer) -> Run:
    """A closure that cannot be solved leaves no fields, and the status `diverged`."""
    started = time.perf_counter()
    name = str(settings["model"])
    forward = settings["forward"]["name"]
    for check in requirements(settings, {}):
        check()
    model = named_model(name)
    begin_run()
    run = Run(folder)
    with (
        claim(folder, settings),
        interruptible(),
        listening(printer.progress),
        ExitStack() as resources,
    ):
        if run.is_finished():
            _require_still_valid(run, settings)
            printer.say(f"{folder} is finished already.")
            return run
        cases = _cases(settings)
        announce(cases, printer)
        for check in requirements(settings, cases):
            check()
        fingerprint.write_inputs(folder, fingerprint.of_cases(cases))
        printer.say(f"Solving {listed(cases)} with {name}, forward={forward}")
        parts = build_parts(cases, model.closure, settings["forward"], resources)
        facts: Record = {
            "learner": None,
            "model": name,
            "model_digest": model_digest(name),
            "steps": 0,
            "seed": None,
            "n_weights": model.closure.n_weights,
        }
        try:
            solutions = {
                label: _solve(label, part, model, settings) for label, part in parts.items()
            }
        except SolverError as error:
            first = next(iter(parts.values()))
            facts |= {
                "status": "diverged",
                "message": str(error),
                "passing_fault": forward != "jax",
                "forward_solves": len(parts),
                "errors": {},
                "baseline_errors": errors(first.case, first.baseline_fields),
                "wall_time_s": time.perf_counter() - started,
                "model_truth": model.truth,
                "notes": model_notes(model, cases),
            }
            write_record(folder, result_record(settings, cases, facts))
            printer.warn(f"diverged. {error}")
            return run
        members = sum(solution.spread.members for solution in solutions.values() if solution.spread)
        facts |= {"status": "converged", "message": "", "forward_solves": len(parts) + members}
        facts |= {"wall_time_s": time.perf_counter() - started}
        write_results(folder, settings, solutions, facts, [], printer)
    return run
