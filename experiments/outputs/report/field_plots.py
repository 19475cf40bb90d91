"""Pictures of the flow: contours, secondary flow and profiles."""

from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib.figure import Figure

from eddylearn.experiments.outputs.report.markup import BASELINE, RESULT, TRUTH, new_figure
from eddylearn.experiments.outputs.report.plane import Plane
from eddylearn.experiments.outputs.solution import Z_95, Solution
from eddylearn.forward.observations.operators.probes import QUANTITIES, Sites

_MOST_STATIONS = 8


def _versions(solution: Solution, field: str) -> dict[str, Float[np.ndarray, "cells _"]]:
    """The baseline's, the model's and, if there is one, the true cell values."""
    cells = slice(solution.part.case.solver.flow.mesh.n_cells)
    truth = solution.part.case.truth
    versions = {
        "baseline": getattr(solution.part.baseline_fields, field)[cells],
        "model": getattr(solution.fields, field)[cells],
    }
    true = getattr(truth, field, None)
    return versions if true is None else versions | {"truth": true}


def contours(solution: Solution, plane: Plane, quantities: list[str]) -> Figure:
    """A row for each version of the field, then a row for each error."""
    versions = _versions(solution, QUANTITIES[quantities[0]].field)
    *compared, reference = versions if "truth" in versions else reversed(versions)
    differences = {
        f"{name} - {reference}": versions[name] - versions[reference] for name in compared
    }
    wide = plane.aspect < 0.7  # tall flows read better with the versions side by side
    shape = (len(versions) + len(differences), len(quantities))
    rows, columns = shape if wide else shape[::-1]
    drawing, grid = new_figure(
        rows,
        columns,
        rows * (7.6 / columns * plane.aspect + 0.4) + 0.8,
        gaps=(0.45 if wide else 0.2, 0.4),
        sharex=True,
        sharey=True,
    )
    for axes, quantity in zip(grid.T if wide else grid, quantities, strict=True):
        index = QUANTITIES[quantity].column
        remaining = iter(axes)
        for group in (versions, differences):
            low, high = np.percentile([values[:, index] for values in group.values()], [0.5, 99.5])
            style: dict[str, Any] = {"cmap": "viridis", "vmin": low, "vmax": high}
            if group is differences:
                reach = max(-low, high) or 1e-12
                style = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
            used = [next(remaining) for _ in group]
            for panel, (name, values) in zip(used, group.items(), strict=True):
                image = plane.draw(panel, values[:, index], **style)
                panel.set_title(f"{quantity}: {name}", fontsize=9)
            drawing.colorbar(
                image, ax=used, pad=0.02, fraction=0.15 if wide else 0.1, aspect=20 if wide else 12
            ).ax.tick_params(labelsize=8)
    drawing.supxlabel(plane.labels[0], fontsize=10)
    drawing.supylabel(plane.labels[1], fontsize=10)
    return drawing


def secondary_flow(solution: Solution, plane: Plane) -> Figure:
    versions = _versions(solution, "U")
    centres, cells = plane.grid(18)
    drawing, (axes,) = new_figure(1, len(versions), 4.2, gaps=(0.3, 0), sharey=True)
    fastest = max(np.linalg.norm(U[:, plane.axes], axis=1).max() for U in versions.values())
    scale = max(fastest, 1e-6 * float(solution.part.model.system.speed)) * 12
    for panel, (name, U) in zip(axes, versions.items(), strict=True):
        arrows = (np.ma.masked_where(cells < 0, U[cells, axis]) for axis in plane.axes)
        panel.quiver(
            *centres,
            *arrows,
            scale=scale,
            pivot="middle",
            color=RESULT if name == "model" else TRUTH,
        )
        largest = np.linalg.norm(U[:, plane.axes], axis=1).max()
        panel.set(
            title=f"{name} (largest {largest:.2g})", xlabel=plane.labels[0], box_aspect=plane.aspect
        )
    axes[0].set_ylabel(plane.labels[1])
    return drawing


def _stations(solution: Solution, plane: Plane) -> Float[np.ndarray, " stations"]:
    """The case's own, or where it was measured, or else evenly spaced."""
    case = solution.part.case
    located = [
        s.points[:, plane.axes[0]]
        for s in case.series
        if s.points is not None and s.quantity in QUANTITIES
    ]
    measured = np.unique(np.concatenate([np.zeros(0), *located]))
    if case.stations or 0 < len(measured) <= _MOST_STATIONS:
        return np.array(case.stations or measured)[:_MOST_STATIONS]
    return np.linspace(*plane.extent[:2], 9)[1::2]


def profiles(solution: Solution, plane: Plane, quantities: list[str]) -> Figure:
    case = solution.part.case
    stations = _stations(solution, plane)
    drawing, grid = new_figure(
        len(quantities),
        len(stations),
        2.5 * len(quantities) + 0.7,
        gaps=(0.3, 0.6),
        sharex="row",
        sharey=True,
    )
    heights = np.linspace(*plane.extent[2:], 601)[1:-1]
    homes = np.asarray(case.solver.system.grid.home)
    for column, station in zip(grid.T, stations, strict=True):
        sites = case.prober.at_points(plane.points(np.full_like(heights, station), heights))
        column[0].set_title(f"{plane.labels[0]} = {station:.3g}", fontsize=10)

        def along(
            values: Float[np.ndarray, " nodes"], sites: Sites = sites
        ) -> Float[np.ndarray, " heights"]:
            return np.where(sites.found, (values[sites.nodes] * sites.weights).sum(axis=1), np.nan)

        for panel, quantity in zip(column, quantities, strict=True):
            field, index, _ = QUANTITIES[quantity]
            model = getattr(solution.fields, field)[:, index]
            panel.plot(
                along(getattr(solution.part.baseline_fields, field)[:, index]),
                heights,
                "--",
                color=BASELINE,
                label="baseline",
            )
            if (true := getattr(case.truth, field, None)) is not None:
                # The truth has cell values only: on the boundary it borrows the model's difference.
                panel.plot(
                    along(true[homes, index] + model - model[homes]),
                    heights,
                    color=TRUTH,
                    lw=1,
                    label="truth",
                )
            panel.plot(along(model), heights, color=RESULT, label="model")
            if solution.spread:
                band = Z_95 * np.abs(along(getattr(solution.spread, field)[:, index]))
                panel.fill_betweenx(
                    heights,
                    along(model) - band,
                    along(model) + band,
                    color=RESULT,
                    alpha=0.25,
                    lw=0,
                    label="95% band",
                )
            for series in case.series:
                if series.quantity == quantity and series.points is not None:
                    offset = np.abs(series.points[:, plane.axes[0]] - station)
                    near = (
                        offset <= min(1.05 * offset.min(), 0.03 * np.ptp(plane.extent[:2])) + 1e-9
                    )
                    panel.plot(
                        series.values[near],
                        series.points[near, plane.axes[1]],
                        "o",
                        ms=2.5,
                        color="#0072b2",
                        label="observed",
                    )
            panel.set_xlabel(quantity)
            panel.locator_params(axis="x", nbins=4)
    for panel in grid[:, 0]:
        panel.set_ylabel(plane.labels[1])
    handles = dict(zip(*grid[0, 0].get_legend_handles_labels()[::-1], strict=True))
    drawing.legend(handles.values(), handles, loc="upper center", ncols=len(handles), frameon=False)
    return drawing
