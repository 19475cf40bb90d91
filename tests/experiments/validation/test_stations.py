import numpy as np
import pytest

from eddylearn.experiments.validation.stations import NEVER, stations_of
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series


def series(x, y, quantity="Ux"):
    x, y = (values.ravel() for values in np.broadcast_arrays(x, y))
    points = np.column_stack([x, y, np.full(len(x), 0.05)])
    return Series(quantity, None, np.ones(len(x)), Noise(np.ones(len(x))), points)


PROFILES = series(np.array([1.0, 3, 5, 7])[:, None], np.linspace(0, 3, 30))


def test_profiles_are_held_out_whole_with_all_their_quantities():
    found = stations_of([PROFILES, PROFILES._replace(quantity="Uy")])
    assert (found.kind, found.names) == ("station", ("x = 1", "x = 3", "x = 5", "x = 7"))
    assert found.groups.tolist() == 2 * np.repeat(range(4), 30).tolist()


def test_stations_may_be_uneven_slightly_crooked_and_along_any_axis():
    across = np.array([0.05, 0.5, 2, 8])[:, None] + 0.01 * np.sin(np.arange(40))
    found = stations_of([series(np.linspace(0, 3, 40), across)])
    assert found.names[0].startswith("y = 0.05")
    assert found.groups.tolist() == np.repeat(range(4), 40).tolist()


def test_wall_data_goes_with_the_nearest_station_and_a_force_is_always_fitted():
    wall = series(np.linspace(0.1, 7.9, 40), 0.0, "Cf")
    drag = Series("drag", None, np.ones(1), Noise(np.ones(1)))
    found = stations_of([drag, PROFILES, wall])
    assert found.groups[0] == NEVER
    assert found.groups[-40:].tolist() == np.repeat(range(4), 10).tolist()


def test_a_few_probes_are_held_out_one_by_one():
    probes = series([0.0, 1, 2.5, 4, 4.5], [1.0, 0.2, 2, 3, 0.4])
    found = stations_of([probes, probes._replace(quantity="p")])
    assert (found.kind, found.groups.tolist()) == ("probe", [0, 1, 2, 3, 4] * 2)


@pytest.mark.parametrize("layout", ["grid", "scattered", "line"])
def test_dense_data_is_held_out_in_regions_that_do_not_interleave(layout):
    scattered = np.random.default_rng(0).uniform(size=(2, 300)) * [[9], [3]]
    data = {
        "grid": series(np.linspace(0, 9, 60)[:, None], np.linspace(0, 3, 20)),
        "scattered": series(*scattered),
        "line": series(np.linspace(0, 9, 50), np.linspace(3, 0, 50)),
    }[layout]
    found = stations_of([data])
    along = [data.points[found.groups == group, 0] for group in range(5)]
    assert found.kind == "region"
    assert all(along[i].max() < along[i + 1].min() for i in range(4))
    assert min(map(len, along)) >= 0.15 * len(data.values)


def test_two_stations_or_two_probes_are_too_few():
    assert stations_of([series(np.array([1.0, 3])[:, None], np.linspace(0, 3, 30))]) is None
    assert stations_of([series([1.0, 2], [1.0, 2])]) is None
    assert stations_of([Series("drag", None, np.ones(5), Noise(np.ones(5)))]) is None
