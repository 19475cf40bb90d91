from unittest import mock

import numpy as np
import pytest
from helpers import SMALL_HILL_CELLS, error
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from eddylearn.forward.cases.channels import duct_flow, hill_flow
from eddylearn.forward.closure.tbnn import TBNN, Architecture
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.mesh.hill import hill_mesh
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.linalg import dissection
from eddylearn.forward.rans.linalg.multifrontal import Factors
from eddylearn.forward.rans.solver import Solver

RICH = Architecture(10, bases=2, extra_inputs=("reynolds", "wall_proximity"), production=True)


@pytest.mark.parametrize("fewest_shared", [0, 1000])
@given(st.integers(0, 2**32 - 1), st.integers(2, 250), st.integers(1, 4), st.floats(0.3, 3))
def test_the_factors_solve_any_sparse_pattern(fewest_shared, seed, cells, block, degree):
    """Disconnected graphs included."""
    generator = np.random.default_rng(seed)
    ends = generator.integers(cells, size=(2, int(degree * cells) + 1))
    links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(cells, cells))
    pattern = sparse.csr_array(links + links.T + sparse.eye_array(cells))
    blocks = generator.normal(size=(pattern.nnz, block, block))
    blocks[pattern.tocoo().row == pattern.indices] += 30 * np.eye(block)
    matrix = sparse.bsr_array((blocks, pattern.indices, pattern.indptr)).toarray()
    with mock.patch.object(dissection, "_SHARED_FRONTS", fewest_shared):
        factors = Factors(dissection.dissect(pattern, block), blocks)
    right = generator.normal(size=(3, cells * block))
    np.testing.assert_allclose(factors.solve(right), np.linalg.solve(matrix, right.T).T, atol=1e-11)
    np.testing.assert_allclose(
        factors.solve(right, transposed=True), np.linalg.solve(matrix.T, right.T).T, atol=1e-11
    )


@pytest.mark.parametrize("transport", ["kEpsilon", "LaunderSharmaKE", "kOmegaSST"])
def test_the_jacobian_matches_finite_differences(transport):
    if transport == "kEpsilon":
        solver, closure = Solver(duct_flow(duct_mesh(12))), TBNN.create(Architecture())
    else:
        solver, closure = (
            Solver(hill_flow(hill_mesh(1.0, *SMALL_HILL_CELLS), 1.0, transport)),
            TBNN.create(RICH),
        )
    generator = np.random.default_rng(0)
    weights, state = 0.2 * generator.normal(size=closure.n_weights), first_guess(solver.system)
    state += 0.01 * generator.normal(size=len(state))  # off the upwind switches
    direction, step = generator.normal(size=len(state)), 1e-7
    ahead, behind = (
        solver.residual(closure, weights, state + h * direction) for h in (step, -step)
    )
    expected = (ahead - behind) / (2 * step)

    linearisation, structure = solver.linearise(closure, weights, state), solver.structure
    matrix = sparse.bsr_array(
        (linearisation.blocks, structure.stencil.pattern.indices, structure.stencil.pattern.indptr)
    )
    product = matrix @ direction[:-1] + direction[-1] * structure.force_column
    row_size = abs(matrix) @ np.abs(direction[:-1])
    assert np.max(np.abs(product - expected[:-1]) / row_size) < 1e-5
    right = np.append(product, structure.constraint_row @ direction[:-1])
    assert right[-1] == pytest.approx(expected[-1], abs=1e-7)
    assert error(linearisation.solve_exactly(right[None])[0], direction) < 1e-6
