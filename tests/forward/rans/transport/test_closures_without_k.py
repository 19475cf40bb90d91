"""Spalart and Allmaras's model has no k, yet a closure can act on it."""

import jax.numpy as jnp
import numpy as np
import pytest
from foam_samples import sample
from helpers import error

import eddylearn
from eddylearn.forward.cases.channels import duct_flow
from eddylearn.forward.closure.base import BASELINE_G1, Closure, Coefficients
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.rans.solver import Solver

pytestmark = pytest.mark.slow


class TwoTerms(Closure):
    family = "two_terms"

    def __call__(self, weights, features):
        quadratic = weights[1] / jnp.sqrt(features.strain.inner(features.strain) + 4)
        return Coefficients((BASELINE_G1, quadratic), production=jnp.exp(weights[0]))


def test_production_sets_the_mixing_and_a_quadratic_term_stirs_a_duct():
    solver = Solver(duct_flow(duct_mesh(12), "SpalartAllmaras"))
    plain, productive, stirred = (
        solver.system.unpack(solver.solve_cold(TwoTerms(), np.array(weights)))
        for weights in ([0.0, 0.0], [0.3, 0.0], [0.0, 0.03])
    )
    assert productive["nuTilda"].mean() > 1.1 * plain["nuTilda"].mean()
    assert error(productive["U"], plain["U"]) > 0.005
    assert np.abs(plain["U"][:, 1:]).max() < 1e-6
    # Secondary flow runs along the diagonal into the corner, at about 1% of the bulk speed.
    centres = solver.flow.mesh.centres[:, 1:]
    wall = solver.flow.mesh.centres[np.argmin(plain["U"][:, 0]), 1:]
    diagonal = np.isclose(centres[:, 0] - wall[0], centres[:, 1] - wall[1])
    inward = stirred["U"][diagonal, 1:] @ np.sign(wall - centres.mean(axis=0))
    assert 0.002 < inward.max() < 0.05 and inward.min() > -1e-4


@pytest.mark.usefixtures("undrawn")
def test_it_learns_from_another_models_velocity(tmp_path):
    case = sample("plain", tmp_path)
    truth = read_flow(case)
    rows = np.c_[truth.mesh.centres[:, :2], truth.start["U"][:, 0]]
    np.savetxt(tmp_path / "piv.csv", rows, delimiter=",", header="x,y,Ux", comments="")
    result = eddylearn.train(
        "case=openfoam",
        "case.transport=SpalartAllmaras",
        "case.noise=0.001",
        "network=well_posed",
        "steps=3",
        "bands=false",
        learner="gauss_newton",
        case__path=case,
        case__observations=tmp_path / "piv.csv",
        out=tmp_path / "run",
        quiet=True,
    ).result
    assert result["misfit"] < 0.7 * result["baseline_misfit"]
