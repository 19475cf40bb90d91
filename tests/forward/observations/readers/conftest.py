import numpy as np
import pytest

from eddylearn.forward.observations.readers import read_measurements


@pytest.fixture(scope="module")
def measure(tmp_path_factory):
    """Read text or bytes as a file."""
    folder = tmp_path_factory.mktemp("measurements")

    def read(contents, name="table.dat", **options):
        (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_measurements(folder / name, **options)

    return read


@pytest.fixture(scope="session")
def holds():
    """Assert that a table has these columns and no others. `s_Ux` is the uncertainty of Ux."""

    def check(table, **expected):
        errors = {f"s_{name}": column for name, column in table.uncertainties.items()}
        found = table.coordinates | table.values | errors
        assert sorted(found) == sorted(expected)
        for name, column in expected.items():
            np.testing.assert_allclose(found[name], column, rtol=1e-6, err_msg=name)

    return check
