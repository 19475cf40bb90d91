"""The tables. Our figures come from run folders; the paper's stand in their own columns."""

from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import NamedTuple

from eddylearn.experiments.outputs.run_folder import Record, Run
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


def verdict(result: Record) -> str:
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
    sweeps, trained = _trainings(plan, flow)
    duct = flow == "duct"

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
                runs.items(), key=lambda item: (item[0] == "default", item[1].result["n_weights"])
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


def _transfer(runs: Sequence[Run], baseline: float) -> Row:
    results = [run.result for run in runs]
    if not all(result["errors"] for result in results):
        return NONE, NONE
    cuts = [round(100 * (1 - result["errors"]["velocity"] / baseline)) for result in results]
    return spread(cuts), spread([100 * result["outside_training_range"] for result in results])


def _generalisation(plan: Plan) -> Table:
    sources = plan.generalising()
    regions = ("velocity", "recirculation")

    def rows() -> Iterator[Row]:
        for slope in sorted((TRAINING_SLOPE, *plan.slopes)):
            (baseline,) = plan.on_slope(None, slope)
            yield str(slope), "baseline", *_errors([baseline], regions), NONE, NONE
            for setting, learner in sources:
                runs = plan.on_slope((setting, learner), slope)
                yield (
                    str(slope),
                    f"{learner}, {setting}",
                    *_errors(runs, regions),
                    *_transfer(runs, baseline.result["errors"]["velocity"]),
                )

    sweeps = [plan.training("hill", *source) for source in sources]
    sweeps += [plan.prediction(None), *(s for source in sources for s in plan.predictions(source))]
    header = ("alpha", "model", "E(u) %", "recirculation E(u) %", "cut in E(u) %")
    title = "Generalisation from alpha = 1 to other slopes"
    return Table(title, (*header, "cells outside training range %"), sweeps, rows)


def _invariants(plan: Plan) -> Table:
    def rows() -> Iterator[Row]:
        for slope in sorted((TRAINING_SLOPE, *plan.slopes)):
            result = plan.on_slope(None, slope)[0].result
            largest = (f"{result[f'{name}_max_theta1']:.0f}" for name in ("baseline", "truth"))
            yield str(slope), *largest, _PAPER_THETA[slope]

    header = ("alpha", "baseline", "DNS strain on the baseline's time scale", "paper")
    return Table("The largest theta1 on each slope", header, [plan.prediction(None)], rows)


def _percentages(values: Sequence[float | None]) -> str:
    known = [100 * value for value in values if value is not None]
    return spread(known) if known else NONE


def _uncertainty(plan: Plan) -> Table:
    sweeps, trained = _trainings(plan, "hill")

    def rows() -> Iterator[Row]:
        for names, runs in trained.items():
            results = [run.result for run in runs]
            widths = [result["band_width"] for result in results if "band_width" in result]
            yield (
                *names,
                *(
                    _percentages([result["hold_out"].get(key) for result in results])
                    for key in ("baseline", "held_out", "fitted")
                ),
                _percentages([result.get("coverage") for result in results]),
                spread(widths) if widths else NONE,
                _percentages([result["unrealisable"] for result in results]),
            )

    header = (
        *("settings", "learner", "baseline at the stations %", "held out %", "fitted %"),
        *("unobserved DNS inside the 95% band %", "half-width / r.m.s. error"),
        "unrealisable cells %",
    )
    return Table("Validation, uncertainty and realisability on the hill", header, sweeps, rows)


TABLES: dict[str, Callable[[Plan], Table]] = {
    "duct": lambda plan: _learners(plan, "duct"),
    "hill": lambda plan: _learners(plan, "hill"),
    "architecture": _architecture,
    "sparse": _sparse,
    "generalisation": _generalisation,
    "invariants": _invariants,
    "uncertainty": _uncertainty,
}
