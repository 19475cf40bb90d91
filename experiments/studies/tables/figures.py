"""The paper's figures, from the first seed's runs, and each flow's error against cost."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from eddylearn.experiments.outputs.report.markup import new_figure
from eddylearn.experiments.outputs.report.sweep_page import against_work
from eddylearn.experiments.outputs.run_folder import Run
from eddylearn.experiments.setup.runtime import begin_run
from eddylearn.experiments.studies.tables import drawing
from eddylearn.experiments.studies.tables.drawing import Arrays, Quantities, Versions
from eddylearn.experiments.studies.tables.formats import make_folder
from eddylearn.experiments.studies.tables.plan import TRAINING_SLOPE, Plan
from eddylearn.forward.cases import builtin
from eddylearn.forward.cases.case import Case
from eddylearn.forward.support.archive import replacing

Named = Iterator[tuple[str, Figure]]

_VELOCITY: Quantities = {"$u_x$": lambda f: f["U"][:, 0], "$u_y$": lambda f: f["U"][:, 1]}
_STRESS: Quantities = {
    r"$\tau_{xy}$": lambda f: f["tau"][:, 1],
    r"$\tau_{yz}$": lambda f: f["tau"][:, 4],
    r"$\tau_{yy}$": lambda f: f["tau"][:, 3],
    r"$\tau_{yy} - \tau_{zz}$": lambda f: f["tau"][:, 3] - f["tau"][:, 5],
}
_TURBULENCE: Quantities = {
    "$k$": lambda f: f["tau"][:, [0, 3, 5]].sum(axis=1) / 2,
    r"$\tau_{xy}$": lambda f: f["tau"][:, 1],
}
_INVARIANTS: Quantities = {
    r"$\theta_1$": lambda f: f["invariants"][:, 0],
    r"$\theta_2$": lambda f: f["invariants"][:, 1],
    r"$|\theta_1| - |\theta_2|$": lambda f: f["invariants"].sum(axis=1),
}
_PLANE_G: Quantities = {"$g_1$": lambda f: f["g"][:, 0], "$g_2$": lambda f: f["g"][:, 1]}
# Only this combination drives the secondary flow.
_DUCT_G: Quantities = {
    "$g_1$": lambda f: f["g"][:, 0],
    "$g_2 - g_3 / 2 + g_4 / 2$": lambda f: f["g"][:, :4] @ [0, 1, -0.5, 0.5],
}


def _error_in(name: str, truth: Arrays) -> Quantities:
    largest = np.linalg.norm(truth[name], axis=1).max()
    return {"error": lambda f: np.linalg.norm(f[name] - truth[name], axis=1) / largest}


def _solved(runs: Mapping[str, Run]) -> dict[str, Arrays]:
    return {name: run.fields for name, run in runs.items() if run.result["errors"]}


def _compared(plan: Plan, flow: str, setting: str) -> list[str]:
    """The learners that the paper draws."""
    wanted = ("adjoint" if flow == "duct" else "direct", "ienks")
    return [learner for learner in wanted if learner in plan.learners(flow, setting)]


def _trained(plan: Plan, flow: str, setting: str) -> dict[str, Arrays]:
    learners = _compared(plan, flow, setting)
    return _solved({name: plan.training(flow, setting, name).runs[0] for name in learners})


def _duct(case: Case, versions: Versions) -> Named:
    truth = versions["truth"]
    yield "velocity", drawing.contours(case, versions, {**_VELOCITY, **_error_in("U", truth)})
    yield "stress", drawing.contours(case, versions, {**_STRESS, **_error_in("tau", truth)})
    yield "invariants", drawing.contours(case, versions, _INVARIANTS)
    yield "densities", drawing.densities(versions)
    yield "coefficients", drawing.coefficients(versions, _DUCT_G)


def _references(plan: Plan, case: Case, slope: float) -> dict[str, Arrays]:
    assert case.truth is not None
    baseline = plan.on_slope(None, slope)[0].fields
    truth = case.truth._asdict() | {"invariants": baseline["true_invariants"]}
    return {"truth": truth, "baseline": baseline}


def _hill(case: Case, references: Versions, learned: Versions) -> Named:
    versions = {**references, **learned}
    yield "velocity", drawing.contours(case, versions, _VELOCITY)
    yield "profiles", drawing.profiles(case, versions, _VELOCITY, (1, 4))
    yield "friction", drawing.friction(case, versions)
    yield "turbulence", drawing.profiles(case, versions, _TURBULENCE, (8, 20))
    yield "invariants", drawing.contours(case, versions, _INVARIANTS)
    yield "densities", drawing.densities(versions)
    yield "coefficients", drawing.coefficients(learned, _PLANE_G)


def _slopes(plan: Plan, setting: str, hills: Mapping[float, Case]) -> Named:
    sources = {name: (setting, name) for name in _compared(plan, "hill", setting)}
    picture, grid = new_figure(len(plan.slopes), 1, 3.2 * len(plan.slopes) + 0.8)
    for panel, slope in zip(grid[:, 0], plan.slopes, strict=True):
        runs = {name: plan.on_slope(source, slope)[0] for name, source in sources.items()}
        versions = _references(plan, hills[slope], slope) | _solved(runs)
        streamwise = {name: arrays["U"][:, 0] for name, arrays in versions.items()}
        drawing.draw_profiles(panel, hills[slope], streamwise, 1)
        panel.set_xlabel(f"x + $u_x$, at alpha = {slope}")
    drawing.legend(picture, grid[-1, 0])
    yield "slope-profiles", picture

    picture, (axes,) = new_figure(1, 2, 3.6)
    slopes = sorted(hills)
    for panel, region in zip(axes, ("velocity", "recirculation"), strict=True):
        for name, source in {"baseline": None, **sources}.items():
            found = [plan.on_slope(source, slope)[0].result["errors"] for slope in slopes]
            errors = [100 * own.get(region, np.nan) for own in found]
            panel.plot(slopes, errors, marker="o", **drawing.style(name))
        panel.set(xlabel="alpha", ylabel=f"{region} error, %", ylim=0)
    drawing.legend(picture, axes[0])
    yield "slope-errors", picture


def _cost(plan: Plan, flow: str, setting: str) -> Named:
    sweeps = [plan.training(flow, setting, learner) for learner in plan.learners(flow, setting)]
    if runs := [run for sweep in sweeps for run in sweep.runs if run.history]:
        yield "cost", against_work(runs)


def _save(folder: Path, prefix: str, groups: Sequence[Named]) -> None:
    for name, picture in (item for group in groups for item in group):
        with replacing(folder / f"{prefix}-{name}.png") as scratch:
            picture.savefig(scratch, format="png", dpi=110)


def write_figures(plan: Plan, folder: Path) -> None:
    make_folder(folder)
    begin_run()
    truth = plan.duct_truth().runs[0].fields
    duct = builtin.duct(cells=round(len(truth["U"]) ** 0.5))
    for setting in plan.settings("duct"):
        versions = {"truth": truth, **_trained(plan, "duct", setting)}
        _save(folder, f"duct-{setting}", [_duct(duct, versions), _cost(plan, "duct", setting)])

    slopes = (TRAINING_SLOPE, *plan.slopes)
    hills = {slope: builtin.hill(alpha=slope, truth="dns") for slope in slopes}
    references = _references(plan, hills[TRAINING_SLOPE], TRAINING_SLOPE)
    for setting in plan.settings("hill"):
        own = _hill(hills[TRAINING_SLOPE], references, _trained(plan, "hill", setting))
        groups = [own, _slopes(plan, setting, hills), _cost(plan, "hill", setting)]
        _save(folder, f"hill-{setting}", groups)
