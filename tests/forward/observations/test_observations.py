import numpy as np
import pytest
import yaml
from helpers import NO_WEIGHTS, SMALL_HILL_CELLS, contents, run_cli
from hypothesis import given
from hypothesis import strategies as st

import eddylearn
from eddylearn import InputError
from eddylearn.forward.cases.user import user_case
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.mesh.hill import HEIGHT, hill_mesh, wall_height
from eddylearn.forward.observations.operators.probes import Prober
from eddylearn.forward.rans.equations.fields import compiled_fields
from eddylearn.forward.rans.finite_volume.grid import node_positions

MESH = hill_mesh(1.0, *SMALL_HILL_CELLS)
PROBER = Prober(MESH)


@given(st.floats(0, 9), st.floats(-0.5, 3.5), st.floats(-5, 5))
def test_points_are_found_exactly_when_inside(x, y, z):
    sites, corners = (
        PROBER.at_points(np.array([[x, y, z]])),
        np.linspace(0, 9, SMALL_HILL_CELLS[0] + 1),
    )
    clearance = min(y - np.interp(x, corners, wall_height(corners, 1.0)), HEIGHT - y)
    assert abs(clearance) < 2e-3 or sites.found[0] == (clearance > 0)


def test_probes_are_exact_for_a_linear_field_on_a_regular_mesh():
    from eddylearn.forward.mesh.duct import duct_mesh

    mesh, points = duct_mesh(12), np.random.default_rng(0).random((200, 3))
    sites = Prober(mesh).at_points(points)
    values = (node_positions(mesh) @ [0, 2, -3])[sites.nodes]
    np.testing.assert_allclose(
        (values * sites.weights).sum(axis=1), points @ [0, 2, -3], atol=1e-12
    )


@pytest.fixture(scope="module")
def solution(small_case):
    solver = user_case(path=small_case).solver
    state = solver.solve_cold(Linear(), NO_WEIGHTS)
    return compiled_fields(solver.system, Linear(), NO_WEIGHTS, state), state[-1]


def test_drag_balances_the_driving_force(small_case, solution):
    source = {"force": "drag", "value": 1, "reference_area": 2, "reference_velocity": 1}
    (series,) = user_case(path=small_case, observations=source).series
    assert series.observable(solution[0])[0] == pytest.approx(
        solution[1] * MESH.volumes.sum(), rel=1e-4
    )


