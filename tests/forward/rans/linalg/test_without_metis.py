import sys

import numpy as np
from scipy import sparse

from eddylearn.forward.rans.linalg.dissection import dissect
from eddylearn.forward.rans.linalg.multifrontal import Factors


def test_without_pymetis_the_factors_are_right_and_about_as_cheap(monkeypatch):
    line = sparse.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(40, 40))
    matrix = sparse.csr_array(sparse.kronsum(line, line))
    matrix.eliminate_zeros()
    best = dissect(matrix, 1)
    monkeypatch.setitem(sys.modules, "pymetis", None)
    plan = dissect(matrix, 1)
    right = np.random.default_rng(0).normal(size=(1, 1600))
    solution = Factors(plan, matrix.data.reshape(-1, 1, 1)).solve(right)
    np.testing.assert_allclose(matrix @ solution[0], right[0], atol=1e-10)
    assert plan.operations < 2 * best.operations
