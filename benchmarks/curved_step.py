"""Carry hill closures to another flow: `python benchmarks/curved_step.py RUN [RUN ...]`.

The hill's other slopes are test flows, so choices about the closure are judged here instead. Needs
`$EDDYLEARN_DATA/cases/curved-step-sst`, whose LES is the truth. That case is set up for SST, so it
is meshed again to resolve the wall for Launder-Sharma.
"""

import argparse
from pathlib import Path

import numpy as np
from jaxtyping import Float
from reporting import show
from scipy.interpolate import griddata

from eddylearn.experiments.outputs.scores import relative_error
from eddylearn.forward.cases.data import data_folders
from eddylearn.forward.cases.user import user_case
from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.closure.storage import load_model
from eddylearn.forward.errors import SolverError
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.mesh.structured import extrude, graded
from eddylearn.forward.models.jax_model import JaxModel
from eddylearn.forward.observations.operators.observables import Stack
from eddylearn.forward.rans.flow import Condition, Flow, Scheme
from eddylearn.forward.rans.solver import Solver

_COLUMNS = 79
_INLET_LAYER = 0.8  # the boundary layer's thickness, in step heights
_SCORED = (0.008, 1.5)  # heights above the wall: from the LES's first cell to past the shear layer


def _floor(mesh: PolyMesh) -> Float[np.ndarray, "2 points"]:
    """x and y along the lower wall."""
    faces = mesh.patch("bottomWall").faces
    corners = mesh.face_points[mesh.face_offsets[faces.start] : mesh.face_offsets[faces.stop]]
    return np.unique(mesh.points[corners, :2], axis=0).T


def _wall_resolved_mesh(original: PolyMesh) -> PolyMesh:
    floor = _floor(original)
    top = original.points[:, 1].max()
    columns = np.interp(
        np.arange(_COLUMNS + 1), [0, 13, 62, _COLUMNS], [floor[0, 0], -1, 7, floor[0, -1]]
    )
    rows = np.concatenate([graded(40, 300), 2 - graded(20, 500)[-2::-1]]) / 2
    bottom = np.interp(columns, *floor)
    plane = np.stack(np.broadcast_arrays(columns, bottom + rows[:, None] * (top - bottom), 0.0), -1)
    ends = [("inlet", "patch"), ("outlet", "patch")]
    walls = [("bottomWall", "wall"), ("topWall", "wall")]
    return extrude(plane, (0, 0, 0.1), [*ends, *walls, ("front", "empty"), ("back", "empty")])


def _inflow(
    original: Flow, heights: Float[np.ndarray, " faces"]
) -> dict[str, Float[np.ndarray, "faces ..."]]:
    """The case's own U and k, and epsilon from a mixing length."""
    mesh = original.mesh
    given = original.boundaries["inlet"]
    low = _floor(mesh)[1, 0]
    high = mesh.points[:, 1].max()
    known = [low, *mesh.face_centres[mesh.patch("inlet").faces, 1], high]
    u, root_k = (
        np.interp(heights, known, np.pad(values, 1))
        for values in (np.asarray(given["U"].value)[:, 0], np.sqrt(given["k"].value))
    )
    distance = np.minimum(heights - low, high - heights)
    k = np.maximum(root_k**2, 1e-5 * np.minimum(distance / 0.01, 1) ** 2)
    length = np.minimum(0.41 * distance, 0.09 * _INLET_LAYER)
    epsilon = 0.09**0.75 * k**1.5 / length * np.minimum(distance / 0.04, 1)
    return {"U": np.outer(u, [1, 0, 0]), "k": k, "epsilon": epsilon}


def _launder_sharma(original: Flow) -> Flow:
    mesh = _wall_resolved_mesh(original.mesh)
    inflow = _inflow(original, mesh.face_centres[mesh.patch("inlet").faces, 1])
    zero = Condition("fixed")
    free = Condition("zero_gradient")
    nut = Condition("calculated")
    wall = dict.fromkeys([*inflow, "nut"], zero) | {"p": free}
    inlet = {name: Condition("fixed", values) for name, values in inflow.items()}
    boundaries = {
        "bottomWall": wall,
        "topWall": wall,
        "inlet": inlet | {"p": free, "nut": nut},
        "outlet": dict.fromkeys(inflow, free) | {"p": zero, "nut": nut},
    }
    schemes = {"U": Scheme("linearUpwind"), "k": Scheme("upwind"), "epsilon": Scheme("upwind")}
    start = {name: np.repeat(values, _COLUMNS, axis=0) for name, values in inflow.items()}
    start["p"] = np.zeros(mesh.n_cells)
    return Flow(mesh, original.viscosity, "LaunderSharmaKE", boundaries, schemes, start=start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN")
    models = {str(run): load_model(run) for run in parser.parse_args().runs}
    case = user_case(path=data_folders()[0] / "cases/curved-step-sst", velocity_truth="0/U_LES")
    assert case.truth is not None
    original = case.solver.flow
    solver = Solver(_launder_sharma(original), tolerance=1e-4)

    def along_and_above(mesh: PolyMesh) -> Float[np.ndarray, "points 2"]:
        x, y = mesh.centres[:, :2].T
        return np.stack([x, y - np.interp(x, *_floor(original.mesh))], axis=1)

    places = along_and_above(solver.flow.mesh)
    truth = griddata(along_and_above(original.mesh), case.truth.U, places, rescale=True)
    scored = np.flatnonzero(np.isfinite(truth[:, 0]) & (np.digitize(places[:, 1], _SCORED) == 1))
    baseline = solver.solve_cold(Linear(), np.zeros(0))

    def score(closure: Closure, weights: Float[np.ndarray, " weights"]) -> float | str:
        try:
            velocity = JaxModel(solver, closure, Stack(), baseline).fields(weights).U
        except SolverError:
            return "diverged"
        return 100 * relative_error(velocity[scored], truth[scored])

    rows = [(name, score(model.closure, model.weights)) for name, model in models.items()]
    show(
        "The curved step",
        ("closure", "E(u) %"),
        [("baseline", score(Linear(), np.zeros(0))), *rows],
    )


if __name__ == "__main__":
    main()
