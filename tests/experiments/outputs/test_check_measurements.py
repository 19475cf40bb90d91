import re
from dataclasses import replace

import numpy as np
import pytest

from eddylearn.experiments.outputs.check_measurements import (
    compare_with_case,
    describe_measurements,
)
from eddylearn.forward.cases.user import user_case
from eddylearn.forward.observations.context import Context


def test_a_file_alone_is_described_column_by_column(tmp_path):
    (tmp_path / "a.dat").write_text("# x = 2 m\ny[mm] U -uv dU/dy e_U\n1 3 4 5 6\n2 3 7 5 6\n")
    (tmp_path / "mine.py").write_text("raise SystemExit")
    (tmp_path / "all.yaml").write_text("- lost.csv\n- a.dat\n- {function: 'mine.py:f', values: 1}")
    report = describe_measurements(tmp_path / "all.yaml")
    text = re.sub(" +", " ", "\n".join(report.lines))
    assert "y[mm] y [mm] x 0.001 y = 0.001 to 0.002" in text
    assert "-uv -Rxy x -1 Rxy = -7 to -4" in text
    assert "dU/dy left out: a derivative" in text and "x = 2 m station x [m] x 1 2" in text
    assert "is not run" in text
    assert ["lost.csv" in str(obstacle) for obstacle in report.obstacles] == [True]


@pytest.fixture(scope="module")
def compare(small_case, tmp_path_factory):
    case = user_case(path=small_case)
    flow = case.solver.flow
    cells = np.arange(5, flow.mesh.n_cells, 20)
    rows = np.c_[flow.mesh.centres[cells, :2], flow.start["U"][cells, :2]]
    path = tmp_path_factory.mktemp("check") / "piv.csv"

    def run(factors, flow=flow):
        np.savetxt(path, np.r_[rows * factors, [[-1, -1, 1, 0]]], header="x y u v")
        context = Context(small_case, case.prober, case.solver.system, 0.01, 0.0, [])
        report = compare_with_case(path, context, flow)
        return re.sub(" +", " ", "\n".join(report.lines)), report.obstacles

    run.flow = flow
    return run


def test_data_that_fits_is_close_to_the_stored_solution(compare):
    text, obstacles = compare([1, 1, 1.1, 1])
    distance = re.search(r"Ux 43 of 44 points \S+ \((\S+)%\)\n", text)
    assert not obstacles and float(distance[1]) == pytest.approx(100 / 11, abs=0.2)
    assert "(0.0%)" in text and "check" not in text.partition("\n")[2]


@pytest.mark.parametrize(
    ("factors", "hint"),
    [
        ([1, 1, 10, 10], "about 10 times the solution: check its unit"),
        ([1, 1, 1, -1], "about -1 times the solution: check its sign"),
    ],
)
def test_a_wrong_unit_or_axis_is_pointed_out(compare, factors, hint):
    assert hint in compare(factors)[0]


def test_points_outside_the_mesh_are_an_obstacle(compare):
    text, (obstacle,) = compare([1000, 1000, 1, 1])
    assert "the mesh spans x = 0 to 9" in text and "No point of Ux" in str(obstacle)


def test_a_case_without_a_solution_is_not_solved(compare):
    assert "none is stored" in compare([1, 1, 1, 1], replace(compare.flow, start=None))[0]
