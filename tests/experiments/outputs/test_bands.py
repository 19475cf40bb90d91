import numpy as np
import pytest

from eddylearn.experiments.outputs.bands import Z_95, Spread, calibrate, widened
from eddylearn.experiments.outputs.held_out import HeldOut
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.probes import in_cells
from eddylearn.forward.rans.equations.fields import Fields

NODES = 20_000
OBSERVED = np.arange(1, 601)


def flow(velocity):
    return Fields(velocity, None, None, None, np.zeros((NODES, 6)), None)


def banded(weights_deviation, quantity="Ux"):
    """A model with heavy-tailed errors, largest where it corrects most. Node 0 is on a wall."""
    generator = np.random.default_rng(0)
    change = generator.normal(size=(NODES, 3)) * [1, 0.1, 0]
    change[0] = 0
    model = flow(1 + change)
    baseline = flow(np.ones((NODES, 3)))
    error = 0.1 * (np.abs(change[:, 0]) + 0.2) * generator.standard_t(3, NODES)
    predicted = model.U[OBSERVED, 0]
    values = predicted + error[OBSERVED]
    observable = in_cells(OBSERVED).observe("Ux")
    series = Series(quantity, observable, values, Noise(np.ones(600)), np.zeros((600, 3)))
    held_out = HeldOut("refit", (series,), "region", "abc", OBSERVED % 3, 0, values, predicted)
    spread = Spread(np.full((NODES, 3), weights_deviation), np.zeros((NODES, 6)), 50)
    return error, widened(spread, model, baseline, calibrate(spread, model, baseline, held_out))


@pytest.mark.parametrize("weights_deviation", [0.0, 0.1])
def test_the_band_holds_95_percent_of_what_was_never_observed(weights_deviation):
    error, spread = banded(weights_deviation)
    assert np.mean(np.abs(error) <= Z_95 * spread.U[:, 0]) == pytest.approx(0.95, abs=0.02)
    assert (spread.U[0] == weights_deviation).all() and (spread.U[:, 2] == weights_deviation).all()
    assert spread.U[1:, 1].min() > weights_deviation and list(spread.discrepancy) == ["U"]


def test_a_band_that_is_wide_enough_is_left_alone():
    assert (banded(5.0)[1].U == 5.0).all()


def test_other_observations_calibrate_nothing():
    assert banded(0.1, "Cf")[1].discrepancy is None
