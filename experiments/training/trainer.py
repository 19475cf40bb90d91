"""A training run, from its settings to its folder."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import jax
import numpy as np

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.outputs.console import Printer, format_errors
from eddylearn.experiments.outputs.results import announce, truth_of, write_results
from eddylearn.experiments.outputs.run_folder import CHECKPOINT, HISTORY, RESULT, Run, claim
from eddylearn.experiments.outputs.scores import errors
from eddylearn.experiments.outputs.solution import Solution, propagate
from eddylearn.experiments.setup.assembly import (
    Setup,
    architecture_of,
    assemble,
    build_cases,
    check_forward,
    input_range,
)
from eddylearn.experiments.setup.learner_choice import require_capabilities
from eddylearn.experiments.setup.runtime import begin_run, interruptible
from eddylearn.experiments.training.checkpoint import load_checkpoint, save_checkpoint
from eddylearn.experiments.training.loop import Fit, advance
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.storage import FILE_NAME, Model
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Derivatives, StressFields
from eddylearn.forward.support.archive import write_text
from eddylearn.learners.base import TRUE_STRESS, Learner


def _capabilities(settings: Settings, cases: dict[str, Case]) -> set[object]:
    """What the problem will offer, known before anything is solved."""
    traceable = all(
        series.observable.traceable for case in cases.values() for series in case.series
    )
    offered: dict[object, bool] = {
        StressFields: "coefficients" not in settings["network"],
        Derivatives: settings["forward"]["name"] == "jax" and traceable,
        TRUE_STRESS: all(case.truth and case.truth.tau is not None for case in cases.values()),
    }
    return {capability for capability, present in offered.items() if present}


def _is_finished(folder: Path, budget: int) -> bool:
    if not (folder / RESULT).exists():
        return False
    result = Run(folder).result
    return result["status"] != "max_steps" or result["steps"] >= budget


class _Training:
    def __init__(self, settings: Settings, folder: Path, setup: Setup, printer: Printer) -> None:
        self.settings, self.folder, self.setup, self.printer = settings, folder, setup, printer
        self.truth = truth_of({label: part.case for label, part in setup.parts.items()})
        # The states of the last good weights, kept so that saving them needs no solve.
        self.states = [part.model.baseline for part in setup.parts.values()]

    def measure(self, weights: np.ndarray) -> dict[str, Any]:
        parts = self.setup.parts
        self.states = [part.model.state(weights) for part in parts.values()]
        flows = {
            label: errors(part.case, part.model.fields(weights, state))
            for (label, part), state in zip(parts.items(), self.states, strict=True)
        }
        several = {"flows": flows} if len(flows) > 1 else {}
        return {"errors": next(iter(flows.values())), **several, "truth": self.truth}

    def save_progress(self, run: Fit) -> None:
        if run.state is not None:
            save_checkpoint(self.folder / CHECKPOINT, self.setup.problem, run)
        write_text(
            self.folder / HISTORY, "".join(json.dumps(record) + "\n" for record in run.history)
        )

    def save_model(self, run: Fit) -> Model:
        parts, closure = list(self.setup.parts.values()), self.setup.closure
        transport = tuple(dict.fromkeys(part.case.solver.flow.transport for part in parts))
        seen = input_range(closure, parts, self.states)
        model = Model(closure, run.weights, run.ensemble, transport, seen, self.truth)
        model.save(self.folder / FILE_NAME)
        return model

    def start(self, learner: Learner) -> Fit:
        problem, path = self.setup.problem, self.folder / CHECKPOINT
        if not path.exists():
            return Fit.untrained(problem)
        key = jax.random.key(self.settings["seed"])
        run = load_checkpoint(path, problem, lambda: learner.init(problem, key))
        self.measure(run.weights)
        self.printer.say(f"Resuming after step {len(run.history)}.")
        return run

    def learn(self, learner: Learner, run: Fit, check_signals: Callable[[], None]) -> None:
        budget = self.settings["steps"]

        def after_step(run: Fit) -> None:
            self.save_progress(run)
            self.printer.step(run.history[-1], budget)
            check_signals()

        try:
            seed = self.settings["seed"]
            advance(
                self.setup.problem,
                learner,
                run,
                budget,
                seed,
                measure=self.measure,
                after_step=after_step,
            )
        except KeyboardInterrupt:
            self.save_model(run)
            self.printer.warn(
                f"Stopped after step {len(run.history)}, which is saved in {self.folder}."
            )
            self.printer.warn("Continue with resume=true and the same folder.")
            raise
        if not run.history:
            self.save_progress(run)
            if run.status != "diverged":
                try:
                    self.measure(run.weights)
                except SolverError as error:
                    run.status, run.message = "diverged", str(error)


def train(settings: Settings, learner: Learner, folder: Path, printer: Printer) -> Run:
    started, forward = time.perf_counter(), settings["forward"]["name"]
    architecture_of(settings["network"], plane=True)  # its mistakes are found before any solve
    require_capabilities(learner, _capabilities(settings, {}))
    check_forward(settings["forward"])
    begin_run()
    with claim(folder, settings), interruptible() as check_signals, ExitStack() as resources:
        if _is_finished(folder, settings["steps"]):
            printer.say(f"{folder} is finished already.")
            return Run(folder)
        cases = build_cases(settings["case"])
        require_capabilities(learner, _capabilities(settings, cases))
        announce(cases, printer)
        printer.say(f"Solving the baseline of {' + '.join(cases)}.")
        setup = assemble(settings, cases, resources)
        printer.say(
            f"{settings['learner_name']} on {' + '.join(cases)}: "
            f"{setup.closure.n_weights} weights, "
            f"{len(setup.problem.observations)} observations, "
            f"forward={forward}, truth={truth_of(cases)}"
        )
        for label, part in setup.parts.items():
            if found := errors(part.case, part.baseline_fields):
                printer.say(f"{label} baseline: {format_errors(found)}")

        training = _Training(settings, folder, setup, printer)
        run = training.start(learner)
        run.wall_time_s += time.perf_counter() - started
        training.learn(learner, run, check_signals)
        model = training.save_model(run)
        report = printer.warn if run.status == "diverged" else printer.say
        report(f"{run.status} after {len(run.history)} steps. {run.message}".strip())

        bands = forward == "jax" if settings["bands"] is None else settings["bands"]
        solutions = {
            label: Solution(
                part,
                model,
                state,
                propagate(part, model) if bands and run.status != "diverged" else None,
            )
            for (label, part), state in zip(setup.parts.items(), training.states, strict=True)
        }
        facts = {
            "learner": settings["learner_name"],
            "status": run.status,
            "message": run.message,
            "steps": len(run.history),
            "seed": settings["seed"],
            "n_weights": setup.closure.n_weights,
            "n_observations": len(setup.problem.observations),
            "forward_solves": run.forward_solves,
            "linear_solves": run.linear_solves,
            "wall_time_s": run.wall_time_s,
            "misfit": setup.problem.misfit(_predictions(solutions, baseline=False)),
            "baseline_misfit": setup.problem.misfit(_predictions(solutions, baseline=True)),
        }
        if constants := setup.closure.constants(run.weights):
            facts["coefficients"] = {name: float(value) for name, value in constants.items()}
            printer.say("  ".join(f"{name} {value:.5g}" for name, value in constants.items()))
        write_results(folder, settings, solutions, facts, run.history, printer)
    return Run(folder)


def _predictions(solutions: dict[str, Solution], baseline: bool) -> np.ndarray:
    return np.concatenate(
        [
            s.part.model.observable(s.part.baseline_fields if baseline else s.fields)
            for s in solutions.values()
        ]
    )
