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


@pytest.mark.parametrize(
    ("walls", "asked", "expected"),
    [
        ("resolved", None, 0.25),
        ("resolved", 0.1, 0.1),
        ("modelled", None, 40),
        ("modelled", 80, 80),
    ],
)
def test_the_first_cell_lies_where_it_was_asked_to(walls, asked, expected):
    mesh = channel(re_tau=5000, walls=walls, wall_y_plus=asked).solver.flow.mesh
    assert 5000 * mesh.centres[:, 1].min() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("case", "reynolds", "most"), [(channel, {"re_tau": 100}, 25), (plate, {"reynolds": 5e5}, 79.7)]
)
def test_a_first_cell_that_does_not_fit_is_refused(case, reynolds, most):
    with pytest.raises(InputError, match=f"(?s)wall_y_plus.*at most {most}"):
        case(walls="modelled", wall_y_plus=200, **reynolds)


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
