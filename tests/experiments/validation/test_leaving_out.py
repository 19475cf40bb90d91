"""On a linear problem, where a fit without a fold can be written down."""

import numpy as np
import pytest

import eddylearn
from eddylearn.experiments.validation.linearised import leave_out, sensitivities
from eddylearn.experiments.validation.refitted import refit
from eddylearn.forward.noise import Noise
from eddylearn.forward.problem import Prior, Problem
from eddylearn.learners.ensemble import evaluate
from eddylearn.learners.gauss_newton import GaussNewton

FOLDS = np.array([-1, *np.repeat([0, 1, 2], 4)])
GENERATOR = np.random.default_rng(0)
MATRIX = GENERATOR.normal(size=(13, 8))
OBSERVED = GENERATOR.normal(size=13)
PRIOR = Prior(GENERATOR.normal(size=8), GENERATOR.uniform(0.3, 1, 8))
COVARIANCE = 0.3 * np.exp(-np.abs(np.subtract.outer(range(13), range(13))) / 2)


class Linear:
    def evaluate(self, weights):
        return eddylearn.Evaluation.collect(list(weights @ MATRIX.T), 13)


class Differentiable(Linear):
    def jvp(self, weights, tangents):
        return tangents @ MATRIX.T

    def vjp(self, weights, cotangents):
        return cotangents @ MATRIX


def posed(model):
    return Problem(model, OBSERVED, Noise.from_covariance(COVARIANCE), PRIOR)


def optimum(kept, penalty=1.0):
    rows = MATRIX[kept]
    spread = rows * PRIOR.deviation**2
    total = spread @ rows.T + penalty * COVARIANCE[np.ix_(kept, kept)]
    return PRIOR.mean + spread.T @ np.linalg.solve(total, OBSERVED[kept] - rows @ PRIOR.mean)


def exactly_held_out(penalty=1.0):
    return np.array(
        [
            row @ optimum((fold != FOLDS) | (fold < 0), penalty)
            for row, fold in zip(MATRIX, FOLDS, strict=True)
        ]
    )


@pytest.mark.parametrize("penalty", [0.01, 1.0, 30.0])
@pytest.mark.parametrize("source", ["derivatives", "members", "new solves"])
def test_the_estimate_is_exact_however_hard_the_learner_fitted(source, penalty):
    problem = posed(Differentiable() if source == "derivatives" else Linear())
    weights = optimum(np.ones(13, bool), penalty)
    members = weights + 0.01 * np.random.default_rng(1).normal(size=(12, 8))
    sample = evaluate(problem, members) if source == "members" else None
    responses = sensitivities(problem, weights, sample)
    found = leave_out(problem, responses, MATRIX @ PRIOR.mean, MATRIX @ weights, FOLDS)
    np.testing.assert_allclose(found, exactly_held_out(penalty), atol=1e-7)
    assert problem.misfit(found) > 1.2 * problem.misfit(MATRIX @ weights)


def test_a_learner_that_did_not_move_is_credited_with_nothing():
    problem = posed(Differentiable())
    start = MATRIX @ PRIOR.mean
    found = leave_out(problem, sensitivities(problem, PRIOR.mean), start, start, FOLDS)
    np.testing.assert_allclose(found, start, atol=1e-4)


def test_a_refit_never_sees_the_fold_that_it_predicts():
    learner = GaussNewton(damping=1e-12, tolerance=0.0)

    def train(problem):
        assert len(problem.observations) == 9
        return eddylearn.fit(problem, learner, steps=2).weights

    fitted = MATRIX @ optimum(np.ones(13, bool))
    found = refit(posed(Differentiable()), train, fitted, FOLDS)
    np.testing.assert_allclose(found, exactly_held_out(), atol=1e-7)
