"""Against solutions by OpenFOAM."""

import shutil

import numpy as np
import pytest
from helpers import NO_WEIGHTS, copy_tutorial, edit, error, run_foam
from scipy.spatial import KDTree

from eddylearn.forward.cases import builtin
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.mesh.hill import hill_length, wall_height
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.run.coupling import cell_values
from eddylearn.forward.rans.solver import Solver


def solved(solver, closure=None):
    return cell_values(solver, solver.solve_cold(closure or Linear(), NO_WEIGHTS))


def test_shihs_duct(reference):
    theirs, solver = dict(np.load(reference / "duct_shih.npz")), builtin.duct().solver
    ours = solved(solver, Shih())
    np.testing.assert_allclose(solver.flow.mesh.centres, theirs["centres"], atol=1e-8)
    assert error(ours["U"], theirs["U"]) < 1e-3
    assert error(ours["k"], theirs["k"]) < 5e-3
    assert error(ours["U"][:, 1:], theirs["U"][:, 1:]) < 0.03


@pytest.mark.parametrize(
    ("alpha", "baseline"), [(0.5, 12.4), (0.8, 11.8), (1.0, 11.1), (1.2, 9.4), (1.5, 8.7)]
)
def test_launder_sharmas_hills(reference, dns, alpha, baseline):
    theirs = dict(np.load(reference / f"hill_{str(alpha).replace('.', 'p')}_launder_sharma.npz"))
    case = builtin.hill(alpha=alpha, truth="dns")
    ours = solved(case.solver)
    assert error(ours["U"], theirs["U"]) < 2e-3
    assert error(ours["k"], theirs["k"]) < 0.01
    assert 100 * error(ours["U"], case.truth.U) == pytest.approx(baseline, abs=0.1)


@pytest.mark.parametrize("alpha", builtin.DNS_SLOPES)
def test_our_hill_has_the_shape_of_the_dns_mesh(dns, alpha):
    """By distance from the curve, since on a steep slope height magnifies an offset in x."""
    mesh = builtin.hill(alpha=alpha, truth="dns").solver.flow.mesh
    wall = mesh.points[mesh.face_points.reshape(-1, 4)[mesh.patch("bottomWall").faces].ravel(), :2]
    x = np.linspace(0, hill_length(alpha), 20_000)
    assert KDTree(np.c_[x, wall_height(x, alpha)]).query(wall)[0].max() < 0.015


@pytest.mark.parametrize(
    ("name", "from_zero"), [("hill-sst", False), ("hill-sst", True), ("curved-step-sst", False)]
)
def test_stored_sst_solutions(real_cases, tmp_path, name, from_zero):
    flow = stored = read_flow(real_cases / name)
    if from_zero:
        shutil.copytree(real_cases / name, tmp_path / name, ignore=shutil.ignore_patterns("?0000"))
        flow = read_flow(tmp_path / name)
        assert flow.start is None
    assert error(solved(Solver(flow))["U"], stored.start["U"]) < 0.01


@pytest.mark.parametrize("model", ["kEpsilon", "kOmega"])
def test_pitz_daily(openfoam, tutorials, tmp_path, model):
    case = copy_tutorial(tutorials / "pitzDaily", tmp_path / "case")
    edit(case / "constant/turbulenceProperties", "kEpsilon;", f"{model};")
    run_foam(openfoam, "blockMesh", case)
    cold = read_flow(case)
    run_foam(openfoam, "simpleFoam", case, "-noFunctionObjects")
    finished = read_flow(case)
    assert (
        error(solved(Solver(cold if model == "kEpsilon" else finished))["U"], finished.start["U"])
        < 0.02
    )
