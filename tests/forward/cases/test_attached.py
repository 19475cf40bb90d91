import numpy as np
import pytest

from eddylearn import InputError
from eddylearn.forward.cases import data
from eddylearn.forward.cases.attached import channel, plate

needs_data = pytest.mark.skipif(not data.find_data(data.CHANNELS), reason="needs the public data")


@pytest.mark.parametrize("re_tau", [550, 2000, 20_000])
def test_a_channel_has_the_friction_reynolds_number_that_was_asked_for(re_tau):
    case = channel(re_tau=re_tau)
    (friction,) = case.series[-1].values
    assert np.sqrt(friction / 2) / case.solver.flow.viscosity == pytest.approx(re_tau, rel=0.01)


@needs_data
def test_the_dns_profile_has_the_bulk_velocity_of_the_flow():
    case = channel(re_tau=2000, profile="dns")
    bulk = np.average(case.truth.U[:, 0], weights=case.solver.flow.mesh.volumes)
    assert case.source == "dns" and bulk == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(case.truth.U, channel(re_tau=2000).truth.U, atol=0.06)


def test_there_is_no_dns_at_other_reynolds_numbers():
    with pytest.raises(InputError, match="180, 550, 950, 2000"):
        channel(re_tau=700, profile="dns")


@pytest.mark.slow
def test_the_plate_has_the_friction_of_nasas_sst_solution():
    """The Turbulence Modeling Resource gives 0.00269 at Re_x = 4.85 million."""
    friction = plate().series[-1]
    found = np.interp(0.485, friction.points[:, 0], friction.values)
    assert found == pytest.approx(0.00269, rel=0.02)
