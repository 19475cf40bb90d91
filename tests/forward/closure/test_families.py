import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from eddylearn import InputError, load_model
from eddylearn.forward.closure.base import Features, Outline, anisotropy, departures
from eddylearn.forward.closure.bases import strain_and_rotation
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.closure.families import FAMILIES, configured_closure
from eddylearn.forward.closure.storage import Model
from eddylearn.forward.closure.tangent import least_over_waves, stiffness
from eddylearn.forward.closure.tbnn import TBNN, Architecture
from eddylearn.forward.closure.tensor import Tensor
from eddylearn.forward.closure.well_posed import Layout, WellPosed

OUTLINE = Outline(plane=False, coefficients={"C1": 1.44, "C2": 1.92})
TRAINABLE = {
    "linear": {"coefficients": ["C2"], "deviation": 0.05},
    "tbnn": {"production": True, "deviation": 0.1},
    "well_posed": {"family": "well_posed", "width": 3, "deviation": 0.1},
}
NETWORKS = TRAINABLE | {"shih": {"family": "shih"}}
POINTS = 2000


def random_gradients(generator):
    """From pure strain to pure rotation, over five decades; half of them plane."""
    raw = generator.normal(size=(POINTS, 3, 3))
    raw[::2, 2] = raw[::2, :, 2] = 0
    raw[:, 1, 1] -= np.trace(raw, axis1=1, axis2=2)
    swapped = raw.transpose(0, 2, 1)
    mixed = raw + swapped + (raw - swapped) * generator.lognormal(0, 1.5, (POINTS, 1, 1))
    return Tensor.matrix(mixed * 10 ** generator.uniform(-2, 3, (POINTS, 1, 1)))


def features_of(gradient, reynolds=80.0, proximity=2.0, damping=1.0):
    ones = np.ones(len(gradient[0, 1]))
    rates = strain_and_rotation(gradient, 1.0)
    return Features(*rates, reynolds * ones, proximity * ones, damping * ones)


@jax.jit
def moduli(closure, weights, gradient, reynolds, proximity, damping, limited):
    """With k = t = 1. Where `limited`, the damping falls as 1 / |S|, as under SST's limiter."""

    def size(tensor):
        return jnp.sqrt((tensor + tensor.T).inner(tensor + tensor.T))

    def stress(varied):
        factor = jnp.where(limited, size(gradient) / size(varied), 1.0)
        local = features_of(varied, reynolds, proximity, damping * factor)
        return anisotropy(closure(weights, local).g, local) * 2.0

    return stiffness(stress, gradient)


def least_tangent(closure, seed, spread):
    generator = np.random.default_rng(seed)
    weights = spread * generator.normal(size=closure.n_weights)
    damping = np.minimum(generator.uniform(0, 1.5, POINTS), 1 - 1e-9)
    state = 10 ** generator.uniform(-2, 5, POINTS), 10 ** generator.uniform(-2, 1, POINTS)
    limited = generator.random(POINTS) < 0.7
    found = moduli(closure, weights, random_gradients(generator), *state, damping, limited)
    return least_over_waves(found) / (0.09 * damping)


@pytest.mark.parametrize("spread", [0.03, 0.3, 1.0, 30.0])
def test_no_weights_and_no_gradient_give_a_negative_tangent_viscosity(spread):
    for seed in range(6):
        assert least_tangent(WellPosed(), seed, spread).min() > -1e-12


def test_the_same_search_finds_the_plain_network_ill_posed():
    assert np.mean(least_tangent(TBNN.create(Architecture(bases=2)), 0, 1.0) < -0.01) > 0.1


def test_the_tangent_viscosity_of_a_linear_model_and_of_a_limited_one():
    gradient = random_gradients(np.random.default_rng(0))
    free, limited = (
        least_over_waves(moduli(Linear(), np.zeros(0), gradient, 1.0, 1.0, 0.5, switch))
        for switch in (False, True)
    )
    np.testing.assert_allclose(free, 0.045)
    assert limited.min() > -1e-12
    assert limited[::2].max() < 0.02 * 0.045  # a plane strain has a wave that feels nothing


def test_every_family_is_tested():
    assert set(NETWORKS) == set(FAMILIES)


@pytest.mark.parametrize("name", TRAINABLE)
def test_a_family_starts_at_the_baseline(name):
    closure = configured_closure(NETWORKS[name], OUTLINE)
    start = closure.start(NETWORKS[name], OUTLINE, seed=3)
    local = features_of(random_gradients(np.random.default_rng(0)), damping=0.6)
    g, production, destruction = closure(start.prior.mean, local)
    assert closure.family == name and start.is_baseline
    assert np.all(g[0] == -0.09) and not np.any(g[1:])
    assert np.all(production == 1) and np.all(destruction == 1)
    assert closure.constants(start.prior.mean).items() <= OUTLINE.coefficients.items()


@pytest.mark.parametrize("name", NETWORKS)
def test_a_family_stores_describes_and_exports_itself(name, tmp_path):
    closure = configured_closure(NETWORKS[name], OUTLINE)
    generator = np.random.default_rng(0)
    weights = generator.normal(size=closure.n_weights)
    inputs = closure.inputs(features_of(random_gradients(generator)))
    assert inputs.shape == (POINTS, len(closure.input_names))
    seen = np.stack([inputs.min(axis=0), inputs.max(axis=0)])
    Model(closure, weights, weights[None], ("kOmega",), seen).save(tmp_path / "model.npz")
    loaded = load_model(tmp_path)
    exported = json.loads(json.dumps(closure.exported(weights)))
    assert loaded.closure.exported(loaded.weights) == exported and exported["family"] == name
    assert loaded.closure.equations() == closure.equations()


def test_a_closure_without_weights_cannot_be_trained():
    with pytest.raises(InputError, match="nothing to train"):
        Shih().start({}, OUTLINE, 0)


def test_the_stress_network_refuses_an_input_made_from_the_velocity_gradient():
    with pytest.raises(InputError, match=r"network\.stress_inputs"):
        Layout(stress_inputs=["strain"])


def test_the_shield_leaves_a_log_layer_alone_and_not_a_free_shear_layer():
    closure = WellPosed(Layout(shielded=True))
    weights = np.random.default_rng(0).normal(size=closure.n_weights)
    shear = np.zeros((2, 3, 3))
    shear[:, 1, 0] = 1 / 0.3
    local = features_of(Tensor.matrix(shear), 1e3, np.array([2.5, 0.3]))
    changes = np.abs(departures(closure, local, closure.weakened(weights, 0.0), weights))
    assert changes[:3, 0].max() < 1e-12 and changes[1:3, 1].min() > 0.1
