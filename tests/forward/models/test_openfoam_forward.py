"""Against the real simpleFoam."""

import dataclasses
import itertools
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest
from helpers import (
    COMMAND,
    NO_WEIGHTS,
    SMALL_DUCT,
    SMALL_HILL,
    contents,
    edit,
    error,
    run_cli,
    run_foam,
)
from hypothesis import given
from hypothesis import strategies as st

import eddylearn
from eddylearn import InputError, Status
from eddylearn.forward.cases.channels import duct_flow
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.openfoam.read.case import read_cell_values
from eddylearn.forward.openfoam.run.coupling import Coupling, CouplingOptions
from eddylearn.forward.openfoam.run.installation import parse_version
from eddylearn.forward.openfoam.write import case as case_writer
from eddylearn.forward.openfoam.write.sources import scalar_terms
from eddylearn.forward.rans.solver import Solver


@given(st.lists(st.tuples(st.floats(-1e3, 1e3), st.floats(1e-9, 1e3)), min_size=1, max_size=30))
def test_uniform_terms_add_up_to_any_source(cells):
    rate, field = np.array(cells).round(12).T
    total = np.zeros(len(rate))
    for (constant, factor), where in scalar_terms(rate, field):
        total[where] += constant / field[where] + factor
    np.testing.assert_allclose(total, rate, atol=2e-6 * np.abs(rate).max(), rtol=0)


def test_versions():
    assert parse_version("Using: OpenFOAM- (1912) - visit www.openfoam.com") == 1912
    assert parse_version("Using: OpenFOAM-v2312 (2312) - visit www.openfoam.com") == 2312
    for banner in (
        "Using: OpenFOAM-10 (see https://openfoam.org)",
        "Using: OpenFOAM-v1812 (1812)",
        "",
    ):
        with pytest.raises(InputError, match="v1912 or later"):
            parse_version(banner)


def test_missing_openfoam_says_how_to_install_it(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert run_cli("train", "forward=openfoam", f"hydra.run.dir={tmp_path}") == 2
    assert "apt-get install openfoam" in capsys.readouterr().err


def couple(cells, **options):
    solver = Solver(duct_flow(duct_mesh(cells)))
    return Coupling(
        solver, solver.solve_cold(Linear(), NO_WEIGHTS), None, CouplingOptions(**options)
    )


@pytest.mark.slow
def test_coupled_shih_is_native_shih_and_stays_there(openfoam):
    coupling = couple(50)
    with coupling.member_folder() as case:
        case_writer.write_model(case, "ShihQuadraticKE", {})
        case_writer.write_control(case, 1500)
        assert coupling.runner.run(case, 600) is None
        native = read_cell_values(case / "1500/U", 2500, (3,))
    with coupling.member_folder() as case:
        rounds = coupling.rounds(case, Shih(), NO_WEIGHTS, coupling.first)
        count, first = next(
            (i, v)
            for i, (v, left) in enumerate(rounds, 1)
            if left < coupling.options.tolerance or i > 99
        )
        assert count <= 99
        for vector in [first, *(vector for vector, _ in itertools.islice(rounds, 2 * count))]:
            velocity = coupling.restart.cells(vector)["U"]
            assert error(velocity, native) < 1e-3 and error(velocity[:, 1:], native[:, 1:]) < 0.02


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ({"rounds": 2}, Status.NOT_CONVERGED, "in 2 rounds"),
        ({"timeout": 0.3, "iterations": 10**6}, Status.NOT_CONVERGED, "out of time"),
    ],
)
def test_a_run_that_does_not_finish_is_a_failed_member(openfoam, options, status, message):
    coupling = couple(12)
    coupling.options = dataclasses.replace(coupling.options, **options)
    failure = coupling.solve(Shih(), NO_WEIGHTS, coupling.first)
    assert (
        failure.status is status and message in failure.reason and "the log ends" in failure.reason
    )
    assert not [child for child in psutil.Process().children() if child.name() == "simpleFoam"]


def test_crashes_are_failed_members_and_scratch_space_is_returned(openfoam, tmp_path):
    (scratch := tmp_path / 'it\'s a "scratch" $HOME').mkdir()
    coupling = couple(12, scratch=str(scratch))
    assert isinstance(coupling.solve(Linear(), NO_WEIGHTS, coupling.first), np.ndarray)
    failure = coupling.solve(Linear(("sigmak",)), np.array([0.0]), coupling.first)
    assert failure.status is Status.NOT_FINITE and "floating-point" in failure.reason
    (coupling.runner.root / "template/system/fvSchemes").unlink()
    failure = coupling.solve(Linear(), NO_WEIGHTS, coupling.first)
    assert failure.status is Status.CRASHED and "fvSchemes" in failure.reason
    assert [path.name for path in scratch.glob("*/*")] == ["template"]
    coupling.runner.close()
    assert not list(scratch.iterdir())


@pytest.mark.slow
def test_ienks_learns_through_simplefoam(openfoam, tmp_path):
    arguments = [
        *SMALL_DUCT,
        "forward=openfoam",
        "learner.members=8",
        "steps=3",
        f"hydra.run.dir={tmp_path}",
    ]
    assert run_cli("train", *arguments) == 0
    result = eddylearn.Run(tmp_path).result
    assert result["forward"] == "openfoam" and result["misfit"] < 0.1 * result["baseline_misfit"]


