"""`report.html`: one run on one page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eddylearn.experiments.outputs.report import field_plots, learning_plots
from eddylearn.experiments.outputs.report.markup import figure, heading, note, page, percent, table
from eddylearn.experiments.outputs.report.plane import Plane
from eddylearn.experiments.outputs.report.wall_plots import wall_friction
from eddylearn.experiments.outputs.scores import secondary_axes
from eddylearn.experiments.outputs.solution import Solution
from eddylearn.forward.support.archive import write_text


def _flow(label: str, solution: Solution, summary: dict[str, Any]) -> Iterator[str]:
    plane, secondary = Plane(solution.part.case), bool(secondary_axes(solution.part.case))
    velocity = [f"U{'xyz'[axis]}" for axis in solution.part.model.system.axes][:2]
    first, second = (name[1] for name in velocity)
    stress = [f"R{first}{second}", f"R{first}{first}"]
    yield heading(f"The flow: {label}")
    rows = [
        (f"{name} error", percent(summary["baseline_errors"][name]), percent(value))
        for name, value in summary["errors"].items()
    ]
    rows.append(("unrealisable cells", "", percent(summary["unrealisable"])))
    if "coverage" in summary:
        rows.append(("unobserved truth inside the 95% band", "", percent(summary["coverage"])))
    yield table(("", "baseline", "model"), rows)
    yield figure(
        field_plots.contours(solution, plane, velocity), "Mean velocity, and its differences."
    )
    if secondary:
        yield figure(field_plots.secondary_flow(solution, plane), "Secondary flow, on one scale.")
    yield figure(
        field_plots.contours(solution, plane, stress), "Reynolds stress, and its differences."
    )
    yield figure(field_plots.profiles(solution, plane, [*velocity, stress[0]]), "Profiles.")
    if friction := wall_friction(solution, plane):
        yield figure(friction[0], "Wall friction. Dots mark the ends of the longest reversed flow.")
        if friction[1]:
            yield table(("wall", "", "separation", "reattachment"), friction[1])
    yield heading(f"The closure: {label}")
    caption = "Coefficients in each cell, with Shih's model evaluated on the same flow."
    yield figure(learning_plots.coefficients(solution), caption)
    yield figure(learning_plots.invariant_distribution(solution), "Distribution of the invariants.")


def write_report(
    path: Path,
    result: dict[str, Any],
    history: list[dict[str, Any]],
    solutions: dict[str, Solution],
) -> None:
    title = f"{result['learner'] or result['model']} on {result['case']} ({result['truth']} data)"
    keys = ("status", "steps", "n_weights", "forward", "forward_solves", "seed")
    facts = {key.replace("_", " "): result[key] for key in keys if result[key] is not None}
    facts["wall time"] = f"{result['wall_time_s']:.0f} s"
    facts |= {name: f"{value:.5g}" for name, value in result.get("coefficients", {}).items()}
    notes = (
        [result["message"], *result["notes"]] if result["status"] == "diverged" else result["notes"]
    )
    parts = [*map(note, notes), table(list(facts), [list(facts.values())])]
    if history:
        parts += [
            heading("Convergence"),
            figure(learning_plots.convergence(result, history), "Step 0 is the baseline."),
        ]
    for label, solution in solutions.items():
        parts += _flow(label, solution, result.get("flows", {}).get(label, result))
    write_text(path, page(title, parts))
