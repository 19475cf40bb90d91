"""The Foundation's wall functions, which v1912 cannot run, against the laws that they stand for."""

import jax.numpy as jnp
import numpy as np
import pytest

from eddylearn.forward.closure.tensor import Tensor
from eddylearn.forward.rans.equations.conditions import rule_for
from eddylearn.forward.rans.equations.conditions.base import Group, Side
from eddylearn.forward.rans.equations.conditions.wall_law import SUBLAYER_EDGE, sublayer_edge

KAPPA = 0.41
OWN_PRODUCTION = 7.0


def wall_cell(field, kind, y_plus, **options):
    """In wall units, with k in equilibrium and U on the law of the wall."""
    rule = rule_for(field, kind)
    options = {**rule.options, **options, SUBLAYER_EDGE: sublayer_edge(KAPPA, 9.8)}
    cell = np.array([0])
    face = np.array([1])
    options = {name: np.array([value]) for name, value in options.items()}
    group = Group(field, kind, face, cell, Tensor(), np.array([y_plus]), None, 0.0, options)
    u_plus = y_plus if y_plus < 11 else np.log(9.8 * y_plus) / KAPPA
    known = {
        "U": Tensor({(0,): jnp.array([u_plus, 0.0])}),
        "k": jnp.full(2, 1 / 0.3),
        "production": jnp.full(2, OWN_PRODUCTION),
    }
    return rule, Side(group, 1.0, known)


@pytest.mark.parametrize("blended", [0.0, 1.0])
def test_omega_and_its_production_follow_the_log_law(blended):
    rule, side = wall_cell("omega", "wall_function_foundation", 100.0, blended=blended)
    assert rule.impose(side)[0] == pytest.approx(1 / (0.3 * KAPPA * 100), rel=1e-6)
    assert rule.production(side)[0] == pytest.approx(1 / (KAPPA * 100), rel=1e-4)


def test_the_sublayer_keeps_the_models_own_production():
    rule, side = wall_cell("omega", "wall_function_foundation", 5.0)
    assert rule.impose(side)[0] == pytest.approx(6 / (0.075 * 25))
    assert rule.production(side)[0] == OWN_PRODUCTION


@pytest.mark.parametrize(("height", "shift"), [(0.0, 1.0), (200.0, 1 + 0.5 * 200)])
def test_roughness_shifts_the_log_law(height, shift):
    rule, side = wall_cell("nut", "nutk_rough_foundation", 500.0, Ks=height, Cs=0.5)
    assert 500 / (1 + rule.apply(side)[0]) == pytest.approx(np.log(9.8 * 500 / shift) / KAPPA)


def test_a_smooth_wall_has_no_eddy_viscosity_in_the_sublayer():
    rule, side = wall_cell("nut", "nutk_rough_foundation", 5.0, Ks=0.0, Cs=0.5)
    assert rule.apply(side)[0] == 0
