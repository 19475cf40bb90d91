"""`report.html`: one run on one page."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib import rc_context

from eddylearn.experiments.outputs.report import field_plots, learning_plots
from eddylearn.experiments.outputs.report.markup import (
    figure,
    heading,
    note,
    page,
    percent,
    preformatted,
    table,
)
from eddylearn.experiments.outputs.report.plane import Plane
from eddylearn.experiments.outputs.report.validation import held_out_section
from eddylearn.experiments.outputs.report.wall_plots import wall_friction
from eddylearn.experiments.outputs.run_folder import Record
from eddylearn.experiments.outputs.scores import secondary_axes
from eddylearn.experiments.outputs.solution import Solution
from eddylearn.forward.support.archive import write_text

_MOST_FLOWS = 4  # that are drawn; each takes seconds


def _flow(label: str, solution: Solution, summary: Record) -> Iterator[str]:
    plane = Plane(solution.part.case)
    secondary = bool(secondary_axes(solution.part.case))
    # A flow that varies along one axis alone has one component, and a stress across that axis.
    axes = list(dict.fromkeys([*solution.part.model.system.axes, *plane.axes]))[:2]
    velocity = [f"U{'xyz'[axis]}" for axis in axes if axis in solution.part.model.system.axes]
    first, second = sorted("xyz"[axis] for axis in axes)
    stress = [f"R{first}{second}", f"R{first}{first}"] if solution.turbulent else []
    yield heading(f"The flow: {label}")
    rows = [
        (f"{name} error", percent(summary["baseline_errors"][name]), percent(value))
        for name, value in summary["errors"].items()
    ]
    rows.append(("unrealisable cells", "", percent(summary["unrealisable"])))
    rows.append(("ill-posed cells", "", percent(summary["ill_posed"])))
    if "coverage" in summary:
        rows.append(("unobserved truth inside the 95% band", "", percent(summary["coverage"])))
        rows.append(("its half-width over the r.m.s. error", "", f"{summary['band_width']:.2g}"))
    yield table(("", "baseline", "model"), rows)
    yield figure(
        field_plots.contours(solution, plane, velocity), "Mean velocity, and its differences."
    )
    if secondary:
        yield figure(field_plots.secondary_flow(solution, plane), "Secondary flow, on one scale.")
    if stress:
        caption = "Reynolds stress, and its differences."
        yield figure(field_plots.contours(solution, plane, stress), caption)
    caption = "Profiles."
    if solution.spread and "tau" not in summary["discrepancy"]:
        caption += " No stress was held out, so the stress's band is that of the weights alone."
    yield figure(field_plots.profiles(solution, plane, [*velocity, *stress[:1]]), caption)
    if friction := wall_friction(solution, plane):
        yield figure(friction[0], "Wall friction. Dots mark the ends of the longest reversed flow.")
        if friction[1]:
            yield table(("wall", "", "separation", "reattachment"), friction[1])
    if not solution.turbulent:
        return
    yield heading(f"The closure: {label}")
    yield preformatted(solution.model.closure.equations())
    caption = "Coefficients in each cell, with Shih's model evaluated on the same flow."
    yield figure(learning_plots.coefficients(solution), caption)
    yield figure(learning_plots.invariant_distribution(solution), "Distribution of the invariants.")


def _flows_table(flows: Record) -> str:
    rows = [
        (label, name, percent(flow["baseline_errors"][name]), percent(value))
        for label, flow in flows.items()
        for name, value in flow["errors"].items()
    ]
    return table(("flow", "error", "baseline", "model"), rows)


# Titles stay where they are put: moving them clear of the ticks takes a tenth of the time.
@rc_context({"axes.titley": 1.0})
def write_report(
    path: Path,
    result: Record,
    history: list[Record],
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
    parts = [*map(note, notes), *held_out_section(result)]
    parts += [heading("The run"), table(list(facts), [list(facts.values())])]
    if history:
        parts += [
            heading("Convergence"),
            figure(learning_plots.convergence(result, history), "Step 0 is the baseline."),
        ]
    if "flows" in result:
        parts += [heading("The flows"), _flows_table(result["flows"])]
    for label, solution in list(solutions.items())[:_MOST_FLOWS]:
        parts += _flow(label, solution, result.get("flows", {}).get(label, result))
    write_text(path, page(title, parts))