def test_a_planted_coefficient_is_recovered(openfoam):
    with eddylearn.open_problem(
        *SMALL_DUCT, "forward=openfoam", "network=stock", "network.coefficients=[C1]"
    ) as problem:
        planted = problem.forward.evaluate(np.array([[1.55]])).predictions[0]
        run = eddylearn.fit(
            eddylearn.Problem(problem.forward, planted, 1e-4, problem.prior),
            eddylearn.IEnKS(members=4),
            steps=4,
        )
    assert run.weights[0] == pytest.approx(1.55, rel=0.02)


def assert_same_effect(model, case, folder):
    """On meshes this coarse even the two baselines differ, so compare what the closure changes."""
    runs = [
        eddylearn.predict(
            closure, *case, forward=forward, out=folder / f"{forward}{index}", quiet=True
        )
        for forward in ("jax", "openfoam")
        for index, closure in enumerate(("baseline", model))
    ]
    for name in ("U", "k"):
        our_baseline, ours, their_baseline, theirs = (run.fields[name] for run in runs)
        assert error(theirs - their_baseline, ours - our_baseline) < 0.15
        assert error(theirs, ours) < 1.5 * error(their_baseline, our_baseline) + 1e-3
    return runs[-1]


@pytest.mark.parametrize("transport", ["LaunderSharmaKE", "kOmegaSST"])
@pytest.mark.slow
def test_a_model_from_the_jax_solver_gives_the_same_flow_in_openfoam(
    openfoam, small_case, tmp_path, transport
):
    learner = {"members": 20, "spread": 0.005, "jitter": 0.005, "max_change": 0.3}
    settings = *SMALL_HILL, "network=rich", *(f"learner.{k}={v}" for k, v in learner.items())
    trained = eddylearn.train(*settings, steps=2, bands=False, out=tmp_path / "train", quiet=True)
    case = SMALL_HILL
    if transport == "kOmegaSST":
        copy = shutil.copytree(small_case, tmp_path / "a user's case")
        edit(
            copy / "system/controlDict",
            "application",
            'libs ("absent.so"); code #calc "1"; application',
        )
        case, before = ("case=openfoam", f'case.path="{copy}"'), contents(copy)
    theirs = assert_same_effect(trained, case, tmp_path)
    exported = theirs.folder / "openfoam"
    np.testing.assert_array_equal(
        read_cell_values(exported / "0/U", 864, (3,))[:, :2], theirs.fields["U"][:, :2]
    )
    assert (exported / "case.foam").exists() and "tau" in run_foam(openfoam, "foamToVTK", exported)
    assert transport != "kOmegaSST" or contents(copy) == before


def test_a_three_dimensional_mesh_works_in_both_solvers(openfoam, tmp_path):
    solver = Solver(duct_flow(duct_mesh(8, 2.0)))
    values = {"U": np.ones((64, 3)), **dict.fromkeys(("p", "k", "epsilon", "nut"), np.ones(64))}
    case_writer.write_case(case := tmp_path / "case", solver.flow, values)
    walls = {
        "U": "noSlip",
        "p": "zeroGradient",
        "k": "kqRWallFunction",
        "epsilon": "epsilonWallFunction",
        "nut": "nutkWallFunction",
    }
    inlets = {"U": "(1 0 0)", "p": "0", "k": "0.005", "epsilon": "0.0005", "nut": "0"}
    for name, wall in walls.items():
        fixed = "type fixedValue;" if name != "nut" else "type calculated;"
        free = "type zeroGradient;" if name != "nut" else fixed
        inlet, outlet = (free, fixed) if name == "p" else (fixed, free)
        (case / "0" / name).write_text(
            f"internalField uniform {inlets[name]};"
            f" boundaryField {{ inlet {{ {inlet} value $internalField; }} "
            f"outlet {{ {outlet} value $internalField; }}"
            f" walls {{ type {wall}; value $internalField; }} }}"
        )
    (case / "constant/fvOptions").unlink()
    (case / "system/blockMeshDict").write_text(
        "FoamFile { version 2.0; format ascii; class dictionary; object blockMeshDict; }"
        "vertices ((0 0 0) (9 0 0) (9 1 0) (0 1 0) (0 0 1) (9 0 1) (9 .6 1) (0 1 1));"
        "blocks (hex (0 1 2 3 4 5 6 7) (12 6 6) simpleGrading (1 1 1));"
        " defaultPatch { name walls; type wall; }"
        "boundary (inlet { type patch; faces ((0 4 7 3)); }"
        " outlet { type patch; faces ((1 2 6 5)); });"
    )
    run_foam(openfoam, "blockMesh", case)
    assert_same_effect("shih", ("case=openfoam", f"case.path='{case}'"), tmp_path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_process_and_no_files(openfoam, tmp_path, number):
    (scratch := tmp_path / "scratch").mkdir()
    settings = ["forward=openfoam", "forward.iterations=1000000", f"forward.scratch='{scratch}'"]
    with subprocess.Popen(
        [*COMMAND, "train", *SMALL_DUCT, *settings, f"hydra.run.dir={tmp_path / 'run'}"],
        start_new_session=True,
    ) as run:
        while not any(
            log.stat().st_size > 100_000 for log in scratch.glob("*/member*/log*") if log.exists()
        ):
            assert run.poll() is None
            time.sleep(0.2)
        solvers = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, number)
    assert run.returncode == 128 + number and solvers
    assert not any(solver.is_running() for solver in solvers) and not list(scratch.iterdir())
