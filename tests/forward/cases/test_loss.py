import numpy as np
import pytest

from eddylearn import InputError
from eddylearn.forward.cases.loss import observations
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.probes import in_cells
from eddylearn.forward.rans.equations.fields import Fields

POINTS = np.outer(np.arange(3.0), [1, 0, 0])


def series(quantity, noise=None):
    observable = in_cells(np.arange(3)).observe(quantity)
    return Series(quantity, observable, np.zeros(3), noise or Noise(np.full(3, 0.01)), POINTS)


def test_the_challenge_loss_sums_distances_and_leaves_other_quantities_squared():
    velocity = np.array([[3.0, 4.0, 0.0], [0.0, -12.0, 0.0], [3e-5, 4e-5, 0.0]])
    fields = Fields(velocity, np.full(3, 2.0), *[None] * 4)
    observable, values, noise = observations([series(q) for q in ("Ux", "p", "Uy")], "challenge")
    along, pressure, across = noise.whiten(values - np.array(observable(fields))).reshape(3, 3) ** 2
    np.testing.assert_allclose(along + across, [2 * 500, 2 * 1200, 0.005**2], rtol=3e-3)
    np.testing.assert_allclose(pressure, 200**2)


def test_correlated_errors_have_no_challenge_norm():
    correlated = Noise.correlated(np.ones(3), POINTS, 1.0)
    with pytest.raises(InputError, match="loss=challenge cannot be used"):
        observations([series("Ux", correlated)], "challenge")
