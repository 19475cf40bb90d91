import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from eddylearn import InputError, load_model
from eddylearn.forward.closure.base import Features, anisotropy
from eddylearn.forward.closure.bases import bases, invariants, strain_and_rotation
from eddylearn.forward.closure.classical import Shih
from eddylearn.forward.closure.initial import exact_weights, pretrained_weights
from eddylearn.forward.closure.inputs import EXTRA_INPUTS
from eddylearn.forward.closure.storage import Model
from eddylearn.forward.closure.tbnn import TBNN, Architecture
from eddylearn.forward.closure.tensor import Tensor

seeds = st.integers(0, 2**32 - 1)
FULL = {"invariants": 5, "bases": 10, "extra_inputs": EXTRA_INPUTS, "production": True}


def dense(tensor, size=4):
    return np.asarray(tensor.stack([(i, j) for i in range(3) for j in range(3)], size)).reshape(
        -1, 3, 3
    )


def random_gradient(generator, scale=2.0):
    gradient = scale * generator.normal(size=(4, 3, 3))
    return gradient - np.trace(gradient, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3


def features_of(gradient):
    ones = np.ones(len(gradient))
    return Features(*strain_and_rotation(Tensor.matrix(gradient), 1.0), 80 * ones, 2 * ones, ones)


@pytest.mark.parametrize(
    ("width", "depth", "duct", "hill"), [(5, 2, 69, 57), (10, 2, 184, 162), (10, 10, 1064, 1042)]
)
def test_weight_counts_are_the_papers(width, depth, duct, hill):
    assert TBNN.create(Architecture(width, depth, bases=4)).n_weights == duct
    assert TBNN.create(Architecture(width, depth, bases=2)).n_weights == hill


@given(seeds)
def test_bases_are_symmetric_traceless_and_as_pope_wrote_them(seed):
    local = features_of(random_gradient(np.random.default_rng(seed)))
    S, W = dense(local.strain), dense(local.rotation)
    tensors = [dense(tensor) for tensor in bases(local.strain, local.rotation)]
    for tensor in tensors:
        np.testing.assert_allclose(tensor, tensor.transpose(0, 2, 1), atol=1e-9)
        np.testing.assert_allclose(np.trace(tensor, axis1=1, axis2=2), 0, atol=1e-9)
    mixed = np.einsum("nij,njk,nki->n", S, W, W)
    sixth = W @ W @ S + S @ W @ W - 2 / 3 * mixed[:, None, None] * np.eye(3)
    np.testing.assert_allclose(tensors[5], sixth, atol=1e-9)
    np.testing.assert_allclose(invariants(local.strain, local.rotation)[3], mixed, atol=1e-9)


@given(seeds)
def test_the_stress_rotates_with_the_frame(seed):
    generator, closure = np.random.default_rng(seed), TBNN.create(Architecture(**FULL))
    weights, gradient = generator.normal(size=closure.n_weights), random_gradient(generator)
    Q = Rotation.from_quat(generator.normal(size=4)).as_matrix()
    before, after = features_of(gradient), features_of(Q @ gradient @ Q.T)
    b, rotated = (dense(anisotropy(closure(weights, local).g, local)) for local in (before, after))
    np.testing.assert_allclose(rotated, Q @ b @ Q.T, atol=1e-9)
    np.testing.assert_allclose(
        closure(weights, after).production, closure(weights, before).production
    )


@given(seeds, st.floats(0.01, 100))
def test_any_weights_give_a_positive_viscosity_and_if_asked_a_realisable_stress(seed, scale):
    generator, closure = (
        np.random.default_rng(seed),
        TBNN.create(Architecture(**FULL, realisable=True)),
    )
    local = features_of(random_gradient(generator, scale))
    g = closure(10 * generator.normal(size=closure.n_weights), local).g
    assert (g[0] < 0).all()
    assert np.linalg.eigvalsh(dense(anisotropy(g, local))).min() >= -1 / 3 - 1e-12


@given(seeds, st.floats(0.01, 100))
def test_limits_hold_for_any_weights(seed, scale):
    generator = np.random.default_rng(seed)
    closure = TBNN.create(Architecture(bases=2, linear_limit=4.0, nonlinear_limit=0.8))
    local = features_of(random_gradient(generator, scale))
    g1, g2 = closure(10 * generator.normal(size=closure.n_weights), local).g
    theta1, theta2 = invariants(local.strain, local.rotation, 2)
    assert (np.abs(np.log(g1 / -0.09)) < np.log(4)).all()
    assert (np.abs(g2 / g1) * np.sqrt(theta1 - theta2) <= 0.8 + 1e-12).all()


def test_the_viscous_layer_input_leaves_the_outer_flow_independent_of_viscosity():
    closure = TBNN.create(Architecture(extra_inputs=["wall_proximity", "viscous_layer"]))
    generator = np.random.default_rng(0)
    weights, local = generator.normal(size=closure.n_weights), features_of(np.eye(3)[None, ::-1])
    wall, buffer, outer, far = (
        closure(weights, local._replace(reynolds=np.array([value]))).g[0].item()
        for value in (1.0, 100.0, 3e3, 3e5)
    )
    assert outer == pytest.approx(far, rel=1e-5) and wall != pytest.approx(buffer, rel=1e-2)


def test_shih_raises_the_streamwise_normal_stress_in_shear():
    gradient = np.zeros((4, 3, 3))
    gradient[:, 1, 0] = 3.0  # du_x/dy, in OpenFOAM's convention
    local = features_of(gradient)
    b = dense(anisotropy(Shih()(np.zeros(0), local).g, local))[0]
    assert b[0, 1] == pytest.approx(-(2 / 3) / (1.25 + 1.9 * 3) * 1.5)
    assert b[0, 0] > b[2, 2] > b[1, 1]


def test_both_initialisations_give_the_linear_model():
    local = features_of(random_gradient(np.random.default_rng(0)))
    closure = TBNN(
        Architecture(10, 10, activation="relu", scaling="minmax"), np.array([[0, -60.0], [60, 0]])
    )
    for weights, tolerance in (
        (exact_weights(closure, 0), 1e-15),
        (pretrained_weights(closure, 0), 5e-4),
    ):
        np.testing.assert_allclose(
            np.array(closure(weights, local).g).T, [[-0.09, 0, 0, 0]] * 4, atol=tolerance
        )
    np.testing.assert_allclose(closure.scale(closure.input_range), [[0, 0], [1, 1]])


@pytest.fixture
def stored(tmp_path):
    closure = TBNN(Architecture(scaling="minmax"), np.array([[0, -7.0], [7, 0]]))
    weights = np.linspace(-1, 1, closure.n_weights)
    model = Model(
        closure, weights, np.stack([weights, -weights]), ("kEpsilon",), closure.input_range, "dns"
    )
    model.save(tmp_path / "model.npz")
    return model, tmp_path / "model.npz"


def test_a_stored_model_gives_the_same_coefficients(stored):
    model, path = stored
    loaded, local = load_model(path.parent), features_of(random_gradient(np.random.default_rng(1)))
    np.testing.assert_array_equal(
        loaded.closure(loaded.weights, local).g, model.closure(model.weights, local).g
    )
    np.testing.assert_array_equal(loaded.ensemble, model.ensemble)
    assert loaded.transport == ("kEpsilon",)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "upgrade eddylearn"),
        ({"weights": np.zeros(3)}, "weights is not finite or not of shape"),
        ({"weights": np.full(69, np.nan)}, "weights is not finite"),
        ({"meta": json.dumps({})}, "KeyError"),
        ({"weights": np.array([{}])}, "allow_pickle"),
    ],
)
def test_an_inconsistent_model_is_refused(stored, change, message):
    with np.load(stored[1]) as archive:
        arrays = dict(archive)
    np.savez(stored[1], **arrays | change)
    with pytest.raises(InputError, match=message):
        load_model(stored[1])


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_model_is_refused(stored, share):
    whole = stored[1].read_bytes()
    stored[1].write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match="cannot be read"):
        load_model(stored[1])
