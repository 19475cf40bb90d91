import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eddylearn
from eddylearn import EKI, GaussNewton, IEnKS, Noise, Prior, Problem
from eddylearn.learners.ensemble import evaluate, replenish
from eddylearn.learners.kalman import Analysis, EnsembleOptions

seeds = st.integers(0, 2**32 - 1)


def random_covariance(generator, size):
    root = generator.normal(size=(size, size))
    return 0.05 * (root @ root.T / size + np.eye(size))


def analysed(seed, members=8, observations=20, **options):
    generator = np.random.default_rng(seed)
    matrix, R = generator.normal(size=(observations, 5)), random_covariance(generator, observations)
    y = generator.normal(size=observations)
    problem = Problem(
        lambda w: np.tanh(matrix @ w), y, Noise.from_covariance(R), Prior(np.zeros(5), 1)
    )
    sample, noise = (
        evaluate(problem, generator.normal(size=(members, 5))),
        generator.normal(size=(members, observations)),
    )
    return (
        Analysis(problem, sample, noise, EnsembleOptions(**options)),
        sample,
        y + noise @ np.linalg.cholesky(R).T,
        R,
    )


@given(seeds, st.integers(3, 30), st.integers(1, 40), st.floats(0.01, 100))
def test_the_update_is_the_papers_dense_formula(seed, members, observations, beta):
    analysis, sample, perturbed, R = analysed(seed, members, observations)
    S_w = (sample.members - sample.members.mean(axis=0)).T / np.sqrt(members - 1)
    S_y = (sample.predictions - sample.centre_prediction).T / np.sqrt(members - 1)
    gamma = beta * np.trace(S_y @ S_y.T) / np.trace(R)
    gain = S_w @ S_y.T @ np.linalg.inv(S_y @ S_y.T + gamma * R)
    assert beta * analysis.trace_ratio(whitened=False) == pytest.approx(gamma)
    np.testing.assert_allclose(
        analysis.update(gamma),
        sample.members + (perturbed - sample.predictions) @ gain.T,
        atol=1e-8,
    )


def test_truncation_lowers_the_rank_of_the_update():
    full, sample, *_ = analysed(0)
    truncated = analysed(0, truncation=0.5)[0]
    ranks = [
        np.linalg.matrix_rank(analysis.update(1.0) - sample.members, 1e-9)
        for analysis in (truncated, full)
    ]
    assert 1 <= ranks[0] < ranks[1] == 5


def test_localisation_spares_weights_that_the_data_does_not_see():
    problem = Problem(lambda w: w[:2], [2.0, -2.0], 0.1, Prior(np.zeros(60), 1))
    plain, local = (
        eddylearn.fit(problem, EKI(members=30, localisation=c), steps=1).weights for c in (0, 3)
    )
    assert np.linalg.norm(local[2:]) < 0.4 * np.linalg.norm(plain[2:])
    np.testing.assert_allclose(local[:2], [2, -2], atol=0.6)
    np.testing.assert_allclose(
        analysed(1, localisation=1e-4)[0].update(1.0), analysed(1)[0].update(1.0), atol=1e-4
    )


def test_inflation_scales_the_spread_and_leaves_the_mean():
    problem = Problem(lambda w: w, [1.0, 2.0], 0.5, Prior(np.zeros(2), 1))
    plain, wide = (eddylearn.fit(problem, EKI(inflation=factor), steps=1) for factor in (1.0, 1.5))
    np.testing.assert_allclose(
        wide.ensemble - plain.weights, 1.5 * (plain.ensemble - plain.weights), atol=1e-12
    )


@pytest.mark.parametrize(
    ("learner", "steps"),
    [(EKI(members=1500), 1), (GaussNewton(samples=4000, damping=1e-12), 2)],
    ids=["eki", "gauss_newton"],
)
@pytest.mark.parametrize("observations", [2, 6])
def test_a_linear_gaussian_posterior_is_recovered(learner, steps, observations):
    generator = np.random.default_rng(3)
    H, R = generator.normal(size=(observations, 3)), random_covariance(generator, observations)
    y, prior = generator.normal(size=observations), Prior([0.3, 0, -0.2], [0.5, 1, 0.2])
    covariance = np.linalg.inv(H.T @ np.linalg.solve(R, H) + np.diag(prior.deviation**-2))
    mean = covariance @ (H.T @ np.linalg.solve(R, y) + prior.mean / prior.deviation**2)
    model = eddylearn.FunctionModel(lambda w: H @ w, differentiable=True)
    run = eddylearn.fit(Problem(model, y, Noise.from_covariance(R), prior), learner, steps=steps)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    np.testing.assert_allclose(whitening @ (run.weights - mean), 0, atol=0.2)
    np.testing.assert_allclose(
        whitening @ np.cov(run.ensemble.T) @ whitening.T, np.eye(3), atol=0.12
    )


def test_a_narrow_ensemble_still_reports_the_posterior_spread():
    problem = Problem(lambda w: w[:1], [0.5], 0.1, Prior(np.zeros(2), 2.0))
    run = eddylearn.fit(problem, IEnKS(members=1000, spread=1e-3, laplace=True), steps=1)
    np.testing.assert_allclose(run.ensemble.std(axis=0), [(1 / 0.01 + 1 / 4) ** -0.5, 2], rtol=0.08)


@given(seeds, st.integers(2, 10))
def test_replacements_keep_the_survivors_mean_and_span(seed, count):
    generator = np.random.default_rng(seed)
    survivors = generator.normal(size=(count, 20))
    members = replenish(survivors, 15, generator)
    np.testing.assert_allclose(members.mean(axis=0), survivors.mean(axis=0), atol=1e-12)
    assert (
        len(members) == 15
        and np.linalg.matrix_rank(members - members.mean(axis=0), 1e-9) == count - 1
    )


@given(seeds)
def test_whitening_inverts_the_covariance_of_stacked_noise(seed):
    generator = np.random.default_rng(seed)
    points, R = generator.normal(size=(4, 3)), np.zeros((7, 7))
    noise = Noise.concatenate(
        [Noise(np.full(3, 2.0)), Noise.correlated(np.full(4, 0.5), points, 0.7)]
    )
    R[:3, :3], R[3:, 3:] = (
        4 * np.eye(3),
        0.25 * np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 0.7),
    )
    np.testing.assert_allclose(noise.whiten_transposed(noise.whiten(R)), np.eye(7), atol=1e-3)
