"""A training run, from its settings to its folder."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import jax
import numpy as np
from jaxtyping import Float

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.outputs import fingerprint
from eddylearn.experiments.outputs.console import Printer, format_errors
from eddylearn.experiments.outputs.results import announce, truth_of, write_results
from eddylearn.experiments.outputs.run_folder import (
    CHECKPOINT,
    HISTORY,
    Record,
    Run,
    claim,
    withdraw_results,
    write_settings,
)
from eddylearn.experiments.outputs.scores import errors
from eddylearn.experiments.outputs.solution import Solution, propagate
from eddylearn.experiments.setup.cases import build_cases
from eddylearn.experiments.setup.closure import input_range
from eddylearn.experiments.setup.forward_model import check_forward
from eddylearn.experiments.setup.learner_choice import require_capabilities
from eddylearn.experiments.setup.problem import Setup, assemble
from eddylearn.experiments.setup.runtime import begin_run, interruptible
from eddylearn.experiments.training import resuming
from eddylearn.experiments.training.checkpoint import load_checkpoint, save_checkpoint
from eddylearn.experiments.training.loop import Fit, advance
from eddylearn.experiments.training.saved_flows import save_flows
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.base import Outline
from eddylearn.forward.closure.families import configured_closure
from eddylearn.forward.closure.storage import FILE_NAME, Model
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Derivatives, StressFields
from eddylearn.forward.support.archive import write_text
from eddylearn.forward.support.progress import listening, stage
from eddylearn.learners.base import TRUE_STRESS, Learner


def _capabilities(settings: Settings, cases: dict[str, Case]) -> set[object]:
    """What the problem will offer, known before anything is solved."""
    traceable = all(
        series.observable.traceable for case in cases.values() for series in case.series
    )
    offered: dict[object, bool] = {
        StressFields: configured_closure(settings["network"], Outline()).alters_equations,
        Derivatives: settings["forward"]["name"] == "jax" and traceable,
        TRUE_STRESS: all(case.truth and case.truth.tau is not None for case in cases.values()),
    }
    return {capability for capability, present in offered.items() if present}


class _Training:
    """`weights` and `states` are the last that were solved, so saving a model needs no solve."""

    def __init__(self, settings: Settings, folder: Path, setup: Setup, printer: Printer) -> None:
        self.settings = settings
        self.folder = folder
        self.setup = setup
        self.printer = printer
        self.truth = truth_of({label: part.case for label, part in setup.parts.items()})
        switched_off = setup.closure.weakened(setup.problem.prior.mean, 0.0)
        self.weights = setup.problem.prior.mean if switched_off is None else switched_off
        self.states = [part.model.baseline for part in setup.parts.values()]

    def measure(self, weights: Float[np.ndarray, " weights"]) -> Record:
        parts = self.setup.parts
        self.states = [part.model.state(weights) for part in parts.values()]
        self.weights = weights
        flows = {
            label: errors(part.case, part.model.fields(weights, state))
            for (label, part), state in zip(parts.items(), self.states, strict=True)
        }
        several = {"flows": flows} if len(flows) > 1 else {}
        return {"errors": next(iter(flows.values())), **several, "truth": self.truth}

    def save_progress(self, run: Fit) -> None:
        withdraw_results(self.folder, self.setup.parts)
        write_settings(self.folder, self.settings)
        if run.state is not None:
            save_checkpoint(self.folder / CHECKPOINT, self.setup.problem, run)
        lines = "".join(json.dumps(record) + "\n" for record in run.history)
        write_text(self.folder / HISTORY, lines)

    def save_model(self, run: Fit) -> Model:
        parts = list(self.setup.parts.values())
        transport = tuple(dict.fromkeys(part.case.solver.flow.transport for part in parts))
        seen = input_range(self.setup.closure, parts, self.states)
        model = Model(self.setup.closure, self.weights, run.ensemble, transport, seen, self.truth)
        save_flows(self.folder, parts, self.weights, self.states, self.settings["forward"]["name"])
        model.save(self.folder / FILE_NAME)
        return model

    def start(self, learner: Learner) -> Fit:
        problem = self.setup.problem
        path = self.folder / CHECKPOINT
        if not path.exists():
            return Fit.untrained(problem)
        key = jax.random.key(self.settings["seed"])
        with stage("resuming"):
            run = load_checkpoint(path, problem, lambda: learner.init(problem, key))
            resuming.require_same_misfit(self.folder, self.settings, problem, run)
            self.measure(run.weights)
        if run.status in ("diverged", "max_steps") or (run.status == "stalled" and run.crashes):
            run.status = None
            run.message = ""
        self.printer.say(f"Resuming after step {len(run.history)}.")
        return run

    def learn(self, learner: Learner, run: Fit, check_signals: Callable[[], None]) -> None:
        budget = self.settings["steps"]

        def after_step(run: Fit) -> None:
            self.save_progress(run)
            self.printer.step(run.history[-1], budget)
            check_signals()

        try:
            advance(
                self.setup.problem,
                learner,
                run,
                budget,
                self.settings["seed"],
                measure=self.measure,
                after_step=after_step,
            )
        except KeyboardInterrupt:
            finished = Run(self.folder).is_finished()
            if not finished or Run(self.folder).steps_taken != len(run.history):
                withdraw_results(self.folder, self.setup.parts)
                self.save_model(run)
            self.printer.warn(
                f"Stopped after step {len(run.history)}, which is saved in {self.folder}."
            )
            self.printer.warn("Continue with resume=true and the same folder.")
            raise
        if not run.history:
            self.save_progress(run)
            try:
                self.measure(run.weights)
            except SolverError as error:
                if run.status != "diverged":
                    run.status = "diverged"
                    run.message = str(error)

    def solutions(self, run: Fit, model: Model) -> dict[str, Solution]:
        bands = self.settings["bands"]
        bands = self.settings["forward"]["name"] == "jax" if bands is None else bands
        solutions = {}
        for (label, part), state in zip(self.setup.parts.items(), self.states, strict=True):
            with stage(f"{label} bands"):
                spread = propagate(part, model) if bands and run.status != "diverged" else None
            solutions[label] = Solution(part, model, state, spread)
        return solutions

    def _passing_fault(self, run: Fit) -> bool:
        """Whether another try may end otherwise. Our solver, in this process, repeats itself."""
        settings = self.settings
        elsewhere = settings["forward"]["name"] != "jax" or settings["executor"]["name"] != "local"
        if run.status == "diverged":
            return bool(run.crashes or elsewhere)
        return run.status == "stalled" and run.crashes > 0

    def facts(self, run: Fit, solutions: dict[str, Solution]) -> Record:
        problem = self.setup.problem
        facts = {
            "learner": self.settings["learner_name"],
            "status": run.status,
            "message": run.message,
            "passing_fault": self._passing_fault(run),
            "steps": len(run.history),
            "seed": self.settings["seed"],
            "n_weights": self.setup.closure.n_weights,
            "n_observations": len(problem.observations),
            "forward_solves": run.forward_solves,
            "linear_solves": run.linear_solves,
            "wall_time_s": run.wall_time_s,
            "misfit": problem.misfit(_predictions(solutions, baseline=False)),
            "baseline_misfit": problem.misfit(_predictions(solutions, baseline=True)),
        }
        if constants := self.setup.closure.constants(self.weights):
            facts["coefficients"] = {name: float(value) for name, value in constants.items()}
        return facts


def _introduce(settings: Settings, setup: Setup, printer: Printer) -> None:
    cases = {label: part.case for label, part in setup.parts.items()}
    printer.say(
        f"{settings['learner_name']} on {' + '.join(cases)}: "
        f"{setup.closure.n_weights} weights, "
        f"{len(setup.problem.observations)} observations, "
        f"forward={settings['forward']['name']}, truth={truth_of(cases)}"
    )
    for label, part in setup.parts.items():
        if found := errors(part.case, part.baseline_fields):
            printer.say(f"{label} baseline: {format_errors(found)}")


def train(settings: Settings, learner: Learner, folder: Path, printer: Printer) -> Run:
    started = time.perf_counter()
    configured_closure(settings["network"], Outline())  # its mistakes are found before any solve
    require_capabilities(learner, _capabilities(settings, {}))
    check_forward(settings["forward"])
    begin_run()
    with (
        claim(folder, settings),
        interruptible() as check_signals,
        listening(printer.progress),
        ExitStack() as resources,
    ):
        if Run(folder).is_finished(settings["steps"]):
            resuming.require_still_valid(folder, settings)
            printer.say(f"{folder} is finished already.")
            return Run(folder)
        if settings["resume"]:
            resuming.require_checkpoint(folder, printer)
        cases = build_cases(settings["case"])
        require_capabilities(learner, _capabilities(settings, cases))
        inputs = fingerprint.of_cases(cases)
        if (folder / CHECKPOINT).exists():
            fingerprint.require_same_inputs(folder, inputs)
        announce(cases, printer)
        printer.say(f"Solving the baseline of {' + '.join(cases)}.")
        setup = assemble(settings, cases, resources)
        _introduce(settings, setup, printer)

        training = _Training(settings, folder, setup, printer)
        run = training.start(learner)
        fingerprint.write_inputs(folder, inputs)
        run.wall_time_s += time.perf_counter() - started
        training.learn(learner, run, check_signals)
        withdraw_results(folder, cases)
        model = training.save_model(run)
        report = printer.warn if run.status == "diverged" else printer.say
        report(f"{run.status} after {len(run.history)} steps. {run.message}".strip())

        solutions = training.solutions(run, model)
        facts = training.facts(run, solutions)
        if facts["passing_fault"]:
            printer.warn("The cause may pass: resume=true tries again from the last good step.")
        if constants := facts.get("coefficients"):
            printer.say("  ".join(f"{name} {value:.5g}" for name, value in constants.items()))
        write_results(folder, settings, solutions, facts, run.history, printer)
    return Run(folder)


def _predictions(
    solutions: dict[str, Solution], baseline: bool
) -> Float[np.ndarray, " observations"]:
    return np.concatenate(
        [
            s.part.model.observable(s.part.baseline_fields if baseline else s.fields)
            for s in solutions.values()
        ]
    )
