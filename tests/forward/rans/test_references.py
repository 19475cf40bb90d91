"""Against solutions by OpenFOAM. make_references.py makes those of the built-in cases."""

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

MARGIN = 2  # on each measured difference
slow = pytest.mark.slow


def solved(solver, closure=None):
    return cell_values(solver, solver.solve_cold(closure or Linear(), NO_WEIGHTS))


def assert_differences(ours, theirs, **measured):
    found = {name: error(ours[name], theirs[name]) for name in measured}
    assert all(found[name] < MARGIN * measured[name] for name in measured), found


def test_shihs_duct(reference):
    theirs = dict(np.load(reference / "duct_shih.npz"))
    solver = builtin.duct().solver
    ours = solved(solver, Shih())
    np.testing.assert_allclose(solver.flow.mesh.centres, theirs["centres"], atol=1e-8)
    for fields in (ours, theirs):
        fields["secondary"] = fields["U"][:, 1:]
    assert_differences(ours, theirs, U=3.4e-6, k=3.7e-6, secondary=1.8e-3)


@pytest.mark.parametrize(
    ("alpha", "baseline", "U", "k"),
    [
        pytest.param(0.5, 12.4, 2.7e-4, 5.4e-4, marks=slow),
        pytest.param(0.8, 11.8, 3.1e-4, 7.2e-4, marks=slow),
        (1.0, 11.1, 4.2e-4, 7.7e-4),
        pytest.param(1.2, 9.4, 4.0e-4, 6.6e-4, marks=slow),
        pytest.param(1.5, 8.7, 4.6e-4, 7.8e-4, marks=slow),
    ],
)
def test_launder_sharmas_hills(reference, dns, alpha, baseline, U, k):
    theirs = dict(np.load(reference / f"hill_{str(alpha).replace('.', 'p')}_launder_sharma.npz"))
    case = builtin.hill(alpha=alpha, truth="dns")
    ours = solved(case.solver)
    assert_differences(ours, theirs, U=U, k=k)
    assert 100 * error(ours["U"], case.truth.U) == pytest.approx(baseline, abs=0.1)


@pytest.mark.parametrize("alpha", builtin.DNS_SLOPES)
def test_our_hill_has_the_shape_of_the_dns_mesh(dns, alpha):
    """By distance from the curve, since on a steep slope height magnifies an offset in x."""
    mesh = builtin.hill(alpha=alpha, truth="dns").solver.flow.mesh
    wall = mesh.points[mesh.face_points.reshape(-1, 4)[mesh.patch("bottomWall").faces].ravel(), :2]
    x = np.linspace(0, hill_length(alpha), 20_000)
    assert KDTree(np.c_[x, wall_height(x, alpha)]).query(wall)[0].max() < 0.015


@pytest.mark.parametrize(
    ("name", "from_zero", "U", "k"),
    [
        ("hill-sst", False, 3.1e-4, 1.4e-3),
        pytest.param("hill-sst", True, 3.1e-4, 1.4e-3, marks=slow),
        pytest.param("curved-step-sst", False, 5.5e-4, 3.9e-3, marks=slow),
    ],
)
def test_stored_sst_solutions(real_cases, tmp_path, name, from_zero, U, k):
    flow = stored = read_flow(real_cases / name)
    if from_zero:
        shutil.copytree(real_cases / name, tmp_path / name, ignore=shutil.ignore_patterns("?0000"))
        flow = read_flow(tmp_path / name)
        assert flow.start is None
    assert_differences(solved(Solver(flow)), stored.start, U=U, k=k)


@slow
@pytest.mark.parametrize(
    ("model", "U", "k"), [("kEpsilon", 4.0e-3, 1.3e-2), ("kOmega", 1.6e-3, 7.0e-3)]
)
def test_pitz_daily(openfoam, tutorials, tmp_path, model, U, k):
    """simpleFoam stops at the tutorial's own, loose, criterion."""
    case = copy_tutorial(tutorials / "pitzDaily", tmp_path / "case")
    edit(case / "constant/turbulenceProperties", "kEpsilon;", f"{model};")
    run_foam(openfoam, "blockMesh", case)
    cold = read_flow(case)
    run_foam(openfoam, "simpleFoam", case, "-noFunctionObjects")
    finished = read_flow(case)
    ours = solved(Solver(cold if model == "kEpsilon" else finished))
    assert_differences(ours, finished.start, U=U, k=k)
