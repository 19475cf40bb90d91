"""A training run, from its settings to its folder."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import jax
import numpy as np

from eddylearn.experiments.config.settings import SETTINGS_FILE, Settings, without
from eddylearn.experiments.config.stored import read_settings, with_defaults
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
from eddylearn.experiments.setup.cases import build_cases, listed
from eddylearn.experiments.setup.closure import input_range
from eddylearn.experiments.setup.forward_model import Part, with_solver_notes
from eddylearn.experiments.setup.problem import Setup, assemble
from eddylearn.experiments.setup.runtime import begin_run, interruptible
from eddylearn.experiments.setup.schedule import Schedule
from eddylearn.experiments.training import resuming
from eddylearn.experiments.training.checkpoint import load_checkpoint, save_checkpoint
from eddylearn.experiments.training.course import Course, best_step
from eddylearn.experiments.training.facts import training_facts
from eddylearn.experiments.training.loop import Fit, advance, fit
from eddylearn.experiments.training.requirements import requirements
from eddylearn.experiments.training.saved_flows import restore_saved, save_flows
from eddylearn.experiments.validation.validator import Validator
from eddylearn.forward.closure.storage import FILE_NAME, Model, load_model
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Members, Weights
from eddylearn.forward.problem import Problem
from eddylearn.forward.support.archive import write_text
from eddylearn.forward.support.progress import listening, stage
from eddylearn.learners.base import Diverged, Learner

BEST = "best.npz"


def _flow_line(label: str, part: Part) -> str:
    flow = part.case.solver.flow
    observed = sum(len(series.values) for series in part.case.series)
    name = part.case.folder.resolve().name if part.case.folder else label
    return f"{name}: {flow.mesh.n_cells} cells, {observed} observations ({part.case.source})"


class _Training:
    def __init__(self, settings: Settings, folder: Path, setup: Setup, printer: Printer) -> None:
        self.settings = settings
        self.folder = folder
        self.setup = setup
        self.printer = printer
        self.schedule = Schedule.of(settings["case"])
        self.course = Course(setup, self.schedule, printer.warn)
        self.truth = truth_of({label: part.case for label, part in setup.parts.items()})

    def save_progress(self, run: Fit) -> None:
        withdraw_results(self.folder, self.setup.parts)
        write_settings(self.folder, self.settings)
        if run.state is not None:
            save_checkpoint(self.folder / CHECKPOINT, self.course.whole, run)
        lines = "".join(json.dumps(record) + "\n" for record in run.history)
        write_text(self.folder / HISTORY, lines)

    def _model(self, ensemble: Members) -> Model:
        """At the weights that were solved last. It inherits what the start was trained on."""
        closure = self.setup.closure
        parts = self.setup.parts
        states = self.course.states
        solved = [label for label in states if label not in self.schedule.validation] or [*states]
        seen = input_range(closure, [parts[k] for k in solved], [states[k] for k in solved])
        transport = [parts[label].case.solver.flow.transport for label in self.schedule.training]
        flows = tuple(_flow_line(label, parts[label]) for label in self.schedule.training)
        truth = self.truth
        if start := self.setup.start:
            both = np.concatenate([seen, start.seen_range])
            seen = np.stack([both.min(axis=0), both.max(axis=0)])
            flows += tuple(f"before that, {line}" for line in start.flows)
            truth = "synthetic" if start.truth == "synthetic" else truth
        weights = self.course.weights
        return Model(closure, weights, ensemble, (*dict.fromkeys(transport),), seen, truth, flows)

    def save_model(self, ensemble: Members) -> Model:
        model = self._model(ensemble)
        parts = [self.setup.parts[label] for label in self.course.states]
        states = list(self.course.states.values())
        save_flows(self.folder, parts, model.weights, states, self.settings["forward"]["name"])
        model.save(self.folder / FILE_NAME)
        return model

    def save_best(self, run: Fit) -> Model:
        """The model of the step with the least validation misfit, or else the last."""
        weights = self.course.weights
        ensemble = run.ensemble
        if (step := best_step(run.history)) is not None:
            self.printer.say(f"Keeping step {step}, which has the least validation misfit.")
            _, weights, ensemble, *_ = load_model(self.folder / BEST)
        if self.setup.managed and run.history:
            with stage("solving every flow"):
                self.course.solve(self.course.reported, weights)
        return self.save_model(ensemble)

    def solve_start(self) -> None:
        """From the flows that the starting model was saved with, where these are the same."""
        self.course.choose(self.schedule.batch(0))
        if not self.setup.start:
            return
        origin = Path(str(self.settings["start_from"]))
        weights = self.setup.start.weights
        with stage("solving with the starting model"):
            for part in self.setup.parts.values():
                restore_saved(origin, part, weights, self.settings["forward"]["name"])
            self.course.solve(self.course.batch, weights)

    def start(self, learner: Learner) -> Fit:
        course = self.course
        path = self.folder / CHECKPOINT
        if not path.exists():
            return Fit.untrained(course.problem)
        key = jax.random.key(self.settings["seed"])
        with stage("resuming"):
            run = load_checkpoint(path, course.whole, lambda: learner.init(course.problem, key))
            if run.history:
                course.choose(tuple(run.history[-1].get("batch", course.batch)))
            resuming.require_same_misfit(self.folder, self.settings, course.problem, run)
            course.solve(course.batch, run.weights)
        if run.status in ("diverged", "max_steps") or (run.status == "stalled" and run.crashes):
            run.status = None
            run.message = ""
        self.printer.say(f"Resuming after step {len(run.history)}.")
        return run

    def _judge(self, run: Fit) -> None:
        """Keep the best model, and let the validation flows, but no minibatch, end the run."""
        steps = len(run.history)
        if not self.schedule.is_whole(steps - 1):
            run.status = None
            run.message = ""
        best = best_step(run.history)
        patience = self.schedule.settings.patience
        if best == steps:
            self._model(run.ensemble).save(self.folder / BEST)
        elif best and patience and steps - best >= patience:
            run.status = "stopped_early"
            run.message = f"no better validation misfit in {patience} steps"

    def _show(self, record: Record) -> None:
        self.printer.step(record, self.settings["steps"])
        if (validation := record.get("validation")) and validation["misfit"] is not None:
            found = format_errors(without(validation, "misfit"))
            self.printer.say(f"  validation misfit {validation['misfit']:<9.4g} {found}")

    def learn(self, learner: Learner, run: Fit, check_signals: Callable[[], None]) -> None:
        course = self.course

        def measure(weights: Weights) -> Record:
            return course.measure(len(run.history), weights) | {"truth": self.truth}

        def after_step(run: Fit) -> None:
            self._judge(run)
            self.save_progress(run)
            self._show(run.history[-1])
            check_signals()

        try:
            advance(
                course.problem,
                learner,
                run,
                self.settings["steps"],
                self.settings["seed"],
                measure=measure,
                after_step=after_step,
                next_problem=lambda run: course.problem_at(len(run.history), run.weights),
            )
        except KeyboardInterrupt:
            finished = Run(self.folder).is_finished()
            if not finished or Run(self.folder).steps_taken != len(run.history):
                withdraw_results(self.folder, self.setup.parts)
                self.save_model(run.ensemble)
            self.printer.warn(
                f"Stopped after step {len(run.history)}, which is saved in {self.folder}."
            )
            self.printer.warn("Continue with resume=true and the same folder.")
            raise
        if not run.history:
            self.save_progress(run)
            try:
                course.solve(course.reported, run.weights)
            except SolverError as error:
                if run.status != "diverged":
                    run.status = "diverged"
                    run.message = str(error)

    def _train_again(self, learner: Learner, problem: Problem) -> Weights:
        again = fit(problem, learner, steps=self.settings["steps"], seed=self.settings["seed"])
        if again.status == "diverged":
            raise Diverged(f"a training without some of the data diverged. {again.message}")
        return again.weights

    def solutions(
        self, run: Fit, model: Model, learner: Learner, validator: Validator
    ) -> dict[str, Solution]:
        bands = self.settings["bands"]
        bands = self.settings["forward"]["name"] == "jax" if bands is None else bands
        solutions = {}
        for label, state in self.course.states.items():
            part = self.setup.parts[label]
            with stage(f"{label} bands"):
                spread = propagate(part, model) if bands and run.status != "diverged" else None
            if self.setup.managed:
                part.model.release()
            solutions[label] = Solution(part, model, state, spread)
        held_out = validator.validate(
            model.weights,
            run.state if run.history and run.status != "diverged" else None,
            {label: solution.fields for label, solution in solutions.items()},
            partial(self._train_again, learner),
        )
        return {
            label: replace(own, held_out=held_out[label]).with_discrepancy()
            for label, own in solutions.items()
        }


def _introduce(settings: Settings, setup: Setup, printer: Printer) -> None:
    cases = {label: part.case for label, part in setup.parts.items()}
    printer.say(
        f"{settings['learner_name']} on {listed(cases)}: "
        f"{setup.closure.n_weights} weights, "
        f"{len(setup.problem.observations)} observations, "
        f"forward={settings['forward']['name']}, truth={truth_of(cases)}"
    )
    if setup.start:
        printer.say(
            f"Starting from {settings['start_from']}. Its closure takes the place of the network, "
            "whose settings give only the prior's deviations."
        )
        transports = {case.solver.flow.transport for case in cases.values()}
        if setup.start.transport and (others := transports - set(setup.start.transport)):
            trained = ", ".join(setup.start.transport)
            printer.warn(f"It was trained with {trained}, and not with {', '.join(others)}.")
    for label, part in setup.parts.items():
        if found := errors(part.case, part.baseline_fields):
            printer.say(f"{label} baseline: {format_errors(found)}")


def _validates_anew(folder: Path, settings: Settings) -> bool:
    """A finished run may be resumed for the sake of another `hold_out` alone."""
    return with_defaults(read_settings(folder / SETTINGS_FILE))["hold_out"] != settings["hold_out"]


def train(settings: Settings, learner: Learner, folder: Path, printer: Printer) -> Run:
    started = time.perf_counter()
    for check in requirements(settings, learner, {}):
        check()
    begin_run()
    with (
        claim(folder, settings),
        interruptible() as check_signals,
        listening(printer.progress),
        ExitStack() as resources,
    ):
        if Run(folder).is_finished(settings["steps"]) and not _validates_anew(folder, settings):
            resuming.require_still_valid(folder, settings)
            printer.say(f"{folder} is finished already.")
            return Run(folder)
        if settings["resume"]:
            resuming.require_checkpoint(folder, printer)
        cases = with_solver_notes(build_cases(settings["case"]), settings["forward"])
        for check in requirements(settings, learner, cases):
            check()
        inputs = resuming.inputs_of(settings, cases)
        if (folder / CHECKPOINT).exists():
            fingerprint.require_same_inputs(folder, inputs)
        announce(cases, printer)
        printer.say(f"Solving the baseline of {listed(cases)}.")
        setup = assemble(settings, cases, resources)
        _introduce(settings, setup, printer)

        training = _Training(settings, folder, setup, printer)
        training.solve_start()
        validator = Validator(setup, training.schedule, learner, settings["hold_out"])
        run = training.start(learner)
        fingerprint.write_inputs(folder, inputs)
        run.wall_time_s += time.perf_counter() - started
        training.learn(learner, run, check_signals)
        withdraw_results(folder, cases)
        model = training.save_best(run)
        report = printer.warn if run.status == "diverged" else printer.say
        report(f"{run.status} after {len(run.history)} steps. {run.message}".strip())

        solutions = training.solutions(run, model, learner, validator)
        facts = training_facts(settings, training.course, run, solutions)
        if facts["passing_fault"]:
            printer.warn("The cause may pass: resume=true tries again from the last good step.")
        if constants := facts.get("coefficients"):
            printer.say("  ".join(f"{name} {value:.5g}" for name, value in constants.items()))
        write_settings(folder, settings)
        write_results(folder, settings, solutions, facts, run.history, printer)
    return Run(folder)
