from functools import partial
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import eddylearn
from eddylearn.forward.closure.base import Features, departure_bend, departures
from eddylearn.forward.closure.bases import strain_and_rotation
from eddylearn.forward.closure.tensor import Tensor
from eddylearn.learners.gauss_newton import straightened


def test_corrections_follow_a_curved_valley():
    """A precise observation holds the weights on a circle, and rough ones pull them along it."""
    problem = eddylearn.Problem(
        eddylearn.FunctionModel(lambda w: jnp.array([w[0], w[1], w @ w]), differentiable=True),
        [0.6, 0.8, 1.0],
        [0.1, 0.1, 1e-3],
        eddylearn.Prior([1.0, 0.0], 10.0),
    )
    plain, corrected = (
        eddylearn.fit(problem, eddylearn.GaussNewton(corrections=count, samples=0), steps=6).weights
        for count in (0, 2)
    )
    assert np.linalg.norm(corrected - [0.6, 0.8]) < np.linalg.norm(plain - [0.6, 0.8]) / 2


def test_a_straightened_step_changes_the_closure_as_its_linearisation_says():
    closure, origin, *_ = eddylearn.load_model("general")
    shear = np.zeros((96, 3, 3))
    shear[:, 1, 0] = np.linspace(1.0, 4.0, 96)
    rates = strain_and_rotation(Tensor.matrix(shear), 1.0)
    layer = Features(*rates, np.geomspace(1, 2000, 96), np.linspace(2.5, 0.5, 96), np.ones(96))
    departure = jax.jit(partial(departures, closure, layer, origin))
    step = np.random.default_rng(0).normal(0, 0.02, len(origin))
    linear = jax.jvp(departure, (origin,), (step,))[1]
    forward = SimpleNamespace(bend=partial(departure_bend, closure, layer))
    bent = straightened(SimpleNamespace(forward=forward), origin, step, np.ones(len(origin)))
    plain_miss, bent_miss = (np.linalg.norm(departure(w) - linear) for w in (origin + step, bent))
    assert bent_miss < plain_miss / 5


def test_straightening_needs_the_closures_metric():
    with pytest.raises(eddylearn.InputError, match=r"learner\.damped"):
        eddylearn.GaussNewton(straightened=True)
