"""Everything that a finished run writes besides its model."""

import json
import platform
from importlib.metadata import version
from pathlib import Path

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.outputs.console import Printer, format_errors
from eddylearn.experiments.outputs.field_files import write_fields
from eddylearn.experiments.outputs.held_out import HeldOut, verdict
from eddylearn.experiments.outputs.run_folder import RESULT, RESULT_VERSION, Record
from eddylearn.experiments.outputs.solution import Solution
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.storage import Model
from eddylearn.forward.support.archive import write_text
from eddylearn.forward.support.profile import SECONDS, timed
from eddylearn.forward.support.progress import stage


def truth_of(cases: dict[str, Case]) -> str:
    """Synthetic if any flow is, so that it is never mistaken for real data."""
    sources = {case.source for case in cases.values()}
    return next(source for source in ("synthetic", "user", "dns", "baseline") if source in sources)


def _distinct_notes(cases: dict[str, Case]) -> list[str]:
    return list(dict.fromkeys(note for case in cases.values() for note in case.notes))


def announce(cases: dict[str, Case], printer: Printer, *, last: bool = False) -> None:
    """The cases' notes. That data is synthetic is said again at the end."""
    for note in _distinct_notes(cases):
        if not last or note.startswith("SYNTHETIC"):
            printer.warn(note)


def model_notes(model: Model, cases: dict[str, Case]) -> list[str]:
    """A model keeps the label of its training data wherever it is used."""
    if model.truth != "synthetic" or truth_of(cases) == "synthetic":
        return []
    return ["SYNTHETIC: this model was trained on synthetic data, and not on a real flow."]


def result_record(settings: Settings, cases: dict[str, Case], facts: Record) -> Record:
    packages = ("eddylearn", "jax", "flax", "optax", "numpy", "scipy")
    return {
        "format_version": RESULT_VERSION,
        "case": settings["case"]["name"],
        "forward": settings["forward"]["name"],
        "truth": truth_of(cases),
        **facts,
        "versions": {
            "python": platform.python_version(),
            **{name: version(name) for name in packages},
        },
    }


def write_record(folder: Path, result: Record) -> None:
    """Written last, since it marks the run as finished."""
    write_text(folder / RESULT, json.dumps(result, indent=2) + "\n")


def write_results(
    folder: Path,
    settings: Settings,
    solutions: dict[str, Solution],
    facts: Record,
    history: list[Record],
    printer: Printer,
) -> None:
    """The first flow's files stand in `folder`, and each other flow's in a folder of its name."""
    cases = {label: solution.part.case for label, solution in solutions.items()}
    model = next(iter(solutions.values())).model
    flows = {}
    warnings = []
    for index, (label, solution) in enumerate(solutions.items()):
        with stage(f"{label} results"):
            flows[label] = solution.summary()
            prefix = f"{label}: " if len(solutions) > 1 else ""
            warnings += [prefix + warning for warning in solution.warnings()]
            place = folder / label if index else folder
            place.mkdir(exist_ok=True)
            write_fields(place, solution)
            if isinstance(solution.held_out, HeldOut):
                solution.held_out.write(place)
            solution.part.model.export(solution.model.weights, solution.state, place)
    notes = _distinct_notes(cases)
    facts = facts | next(iter(flows.values())) | ({"flows": flows} if len(flows) > 1 else {})
    facts |= {"model_truth": model.truth, "notes": model_notes(model, cases) + notes + warnings}
    result = result_record(settings, cases, facts)
    if settings["report"]:
        with stage("drawing the report"), timed("report"):
            # Here, because Matplotlib is slow to import and writes a cache.
            from eddylearn.experiments.outputs.report.page import write_report

            write_report(folder / "report.html", result, history, solutions)
    result["profile_s"] = {phase: round(seconds, 3) for phase, seconds in SECONDS.items()}
    write_record(folder, result)

    for warning in warnings:
        printer.warn(warning)
    for label, flow in flows.items():
        if flow["errors"]:
            printer.say(f"{label} baseline: {format_errors(flow['baseline_errors'])}")
            printer.say(f"{label} result:   {format_errors(flow['errors'])}")
        if "coverage" in flow:
            printer.say(
                f"{label}: the 95% band holds {flow['coverage']:.0%} of the unobserved truth."
            )
        if (validation := flow.get("hold_out")) and ("helped" in validation or len(flows) == 1):
            report = printer.say if validation.get("helped") else printer.warn
            report(f"{label}: {verdict(validation)}")
    printer.say(f"Results are in {folder}")
    announce(cases, printer, last=True)
    for note in model_notes(model, cases):
        printer.warn(note)
