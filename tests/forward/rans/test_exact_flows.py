"""Laminar flows with exact solutions, and the order at which the solver approaches them."""

import numpy as np
import pytest
from helpers import NO_WEIGHTS, error

from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.mesh.structured import extrude
from eddylearn.forward.rans.flow import Condition, Flow, Scheme
from eddylearn.forward.rans.solver import Solver

WALL = {"U": Condition("fixed"), "p": Condition("zero_gradient")}
SCHEMES = {"U": Scheme("linearUpwind")}
EMPTY = [("back", "empty"), ("front", "empty")]


def solve(flow):
    solver = Solver(flow, 1e-9)
    state = solver.solve_cold(Linear(), NO_WEIGHTS)
    return solver.system.table(state), state[-1]


def driven(mesh, viscosity=0.1):
    walls = {patch.name: WALL for patch in mesh.patches if patch.kind == "wall"}
    return Flow(mesh, viscosity, "laminar", walls, SCHEMES, mean_velocity=(1.0, 0.0, 0.0))


def plane(x, y, sides):
    return extrude(np.stack([x, y, 0 * x], axis=-1), (0, 0, 1), [*sides, *EMPTY])


def channel_error(cells):
    sides = [("in", "cyclic"), ("out", "cyclic"), ("low", "wall"), ("high", "wall")]
    mesh = plane(*np.meshgrid(np.linspace(0, 1, 4), np.linspace(-1, 1, cells + 1)), sides)
    table, force = solve(driven(mesh))
    assert force == pytest.approx(3 * 0.1, rel=0.01)
    return error(table[:, 0], 1.5 * (1 - mesh.centres[:, 1] ** 2))


def duct_error(cells):
    mesh = duct_mesh(cells, grading=2.0)
    y, z = 1 - mesh.centres[:, 1:].T
    odd = np.arange(1, 200, 2)[:, None]
    wave = odd * np.pi / 2
    series = (
        (-1.0) ** (odd // 2) * (1 - np.cosh(wave * z) / np.cosh(wave)) * np.cos(wave * y) / odd**3
    )
    mean = (1 - 192 / np.pi**5 * np.sum(np.tanh(wave) / odd**5)) / 3
    return error(solve(driven(mesh))[0][:, 0], 16 / np.pi**3 * series.sum(axis=0) / mean)


def kovasznay_error(cells):
    """With convection, pressure and a mesh that is not orthogonal."""
    decay = 20 - np.sqrt(400 + 4 * np.pi**2)

    def exact(points):
        envelope, phase = np.exp(decay * points[:, 0]), 2 * np.pi * points[:, 1]
        return np.stack(
            [
                1 - envelope * np.cos(phase),
                decay / (2 * np.pi) * envelope * np.sin(phase),
                0 * phase,
            ],
            1,
        )

    s, t = np.meshgrid(np.linspace(0, 1, cells + 1), np.linspace(0, 1, cells + 1))
    bulge = 0.15 * (np.sin(np.pi * s) * np.sin(np.pi * t)) ** 2
    mesh = plane(s + bulge, t - 0.5 + bulge, [(name, "patch") for name in "wesn"])
    boundaries = {
        p.name: WALL | {"U": Condition("fixed", exact(mesh.face_centres[p.faces]))}
        for p in mesh.patches
    }
    table, _ = solve(Flow(mesh, 1 / 40, "laminar", boundaries, SCHEMES))
    return error(table[:, :2], exact(mesh.centres)[:, :2])


@pytest.mark.parametrize("measure", [channel_error, duct_error, kovasznay_error])
def test_convergence_is_of_second_order(measure):
    coarse, fine = measure(16), measure(32)
    assert fine < 5e-3
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.25)
