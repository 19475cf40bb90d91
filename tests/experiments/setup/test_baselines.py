from dataclasses import replace

import numpy as np
import pytest
from helpers import small_duct_flow

from eddylearn.experiments.setup.baselines import solve_baseline
from eddylearn.experiments.setup.runtime import BASELINES_VARIABLE
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.support.profile import CALLS


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(BASELINES_VARIABLE, str(tmp_path / "baselines"))
    return tmp_path / "baselines"


def solved(flow, tolerance=1e-6):
    before = CALLS["residuals"]
    return solve_baseline(Solver(flow, tolerance), Linear()), CALLS["residuals"] > before


def test_the_same_flow_is_solved_once_and_any_other_again(folder):
    flow = small_duct_flow()
    (first, worked), (second, again) = solved(flow), solved(small_duct_flow())
    assert worked and not again
    np.testing.assert_array_equal(first, second)
    assert solved(replace(flow, viscosity=2 * flow.viscosity))[1]
    assert solved(replace(flow, coefficients={"C2": 1.9}))[1]
    assert solved(flow, 1e-7)[1]


def test_a_damaged_file_or_a_folder_that_cannot_be_made_only_costs_time(folder, monkeypatch):
    expected = solved(small_duct_flow())[0]
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:200])
    np.testing.assert_array_equal(solved(small_duct_flow())[0], expected)
    monkeypatch.setenv(BASELINES_VARIABLE, str(file / "below"))
    np.testing.assert_array_equal(solved(small_duct_flow())[0], expected)


def test_nothing_is_kept_unless_a_folder_is_named(monkeypatch):
    monkeypatch.delenv(BASELINES_VARIABLE, raising=False)
    assert solved(small_duct_flow())[1] and solved(small_duct_flow())[1]
