"""`sweep.html`: the runs of a sweep side by side, with error against solver work."""

from pathlib import Path
from statistics import mode

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from eddylearn.experiments.outputs.report.markup import (
    figure,
    heading,
    new_figure,
    page,
    percent,
    plain,
    table,
)
from eddylearn.experiments.outputs.run_folder import RESULT, Record, Run
from eddylearn.forward.support.archive import write_text

_SIZES = {"n_weights": "weights", "n_observations": "observations"}


def solver_work(record: Record) -> int:
    """Flows solved, and linear solves for derivatives, counted alike."""
    return record["forward_solves"] + record.get("linear_solves", 0)


def series_labels(results: list[Record]) -> list[str]:
    """The learner, and any size in which its run differs from most. Seeds share a label."""
    usual = {key: mode(result[key] for result in results) for key in _SIZES}
    return [
        ", ".join(
            [result["learner"]]
            + [f"{result[key]} {name}" for key, name in _SIZES.items() if result[key] != usual[key]]
        )
        for result in results
    ]


def _number_plainly(axis: Axis) -> None:
    """Matplotlib's own labels, such as 3 x 10^1, run into each other on a short log axis."""
    low, high = axis.get_view_interval()
    multiples = range(1, 10) if high < 4 * low else (1, 2, 5) if high < 300 * low else (1,)
    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def against_work(runs: list[Run]) -> Figure:
    drawing, (axes,) = new_figure(1, 2, 4.5, sharey=True)
    known = all("velocity" in run.result["errors"] for run in runs)
    colours: dict[str, str] = {}
    for run, series in zip(runs, series_labels([run.result for run in runs]), strict=True):
        history = run.history
        label = None if series in colours else plain(series)
        colour = colours.setdefault(series, f"C{len(colours)}")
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
    drawing.legend(loc="upper center", ncols=6, frameon=False)
    for panel in axes:
        panel.grid(alpha=0.3, which="both")
        _number_plainly(panel.xaxis)
    _number_plainly(axes[0].yaxis)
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
    parts = [table(header, rows)]
    trained = [run for run in runs if run.history]
    for case in dict.fromkeys(run.result["case"] for run in trained):
        drawing = against_work([run for run in trained if run.result["case"] == case])
        parts += [
            heading(case),
            figure(drawing, "Each line is one run, and each dot one of its steps."),
        ]
    write_text(folder / "sweep.html", page("Sweep", parts))
    return folder / "sweep.html"
