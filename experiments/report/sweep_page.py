"""`sweep.html`: the runs of a sweep side by side, with error against solver work."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from eddylearn.experiments.report.markup import (
    figure,
    heading,
    new_figure,
    page,
    percent,
    plain,
    table,
)
from eddylearn.experiments.run_folder import RESULT, Run
from eddylearn.forward.archive import write_text


def solver_work(record: dict[str, Any]) -> int:
    """Flows solved, and linear solves for derivatives, counted alike."""
    return record["forward_solves"] + record.get("linear_solves", 0)


def _against_work(runs: list[Run]) -> Figure:
    drawing, (axes,) = new_figure(1, 2, 4.0, sharey=True)
    known, colours = all("velocity" in run.result["errors"] for run in runs), dict[str, str]()
    for run in runs:
        history, learner = run.history, run.result["learner"]
        label = None if learner in colours else plain(learner)
        colour = colours.setdefault(learner, f"C{len(colours)}")
        errors = [
            100 * record["errors"]["velocity"] if known else record["misfit"] for record in history
        ]
        axes[0].loglog(
            [max(solver_work(r), 1) for r in history], errors, ".-", ms=3, color=colour, label=label
        )
        axes[1].loglog(
            [record["wall_time_s"] for record in history], errors, ".-", ms=3, color=colour
        )
    axes[0].set(
        xlabel="solver work: flows and linear solves", ylabel="E(u), %" if known else "misfit"
    )
    axes[1].set_xlabel("wall time, s")
    axes[0].legend(frameon=False)
    for panel in axes:
        panel.grid(alpha=0.3, which="both")
    return drawing


def write_sweep_page(folder: Path) -> Path | None:
    runs = [Run(path.parent) for path in sorted(folder.rglob(RESULT))]
    if not runs:
        return None
    header = (
        "run",
        "learner",
        "case",
        "truth",
        "status",
        "E(u)",
        "E(tau)",
        "steps",
        "solver work",
        "time",
    )
    rows = [
        (
            run.folder.relative_to(folder),
            result["learner"] or result["model"],
            *(result[key] for key in ("case", "truth", "status")),
            *(percent(result["errors"].get(name)) for name in ("velocity", "stress")),
            result["steps"],
            solver_work(result),
            f"{result['wall_time_s']:.0f} s",
        )
        for run in runs
        for result in [run.result]
    ]
    parts, trained = [table(header, rows)], [run for run in runs if run.history]
    for case in dict.fromkeys(run.result["case"] for run in trained):
        drawing = _against_work([run for run in trained if run.result["case"] == case])
        parts += [
            heading(case),
            figure(drawing, "Each line is one run, and each dot one of its steps."),
        ]
    write_text(folder / "sweep.html", page("Sweep", parts))
    return folder / "sweep.html"