def test_sources_of_every_kind_mix(small_case, solution, tmp_path):
    fields, wall = solution[0], MESH.face_centres[MESH.patch("topWall").faces]
    cell, node = MESH.n_cells - 5, MESH.n_cells + 2 * SMALL_HILL_CELLS[0] - 5
    x, y = MESH.centres[cell, :2]
    (tmp_path / "piv.csv").write_text(f"x,y,Ux,Uz,uv,p\n{x},{y},0.1,0,0.001,0.1\n0.1,0.1,1,0,1,1\n")
    (tmp_path / "wall.csv").write_text(f"x,Cf,Cp,sigma\n{wall[-5, 0]},0.01,0.1,0.5\n")
    (tmp_path / "mine.py").write_text("def peak(fields):\n    return fields.k.max()\n")
    reference = {"reference_point": MESH.centres[100].tolist(), "reference_velocity": 2.0}
    sources = [
        {"file": "piv.csv", **reference},
        {"file": "wall.csv", "patches": ["topWall"], **reference},
        {"field": "0/U", "quantities": ["Uy"], "cells": 7},
        {"field": "0/U", "quantities": ["Ux"], "profile": {"from": [4, 0, 0], "to": [4, 3, 0]}},
        {"function": "mine.py:peak", "values": 0.1, "uncertainty": 0.01},
    ]
    (tmp_path / "all.yaml").write_text(yaml.safe_dump(sources))
    case = user_case(path=small_case, observations=tmp_path / "all.yaml")
    predicted = [np.asarray(series.observable(fields)) for series in case.series]
    friction = 2 / 2.0**2 * fields.U[cell, 0] / (HEIGHT - y) / 5600
    rise = fields.p[cell] - fields.p[100]
    np.testing.assert_allclose(
        np.concatenate(predicted[:3]), [fields.U[cell, 0], fields.tau[cell, 1], rise], atol=1e-9
    )
    np.testing.assert_allclose(
        np.concatenate(predicted[3:5]), [friction, (fields.p[node] - fields.p[100]) / 2], rtol=1e-3
    )
    for index in (5, 6):
        np.testing.assert_allclose(predicted[index], case.series[index].values, atol=1e-4)
    assert predicted[7] == fields.k.max() and case.series[3].noise.deviations == 0.5
    assert "1 of 2 points are outside the mesh and left out (lines 3)" in " ".join(case.notes)
    assert "Uz is not used" in " ".join(case.notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x,y,Ux\n4000,1000,1\n", "No point of Ux"),
        ("x,y,Ux\n4,1,1\n4,2,-9999\n", "line 3"),
        ("x,Ux\n4,1\n", "lacks a coordinate"),
        ("x,Cf\n4,0.01\n", "name one wall"),
        ("x,y,p\n4,1,1\n", "reference_point"),
        ("x,y,Ux\n4,1,\n", "no usable measurement"),
    ],
)
def test_tables_that_do_not_fit_the_case_are_refused(small_case, tmp_path, table, message):
    (tmp_path / "t.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        user_case(path=small_case, observations=tmp_path / "t.csv")


def test_a_users_case_is_trained_on_and_never_written_to(small_case, tmp_path, capsys):
    cells, table = np.arange(3, MESH.n_cells, 17), tmp_path / "PIV, run (1) <b>.csv"
    other = eddylearn.predict(
        "shih", case="openfoam", case__path=small_case, out=tmp_path / "truth", quiet=True
    )
    velocity = other.fields["U"][cells, :2]
    np.savetxt(
        table,
        np.c_[MESH.centres[cells, :2], velocity],
        delimiter=",",
        header="x,y,Ux,Uy",
        comments="",
    )
    table.write_text(table.read_text() + "-1,-1,0,0\n")
    before, arguments = (
        contents(small_case),
        ("case=openfoam", f"case.path={small_case}", f"case.observations={table}"),
    )
    assert (
        run_cli(
            "train",
            *arguments,
            "steps=4",
            "learner.members=20",
            f"hydra.run.dir={tmp_path / 'run'}",
        )
        == 0
    )
    result, report = (
        eddylearn.Run(tmp_path / "run").result,
        (tmp_path / "run/report.html").read_text(),
    )
    assert result["truth"] == "user" and result["misfit"] < 0.5 * result["baseline_misfit"]
    assert "&lt;b&gt;.csv" in report and "<b>" not in report
    assert run_cli("train", *arguments, f"hydra.run.dir={small_case / 'run'}") == 2
    assert "never written to" in capsys.readouterr().err and contents(small_case) == before


def test_a_numpy_function_serves_ensembles_and_is_refused_by_the_adjoint(small_case, tmp_path):
    source = {"function": lambda fields: float(np.sort(np.array(fields.k))[-1]), "values": 0.05}
    settings = {"case": "openfoam", "case__path": small_case, "case__observations": [source]}
    with pytest.raises(InputError, match="eki, ensemble_gradient, ienks"):
        eddylearn.train(learner="adjoint", out=tmp_path, quiet=True, **settings)
    with eddylearn.open_problem(**settings) as problem:
        run = eddylearn.fit(problem, eddylearn.IEnKS(members=6, spread=0.05), steps=2)
        start = problem.misfit(problem.forward.evaluate(problem.prior.mean[None]).predictions)
    assert run.history[-1]["misfit"] < start


def test_a_dense_field_is_averaged_onto_the_cells(small_case, solution, tmp_path):
    points = np.random.default_rng(0).uniform([3, 1, 0], [5, 2, 0], (5000, 3))
    exact = np.asarray(PROBER.at_points(points).observe("Ux")(solution[0]))
    rows = np.c_[points[:, :2], exact, np.full(5000, 0.02)]
    np.savetxt(tmp_path / "piv.csv", rows, delimiter=",", header="x,y,u,sigma")
    source = {"file": tmp_path / "piv.csv"}
    assert "average: true" in " ".join(user_case(path=small_case, observations=source).notes)
    (series,) = user_case(path=small_case, observations=source | {"average": True}).series
    cells = np.unique(PROBER.at_points(points).nodes[:, 0])
    assert len(series.values) == len(cells) < 100
    np.testing.assert_array_equal(PROBER.at_points(series.points).nodes[:, 0], cells)
    np.testing.assert_allclose(series.observable(solution[0]), series.values, atol=1e-12)
    np.testing.assert_allclose(series.noise.deviations, 0.02)


def test_masks_of_zeros_are_not_trained_on(small_case, tmp_path):
    (tmp_path / "t.csv").write_text("x,y,u,v\n4,1,0,0\n4,2,1,0\n")
    case = user_case(path=small_case, observations=tmp_path / "t.csv")
    assert [series.values.tolist() for series in case.series] == [[1], [0]]


def test_a_wall_stress_is_a_friction_coefficient_with_its_dimension(small_case, solution, tmp_path):
    (tmp_path / "tau.csv").write_text("x,tau_w [Pa]\n4,6\n")
    (tmp_path / "cf.csv").write_text("x,Cf\n4,0.01\n")
    wall = {"patches": "topWall", "reference_velocity": 2, "density": 1000}
    sources = [{"file": tmp_path / name, **wall} for name in ("tau.csv", "cf.csv")]
    stress, friction = user_case(path=small_case, observations=sources).series
    assert stress.values == 0.006 and stress.observable(solution[0]) > 0
    np.testing.assert_allclose(stress.observable(solution[0]), 2 * friction.observable(solution[0]))
