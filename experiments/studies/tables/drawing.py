"""The kinds of picture that the paper has, each comparing some versions of one flow."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eddylearn.experiments.outputs.report.markup import COLOURS, new_figure
from eddylearn.experiments.outputs.report.plane import Plane
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.base import BASELINE_G1
from eddylearn.forward.rans.finite_volume.grid import node_positions

Arrays = Mapping[str, Float[np.ndarray, "cells ..."]]  # as in `fields.npz`
Versions = Mapping[str, Arrays]
Quantities = Mapping[str, Callable[[Arrays], Float[np.ndarray, " cells"]]]

_COLOURS = COLOURS | {"ienks": COLOURS["model"], "adjoint": "#0072b2", "direct": "#009e73"}


def style(name: str) -> dict[str, Any]:
    dashes = "--" if name == "baseline" else "-"
    return {"color": _COLOURS[name], "ls": dashes, "lw": 1.2, "label": name}


def legend(drawing: Figure, panel: Axes) -> None:
    handles = dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    drawing.legend(handles.values(), handles, loc="upper center", ncols=6, frameon=False)


def contours(case: Case, versions: Versions, quantities: Quantities) -> Figure:
    """A row for each version, and a column with one scale for each quantity."""
    plane = Plane(case)
    width = min(3.0 * len(quantities) / plane.aspect**0.4, 14.0)
    height = len(versions) * (0.75 * width / len(quantities) * plane.aspect + 0.45) + 0.8
    drawing, grid = new_figure(
        len(versions), len(quantities), height, width, (0.7, 0.45), sharex=True, sharey=True
    )
    for column, (label, quantity) in zip(grid.T, quantities.items(), strict=True):
        values = {name: quantity(arrays) for name, arrays in versions.items()}
        low, high = np.percentile(list(values.values()), [0.5, 99.5])
        for panel, (name, own) in zip(column, values.items(), strict=True):
            image = plane.draw(panel, own, vmin=low, vmax=high)
            panel.set_title(f"{label}: {name}", fontsize=9)
        drawing.colorbar(image, ax=list(column), pad=0.03, aspect=30).ax.tick_params(labelsize=7)
    return drawing


def draw_profiles(
    panel: Axes,
    case: Case,
    values: Mapping[str, Float[np.ndarray, " cells"]],
    scale: float,
) -> None:
    """As the paper does: each station's profile is drawn about its own x."""
    plane = Plane(case)
    panel.imshow(plane.cells < 0, origin="lower", extent=plane.extent, cmap="Greys", vmax=5)
    heights = np.linspace(*plane.extent[2:], 301)[1:-1]
    homes = np.asarray(case.solver.system.grid.home)
    for station in np.arange(0.05, plane.extent[1] - 0.5):
        sites = case.prober.at_points(plane.points(np.full_like(heights, station), heights))
        for name, own in values.items():
            along = np.where(sites.found, (own[homes][sites.nodes] * sites.weights).sum(1), np.nan)
            panel.plot(station + scale * along, heights, **style(name))
    panel.set_ylabel("y")


def profiles(
    case: Case, versions: Versions, quantities: Quantities, scales: Sequence[float]
) -> Figure:
    drawing, grid = new_figure(len(quantities), 1, 3.4 * len(quantities) + 0.6)
    for panel, (label, quantity), scale in zip(grid[:, 0], quantities.items(), scales, strict=True):
        draw_profiles(panel, case, {name: quantity(own) for name, own in versions.items()}, scale)
        panel.set_xlabel(f"x + {scale:g} {label}")
    legend(drawing, grid[0, 0])
    return drawing


def friction(case: Case, versions: Versions) -> Figure:
    """On the bottom wall, from the first cells, which lie within the viscous layer."""
    system = case.solver.system
    grid = system.grid
    positions = node_positions(case.solver.flow.mesh)
    nodes = case.prober.wall_nodes(["bottomWall"])
    nodes = nodes[np.argsort(positions[nodes, 0])]
    cells = np.asarray(grid.home)[nodes]
    delta = np.asarray(grid.delta)[grid.n_internal_faces + nodes - grid.n_cells]
    tangents = np.gradient(positions[nodes], axis=0)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    drawing, ((panel,),) = new_figure(1, 1, 3.6)
    for name, arrays in versions.items():
        stress = float(system.viscosity) * delta * (arrays["U"][cells] * tangents).sum(axis=1)
        panel.plot(positions[nodes, 0], 2 * stress, **style(name))
    panel.axhline(0, color="#cccccc", lw=0.8, zorder=0)
    panel.set(xlabel="x", ylabel="Cf")
    legend(drawing, panel)
    return drawing


def densities(versions: Versions) -> Figure:
    drawing, (axes,) = new_figure(1, 2, 3.4)
    for index, panel in enumerate(axes):
        sizes = {name: np.abs(own["invariants"][:, index]) for name, own in versions.items()}
        bins = np.linspace(0, np.percentile(list(sizes.values()), 99), 50)
        for name, own in sizes.items():
            panel.hist(own, bins, density=True, histtype="step", **style(name))
        panel.set(xlabel=rf"$|\theta_{index + 1}|$", ylabel="density")
    legend(drawing, axes[0])
    return drawing


def coefficients(versions: Versions, quantities: Quantities) -> Figure:
    """Against theta_1, a dot a cell. The first quantity is g1."""
    drawing, (axes,) = new_figure(1, len(quantities), 3.6)
    for index, (panel, (label, quantity)) in enumerate(zip(axes, quantities.items(), strict=True)):
        panel.axhline(0.0 if index else BASELINE_G1, **style("baseline"))
        for name, own in versions.items():
            dots = style(name) | {"ls": "", "marker": ".", "ms": 2}
            panel.plot(own["invariants"][:, 0], quantity(own), **dots)
        panel.set(xlabel=r"$\theta_1$", ylabel=label)
    legend(drawing, axes[0])
    return drawing
