"""The tables. Our figures come from run folders; the paper's stand in their own columns."""

from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import Any, NamedTuple

from eddylearn.experiments.outputs.run_folder import Run
from eddylearn.experiments.studies.tables.plan import TRAINING_SLOPE, Plan, Sweep

DUCT_TARGET = 0.005
HILL_TARGET = 0.75  # of the baseline's error
NONE = "-"

# Zhang, Xiao, Luo and He (2022). By learner: E(u) %, E(tau) %, steps, hours, verdict.
_PAPER: dict[str, dict[str, tuple[str, ...]]] = {
    "duct": {
        "ienks": ("0.47", "5.8", "50", "3.6", "good", "8 steps, 0.6 h"),
        "adjoint": ("0.1", "4.5", "1000", "133", "good", "238 steps, 32 h"),
        "ensemble_gradient": (NONE, NONE, NONE, NONE, "poor", NONE),
    },
    "hill": {
        "ienks": ("6.4", "44", "50", "4.9", "good"),
        "direct": ("6.6", "40", "10000", "0.2", "poor on other slopes"),
        "adjoint": (NONE, NONE, NONE, NONE, "diverged"),
        "ensemble_gradient": (NONE, NONE, NONE, NONE, "diverged"),
    },
}
_PAPER_NETWORKS = {
    "duct": {"5x2": ("0.47", "5.8"), "10x2": ("0.91", "6.9"), "10x10": ("0.52", "6.0")},
    "hill": {"5x2": ("6.5", "43"), "10x2": ("6.6", "45"), "10x10": ("6.4", "44")},
}
_PAPER_SPARSE = ("2.0", "9.4")
_PAPER_THETA = {0.5: "161", 0.8: "115", 1.0: "105", 1.2: "91", 1.5: "69"}
_ERRORS = ("E(u) %", "E(tau) %")
_PAPER_ERRORS = ("paper: E(u) %", "paper: E(tau) %")

Row = tuple[str, ...]


class Table(NamedTuple):
    """`rows` reads the runs of `sweeps`, so it is called once they exist."""

    title: str
    header: Row
    sweeps: list[Sweep]
    rows: Callable[[], Iterator[Row]]


def verdict(result: dict[str, Any]) -> str:
    if result["status"] == "diverged":
        return "diverged"
    target = (
        DUCT_TARGET
        if result["case"] == "duct"
        else HILL_TARGET * result["baseline_errors"]["velocity"]
    )
    return "good" if result["errors"]["velocity"] < target else "poor"


def spread(values: Sequence[float]) -> str:
    """The median, and the range if the seeds differ."""
    low, middle, high = (
        f"{value:.0f}" if value >= 100 else f"{value:.3g}"
        for value in (min(values), median(values), max(values))
    )
    return middle if low == high else f"{middle} ({low} to {high})"


def _errors(runs: Sequence[Run], names: Sequence[str] = ("velocity", "stress")) -> Row:
    found = [run.result["errors"] for run in runs]
    return tuple(
        spread([100 * errors[name] for errors in found]) if all(found) else "diverged"
        for name in names
    )


def _to_target(runs: Sequence[Run]) -> Row:
    firsts = [
        next((r for r in run.history if r["errors"]["velocity"] < DUCT_TARGET), None)
        for run in runs
    ]
    reached = [record for record in firsts if record]
    if not reached:
        return "never", NONE
    share = "" if len(reached) == len(runs) else f", {len(reached)} of {len(runs)} seeds"
    return spread([r["step"] for r in reached]) + share, spread([r["wall_time_s"] for r in reached])


def _trainings(plan: Plan, flow: str) -> tuple[list[Sweep], dict[tuple[str, str], list[Run]]]:
    """The sweeps, and their runs by setting and learner."""
    groups = {
        (setting, learner): plan.trainings(flow, setting, learner)
        for setting in plan.settings(flow)
        for learner in plan.learners(flow, setting)
    }
    runs = {key: [run for sweep in group for run in sweep.runs] for key, group in groups.items()}
    return [sweep for group in groups.values() for sweep in group], runs


def _learners(plan: Plan, flow: str) -> Table:
    (sweeps, trained), duct = _trainings(plan, flow), flow == "duct"

    def rows() -> Iterator[Row]:
        for (setting, learner), runs in trained.items():
            results = [run.result for run in runs]
            verdicts = [verdict(result) for result in results]
            counts = ("steps", "forward_solves", "linear_solves", "wall_time_s")
            yield (
                setting,
                learner,
                *_errors(runs),
                *(spread([result[key] for result in results]) for key in counts),
                *(_to_target(runs) if duct else ()),
                verdicts[0] if len(set(verdicts)) == 1 else ", ".join(verdicts),
                *_PAPER[flow].get(learner, (NONE,) * (5 + duct)),
            )

    header = (
        *("settings", "learner", *_ERRORS, "steps", "flows solved", "linear solves", "time s"),
        *(("steps to 0.5%", "time to 0.5% s") if duct else ()),
        *("verdict", *_PAPER_ERRORS, "paper: steps", "paper: hours", "paper: verdict"),
        *(("paper: to 0.5%",) if duct else ()),
    )
    return Table(f"Every learner on the {flow}", header, sweeps, rows)


