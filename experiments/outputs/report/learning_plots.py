"""Pictures of the learning: its convergence, and the closure that it found."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eddylearn.experiments.outputs.report.markup import BASELINE, COLOURS, RESULT, TRUTH, new_figure
from eddylearn.experiments.outputs.run_folder import Record
from eddylearn.experiments.outputs.solution import Solution, coefficients_of
from eddylearn.forward.closure.base import BASELINE_G1
from eddylearn.forward.closure.classical import Shih

_MOST_COEFFICIENTS = 4
_MOST_POINTS = 3000


def convergence(result: Record, history: list[Record]) -> Figure:
    drawing, (axes,) = new_figure(1, 2 if result["errors"] else 1, 3.4, gaps=(1.3, 0))
    steps = range(len(history) + 1)
    axes[0].semilogy(
        steps, [result["baseline_misfit"], *(r["misfit"] for r in history)], ".-", color=RESULT
    )
    judged = [r for r in history if r.get("validation", {}).get("misfit") is not None]
    if judged:
        misfits = [r["validation"]["misfit"] for r in judged]
        axes[0].semilogy([r["step"] for r in judged], misfits, ".-", label="validation flows")
        axes[0].legend(frameon=False)
    axes[0].set_ylabel("misfit, in units of the noise")
    for name, baseline in result["baseline_errors"].items():
        axes[1].semilogy(
            steps,
            100 * np.array([baseline, *(r["errors"].get(name, np.nan) for r in history)]),
            ".-",
            label=name,
        )
        axes[1].set_ylabel("error against the truth, %")
        axes[1].legend(frameon=False)
    for panel in axes:
        panel.set_xlabel("step")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.grid(alpha=0.3, which="both")
    return drawing


def coefficients(solution: Solution) -> Figure:
    theta1 = solution.invariants["model"][:, 0]
    learned = solution.coefficients
    shih = coefficients_of(Shih(), np.zeros(0), solution.features)
    panels = [
        (f"g{i + 1}", values, BASELINE_G1 if i == 0 else 0.0, shih.g[i])
        for i, values in enumerate(learned.g[:_MOST_COEFFICIENTS])
    ]
    for name in ("production", "destruction"):
        if np.ndim(factor := getattr(learned, name)):
            panels.append((f"factor on {name}", factor, 1.0, None))
    drawing, (axes,) = new_figure(1, len(panels), 3.4, width=min(11, 4 * len(panels)))
    shown = np.random.default_rng(0).permutation(len(theta1))[:_MOST_POINTS]
    for panel, (name, values, baseline, classical) in zip(axes, panels, strict=True):
        panel.axhline(baseline, ls="--", color=BASELINE, label="baseline")
        if classical is not None:
            panel.plot(
                theta1[shown], np.asarray(classical)[shown], ".", ms=1.5, color=TRUTH, label="Shih"
            )
        panel.plot(
            theta1[shown],
            np.broadcast_to(values, theta1.shape)[shown],
            ".",
            ms=2,
            color=RESULT,
            label="model",
        )
        panel.set(xlabel=r"$\theta_1$", title=name)
        panel.set_xscale("symlog", linthresh=1.0)
        panel.set_xlim(left=0)
    axes[0].legend(frameon=False, markerscale=4, fontsize=8)
    return drawing


def invariant_distribution(solution: Solution) -> Figure:
    drawing, (axes,) = new_figure(1, 2, 3.1)
    for name, both in solution.invariants.items():
        for panel, theta in zip(axes, both.T, strict=True):
            exponents = np.log10(np.clip(np.abs(theta), 1e-3, 1e3))
            shares = np.full(len(exponents), 1 / len(exponents))
            panel.hist(
                exponents,
                np.linspace(-3, 3, 61),
                weights=shares,
                histtype="step",
                color=COLOURS[name],
                label=name,
            )
    for index, panel in enumerate(axes, 1):
        panel.set(xlabel=rf"$\log_{{10}} |\theta_{index}|$", ylabel="share of cells")
    axes[0].legend(frameon=False)
    return drawing
