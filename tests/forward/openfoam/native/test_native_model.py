"""The compiled model in OpenFOAM's own solvers."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import SMALL_DUCT, edit, error, run_cli, run_foam
from native_tools import (
    MPI,
    field,
    random_weights,
    require_headers,
    saved_model,
    write_nozzle,
    write_text,
)

import eddylearn
from eddylearn import Status
from eddylearn.experiments.outputs.export import export
from eddylearn.forward.cases.channels import duct_flow
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.closure.well_posed import WellPosed
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.openfoam.run.native import NativeCoupling
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.rans.transport import TRANSPORT_MODELS
from eddylearn.forward.settings.forward_openfoam import OpenFoamSettings

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("undrawn")]
NATIVE = ("forward=openfoam", "forward.coupling=native")


@pytest.fixture(autouse=True)
def tools(openfoam, monkeypatch):
    require_headers()
    for name, value in MPI.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def exported(openfoam, tmp_path):
    """Makes the nozzle, and its export with a closure `share` of the way to a random one."""

    def make(transport="kOmegaSST", share=1.0, iterations=30, **options):
        case = write_nozzle(tmp_path / "case", transport, iterations)
        run_foam(openfoam, "blockMesh", case)
        closure = WellPosed()
        weights = random_weights(closure, share)
        model = saved_model(tmp_path / "model.npz", closure, weights, transport)
        return case, export(model, tmp_path / "ready", case=case, build=True, **options)

    return make


@pytest.mark.parametrize("transport", TRANSPORT_MODELS)
def test_zero_output_repeats_the_stock_model(openfoam, exported, transport):
    case, ready = exported(transport, share=0.0)
    assert "learnedRAS" not in run_foam(openfoam, "simpleFoam", case)
    assert f"well_posed on {transport}" in run_foam(openfoam, "simpleFoam", ready)
    for name in ("U", "p", "nut", *TRANSPORT_MODELS[transport].names):
        assert error(field(ready, 30, name), field(case, 30, name)) < 1e-12


def test_calibrated_coefficients_act_as_the_stock_models_do(openfoam, tmp_path):
    """Cmu also reaches the mixing-length inlet, and the case's own C2 still applies."""
    case = write_nozzle(tmp_path / "case", "kEpsilon")
    run_foam(openfoam, "blockMesh", case)
    properties = case / "constant/turbulenceProperties"
    edit(properties, "turbulence on;", "turbulence on; kEpsilonCoeffs { C2 1.8; Cmu 0.07; }")
    model = saved_model(tmp_path / "model.npz", Linear(("Cmu",)), np.array([0.11]), "kEpsilon")
    ready = export(model, tmp_path / "ready", case=case, build=True)
    edit(properties, "0.07", "0.11")
    for folder in (case, ready):
        run_foam(openfoam, "simpleFoam", folder)
    assert error(field(ready, 30, "nut"), field(case, 30, "nut")) < 1e-12


def test_two_ranks_give_the_serial_result_in_three_dimensions(openfoam, exported, tmp_path):
    case, serial = exported(iterations=250)
    parallel = shutil.copytree(serial, tmp_path / "parallel")
    for folder in (case, serial):
        run_foam(openfoam, "simpleFoam", folder)
    run_foam(openfoam, "decomposePar", parallel)
    command = ["mpirun", "-n", "2", openfoam.solver, "-parallel", "-case", parallel]
    done = subprocess.run(command, env=openfoam.environment | MPI, capture_output=True, text=True)
    assert done.returncode == 0 and "nProcs : 2" in done.stdout, done.stdout + done.stderr
    run_foam(openfoam, "reconstructPar", parallel)
    for name in ("U", "p", "k", "omega", "nut"):
        assert error(field(parallel, 250, name), field(serial, 250, name)) < 1e-9
    assert error(field(serial, 250, "k"), field(case, 250, "k")) > 0.05


def test_pimplefoam_settles_where_simplefoam_does(openfoam, exported, tmp_path):
    case, steady = exported(iterations=200)
    unsteady = shutil.copytree(steady, tmp_path / "unsteady")
    edit(unsteady / "system/fvSchemes", "steadyState", "Euler")
    edit(unsteady / "system/controlDict", "endTime 200; deltaT 1;", "endTime 40; deltaT 0.2;")
    run_foam(openfoam, "pimpleFoam", unsteady)
    for folder in (case, steady):
        run_foam(openfoam, "simpleFoam", folder)
    for name in ("U", "k"):
        effect = error(field(case, 200, name), field(steady, 200, name))
        assert error(field(unsteady, 40, name), field(steady, 200, name)) < 0.1 * effect