def _architecture(plan: Plan) -> Table:
    pairs = [(flow, setting) for flow in ("duct", "hill") for setting in plan.settings(flow)]

    def rows() -> Iterator[Row]:
        for flow, setting in pairs:
            others = plan.architectures(flow, setting)
            runs = dict(zip(map(str, others.values), others.runs, strict=True))
            runs[plan.usual_network(flow, setting)] = plan.training(flow, setting, "ienks").runs[0]
            for network, run in sorted(
                runs.items(), key=lambda item: (item[0] == "rich", item[1].result["n_weights"])
            ):
                paper = _PAPER_NETWORKS[flow].get(network, (NONE, NONE))
                yield (
                    flow,
                    setting,
                    network,
                    str(run.result["n_weights"]),
                    *_errors([run]),
                    str(run.result["steps"]),
                    verdict(run.result),
                    *paper,
                )

    sweeps = [
        s for pair in pairs for s in (plan.training(*pair, "ienks"), plan.architectures(*pair))
    ]
    header = (
        "flow",
        "settings",
        "network",
        "weights",
        *_ERRORS,
        "steps",
        "verdict",
        *_PAPER_ERRORS,
    )
    return Table("Sensitivity of ienks to the architecture", header, sweeps, rows)


def _sparse(plan: Plan) -> Table:
    entries = [
        (setting, sweep, paper)
        for setting in plan.settings("duct")
        for sweep, paper in (
            (plan.training("duct", setting, "ienks"), _PAPER_NETWORKS["duct"]["5x2"]),
            (plan.sparse(setting), _PAPER_SPARSE),
        )
    ]

    def rows() -> Iterator[Row]:
        for setting, sweep, paper in entries:
            cells = str(sweep.runs[0].result["n_observations"] // 3)
            yield (
                setting,
                cells,
                *_errors(sweep.runs[:1], ("velocity", "stress", "secondary")),
                *paper,
            )

    header = ("settings", "cells observed", *_ERRORS, "secondary flow %", *_PAPER_ERRORS)
    return Table(
        "Sensitivity of ienks to sparse data on the duct",
        header,
        [entry[1] for entry in entries],
        rows,
    )


def _generalisation(plan: Plan) -> Table:
    trained = {source: plan.training("hill", *source) for source in plan.generalising()}

    def rows() -> Iterator[Row]:
        for slope in sorted((TRAINING_SLOPE, *plan.slopes)):
            seen = slope == TRAINING_SLOPE
            runs = {
                source: (
                    trained[source].runs[0]
                    if seen
                    else plan.prediction(source).runs[plan.slopes.index(slope)]
                )
                for source in trained
            }
            reference = (
                next(iter(runs.values()))
                if seen
                else plan.prediction(None).runs[plan.slopes.index(slope)]
            )
            baseline = reference.result["baseline_errors"]
            figures = (f"{100 * baseline[name]:.3g}" for name in ("velocity", "recirculation"))
            theta = f"{reference.result['baseline_max_theta1']:.0f}"
            yield str(slope), "baseline", *figures, NONE, theta, NONE, _PAPER_THETA[slope]
            for (setting, learner), run in runs.items():
                result, extras = run.result, (NONE,) * 3
                if result["errors"]:
                    cut = 1 - result["errors"]["velocity"] / baseline["velocity"]
                    outside = f"{100 * result['outside_training_range']:.2g}"
                    extras = (f"{100 * cut:.0f}", f"{result['max_theta1']:.0f}", outside)
                yield (
                    str(slope),
                    f"{learner}, {setting}",
                    *_errors([run], ("velocity", "recirculation")),
                    *extras,
                    NONE,
                )

    sweeps = [*trained.values(), *map(plan.prediction, (None, *trained))]
    header = ("alpha", "model", "E(u) %", "recirculation E(u) %", "cut in E(u) %", "largest theta1")
    header += ("cells outside training range %", "paper: largest theta1")  # type: ignore[assignment]
    return Table("Generalisation from alpha = 1 to other slopes", header, sweeps, rows)


def _uncertainty(plan: Plan) -> Table:
    sweeps, trained = _trainings(plan, "hill")

    def rows() -> Iterator[Row]:
        for names, runs in trained.items():
            results = [run.result for run in runs]
            coverage = [100 * result["coverage"] for result in results if "coverage" in result]
            unrealisable = spread([100 * result["unrealisable"] for result in results])
            yield *names, spread(coverage) if coverage else NONE, unrealisable

    header = ("settings", "learner", "unobserved DNS inside the 95% band %", "unrealisable cells %")
    return Table("Uncertainty and realisability on the hill", header, sweeps, rows)


TABLES: dict[str, Callable[[Plan], Table]] = {
    "duct": lambda plan: _learners(plan, "duct"),
    "hill": lambda plan: _learners(plan, "hill"),
    "architecture": _architecture,
    "sparse": _sparse,
    "generalisation": _generalisation,
    "uncertainty": _uncertainty,
}
