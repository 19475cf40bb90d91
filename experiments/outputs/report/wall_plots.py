"""Wall friction, with where the flow separates and reattaches."""

import numpy as np
from jaxtyping import Float, Int
from matplotlib.figure import Figure

from eddylearn.experiments.outputs.report.markup import COLOURS, new_figure, plain
from eddylearn.experiments.outputs.report.plane import Plane
from eddylearn.experiments.outputs.solution import Solution
from eddylearn.forward.observations.operators.probes import in_cells
from eddylearn.forward.rans.finite_volume.grid import node_positions

_MOST_WALLS = 3

Along = Float[np.ndarray, " faces"]


def longest_reversal(position: Along, friction: Along) -> tuple[float, float] | None:
    """Where the longest stretch of negative friction begins and ends."""
    reversed_flow = np.concatenate([[False], friction < 0, [False]])
    edges = np.flatnonzero(np.diff(reversed_flow)).reshape(-1, 2)

    def crossing(after: int) -> float:
        if after in (0, len(position)):
            return float(position[min(after, len(position) - 1)])
        share = friction[after - 1] / (friction[after - 1] - friction[after])
        return float(position[after - 1] + share * (position[after] - position[after - 1]))

    stretches = [(crossing(start), crossing(end)) for start, end in edges]
    return max(stretches, key=lambda ends: ends[1] - ends[0], default=None)


def _friction(
    solution: Solution, nodes: Int[np.ndarray, " faces"], direction: Float[np.ndarray, " 3"]
) -> dict[str, Along]:
    case = solution.part.case
    system = solution.part.model.system
    observable = case.prober.friction(in_cells(nodes), direction.tolist(), 2 / case.speed**2)
    curves = {
        "baseline": observable(solution.part.baseline_fields),
        "model": observable(solution.fields),
    }
    resolved = not solution.part.baseline_fields.nut[nodes].max() > 0.01 * system.viscosity
    if case.truth and case.truth.U is not None and resolved:
        grid = system.grid
        stress = np.zeros_like(solution.fields.wall_stress)
        delta = np.asarray(grid.delta)[grid.n_internal_faces + nodes - grid.n_cells]
        slip = case.truth.U[np.asarray(grid.home)[nodes]] - solution.fields.U[nodes]
        stress[nodes] = float(system.viscosity) * delta[:, None] * slip
        curves["truth"] = observable(solution.fields._replace(wall_stress=stress))
    return {name: np.asarray(curve) for name, curve in curves.items()}


def wall_friction(
    solution: Solution, plane: Plane
) -> tuple[Figure, list[tuple[str, str, str, str]]] | None:
    """The figure, and for each wall and curve the separation and reattachment."""
    case = solution.part.case
    walls = [name for name in case.prober.walls if case.solver.flow.mesh.patch(name).size > 2][
        :_MOST_WALLS
    ]
    if not walls:
        return None
    drawing, (axes,) = new_figure(1, len(walls), 3.2)
    positions = node_positions(case.solver.flow.mesh)
    rows = []
    direction = np.eye(3)[np.abs(solution.fields.U.mean(axis=0)).argmax()]
    for panel, name in zip(axes, walls, strict=True):
        nodes = case.prober.wall_nodes([name])
        axis = max(plane.axes, key=lambda axis: np.ptp(positions[nodes, axis]))
        nodes = nodes[np.argsort(positions[nodes, axis])]
        for label, curve in _friction(solution, nodes, direction).items():
            colour = COLOURS[label]
            panel.plot(
                positions[nodes, axis],
                curve,
                "--" if label == "baseline" else "-",
                color=colour,
                label=label,
            )
            if ends := longest_reversal(positions[nodes, axis], curve):
                panel.plot(ends, [0, 0], "o", color=colour, ms=5)
                rows.append((name, label, f"{ends[0]:.3g}", f"{ends[1]:.3g}"))
        panel.axhline(0, color="#cccccc", lw=0.8, zorder=0)
        panel.set(
            title=plain(name), xlabel="xyz"[axis], ylabel=f"Cf, on a speed of {case.speed:.3g}"
        )
    axes[0].legend(frameon=False)
    return drawing, rows