def test_the_written_coefficients_are_those_that_act(openfoam, exported):
    _, ready = exported("kEpsilon", iterations=200, write_coefficients=True)
    write_text(
        ready / "system/stress", "type turbulenceFields; libs (fieldFunctionObjects); field R;"
    )
    functions = "functions { #includeFunc stress\n #includeFunc absent\n } application"
    edit(ready / "system/controlDict", "application", functions)
    export(ready.parent / "model.npz", ready, write_coefficients=True)
    run_foam(openfoam, "simpleFoam", ready)
    k, epsilon, g1 = (field(ready, 200, name) for name in ("k", "epsilon", "g1"))
    assert np.ptp(g1) > 1e-4
    np.testing.assert_allclose(field(ready, 200, "nut"), -g1 * k**2 / epsilon, rtol=1e-8)
    stress = field(ready, 200, "turbulenceProperties:R")
    np.testing.assert_allclose(stress[:, [0, 3, 5]].sum(axis=1), 2 * k, rtol=1e-8)
    described = (ready / "README.md").read_text()
    for name in WellPosed().input_names:
        assert f"input_{name}" in described and abs(field(ready, 200, f"input_{name}")).max() <= 1
    for name in ("g2", "productionFactor", "destructionFactor", "nonlinearStress"):
        assert np.ptp(field(ready, 200, name)) > 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("relaxation 0.7", "relaxation 7", "relaxation needs"),
        ("stopWithin", "stopWithn", "stopWithn is not known"),
        ("stress_typical (", "stress_typical (1 ", "stress_typical needs"),
    ],
)
def test_a_damaged_dictionary_stops_the_solver_by_name(openfoam, exported, old, new, message):
    _, ready = exported()
    edit(ready / "constant/learnedClosure", old, new)
    with pytest.raises(AssertionError, match=message):
        run_foam(openfoam, "simpleFoam", ready)


def test_a_published_case_runs_although_it_includes_absent_files(openfoam, real_cases, tmp_path):
    ready = tmp_path / "ready"
    assert (
        run_cli("export", "shih", "--case", real_cases / "hill-sst", "--out", ready, "--build") == 0
    )
    edit(ready / "system/controlDict", "40000", "20002")
    assert "Time = 20002" in run_foam(openfoam, "simpleFoam", ready)


def test_a_case_of_another_model_is_converted_and_runs_until_it_settles(openfoam, tmp_path):
    case = write_nozzle(tmp_path / "case", "kEpsilon")
    model = saved_model(
        tmp_path / "m.npz", WellPosed(), random_weights(WellPosed(), 1), "kOmegaSST"
    )
    ready = export(model, tmp_path / "ready", case=case, build=True)
    assert "well_posed on kOmegaSST" in run_foam(openfoam, "simpleFoam", ready)
    last = max(int(path.name) for path in ready.iterdir() if path.name.isdecimal())
    assert 0 < last < 1000 and field(ready, last, "omega").min() > 0


def couple(solver, **options):
    start = solver.solve_cold(Linear(), np.zeros(0))
    return NativeCoupling(solver, start, None, OpenFoamSettings(coupling="native", **options))


@pytest.mark.parametrize(
    ("transport", "closure"), [("kEpsilon", Shih()), ("kOmegaSST", WellPosed())]
)
def test_simplefoam_agrees_with_our_solver_on_a_duct(transport, closure):
    solver = Solver(duct_flow(duct_mesh(24), transport))
    weights = random_weights(closure, 0.5) if closure.n_weights else np.zeros(0)
    coupling = couple(solver)
    theirs = coupling.restart.cells(coupling.solve(closure, weights, coupling.first))
    ours = solver.system.unpack(solver.solve_cold(closure, weights))
    assert abs(ours["U"][:, 1:]).max() > 1e-3
    assert error(theirs["U"], ours["U"]) < 0.005
    assert error(theirs["U"][:, 1:], ours["U"][:, 1:]) < 0.03


def test_members_run_on_two_ranks_and_fail_one_by_one():
    solver = Solver(duct_flow(duct_mesh(12)))
    results = []
    for ranks in (2, 1):
        coupling = couple(solver, ranks=ranks, tolerance=1e-6)
        results.append(coupling.restart.cells(coupling.solve(Shih(), np.zeros(0), coupling.first)))
    assert error(results[0]["U"], results[1]["U"]) < 1e-5
    broken = coupling.solve(Linear(("sigmak",)), np.zeros(1), coupling.first)
    assert broken.status is Status.NOT_FINITE
    hasty = couple(solver, iterations=10, rounds=1)
    failure = hasty.solve(Shih(), np.zeros(0), hasty.first)
    assert failure.status is Status.NOT_CONVERGED and "in 10 iterations" in failure.reason


def test_the_duct_trains_through_the_native_model(openfoam, tmp_path):
    run = eddylearn.train(*SMALL_DUCT, *NATIVE, "learner.members=8", steps=2, out=tmp_path)
    assert run.result["misfit"] < 0.1 * run.result["baseline_misfit"]
    assert "learnedRAS: estimated" in run_foam(openfoam, "simpleFoam", tmp_path / "openfoam")


def test_a_three_dimensional_case_trains_through_it(openfoam, exported, tmp_path):
    case, twin = exported(share=0.3, iterations=100)
    for folder in (case, twin):
        run_foam(openfoam, "simpleFoam", folder)
    rows = np.c_[read_mesh(case).centres, field(twin, 100, "U")][::5]
    np.savetxt(table := tmp_path / "piv.csv", rows, delimiter=",", header="x,y,z,Ux,Uy,Uz")
    run = eddylearn.train(
        *(*NATIVE, "case=openfoam", "network=well_posed", "learner.members=5", "case.noise=1e-4"),
        case__path=str(case),
        case__observations=str(table),
        steps=2,
        out=tmp_path / "run",
    )
    assert run.result["misfit"] < 0.5 * run.result["baseline_misfit"]
