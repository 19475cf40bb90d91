"""Damaged files give measurements or a refusal: no traceback, no warning and no hang."""

import contextlib
import faulthandler
import io
import os
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from eddylearn import InputError

ROUNDS = int(os.environ.get("EDDYLEARN_FUZZ_ROUNDS", "60"))
SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())
PIECES = [
    *(bytes([byte]) for byte in b"\n\n\t ,;\"'#=()[]*-/:.09\0\xff"),
    *b"ZONE |I=0|F=BLOCK|N=2|VARIABLES=|1e999|nan|x=|x/h=1\n|9*9|# u is |10^99*|/0| [mm]".split(
        b"|"
    ),
]
OPTIONS = [
    {},
    {"length_scale": 2, "velocity_scale": 3, "density": 1},
    {"zone": 1, "masked": 1, "decimal": ","},
    {"columns": ["y", "u"], "station": "x=1"},
    {"columns": {"y": "z"}, "zone": "all"},
]


@pytest.fixture(autouse=True)
def no_hang():
    """A regular expression cannot be interrupted, so only the whole process can be ended."""
    faulthandler.dump_traceback_later(900, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()


def damaged(contents, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(contents) + 1)
        other = rng.choice(SAMPLES).read_bytes().splitlines(keepends=True)
        piece = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), rng.choice(other)])
        contents = contents[:start] + piece + contents[start + rng.choice([0, 0, 1, 5, 40]) :]
    return contents


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_damaged_samples(measure, sample):
    rng = random.Random(sample.name)
    for _ in range(ROUNDS):
        with contextlib.suppress(InputError):
            table = measure(damaged(sample.read_bytes(), rng), sample.name, **rng.choice(OPTIONS))
            assert table.values and np.isfinite(list(table.coordinates.values())).all()
            for column in (*table.values.values(), *table.uncertainties.values()):
                assert column.shape == table.lines.shape and not np.isinf(column).any()


@pytest.mark.parametrize("piece", ["a", " ", "1", "1,", '"', "(", "u/", "x=", "x=1 ", "u is ", "-"])
@pytest.mark.parametrize(
    "form",
    ["{}", "# {}\ny,u\n1,2", "y,u,{}\n1,2,3", "y,u\n1,2\n{}x", "variables=y,u\nzone {}\n1 2"],
)
def test_long_repetitions(measure, form, piece):
    for count in (39, 60_000):
        with contextlib.suppress(InputError):
            assert measure(form.format(piece * count)).values["Ux"][0] == 2


def _workbook(stream):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["y", "u"])
    book.active.append([1, 2])
    book.save(stream)


def _hdf5(stream):
    with pytest.importorskip("h5py").File(stream, "w") as root:
        root["y"] = [1.0, 3.0]
        root["u"] = [2.0, 4.0]


def _matlab(stream):
    savemat(stream, {"y": [1.0, 3.0], "u": [2.0, 4.0]}, do_compression=True)


@pytest.mark.parametrize("write", [_workbook, _hdf5, _matlab])
def test_damaged_binary_files(measure, write):
    write(stream := io.BytesIO())
    assert measure(stream.getvalue()).values["Ux"][0] == 2
    rng = random.Random(0)
    for _ in range(ROUNDS):
        contents = bytearray(stream.getvalue())
        contents[rng.randrange(len(contents))] = rng.randrange(256)
        end = rng.choice([len(contents), rng.randrange(len(contents))])
        with contextlib.suppress(InputError):
            assert measure(bytes(contents[:end])).values
