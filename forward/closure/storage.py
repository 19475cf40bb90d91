"""A trained closure, and its file."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.closure.tbnn import TBNN, Architecture
from eddylearn.forward.errors import InputError
from eddylearn.forward.support.archive import read_archive, unreadable, write_archive

FORMAT_VERSION = 1
FILE_NAME = "model.npz"


class Model(NamedTuple):
    """
    Attributes:
        ensemble: (members, weights); no rows if the learner gives no uncertainty.
        transport: the transport models that it was trained with.
        seen_range: (2, inputs), each input's extremes in the trained flows; empty without inputs.
    """

    closure: Closure
    weights: np.ndarray
    ensemble: np.ndarray
    transport: tuple[str, ...] = ()
    seen_range: np.ndarray = np.zeros((2, 0))
    truth: str = ""

    def save(self, path: Path) -> None:
        arrays = {"weights": self.weights, "ensemble": self.ensemble, "seen_range": self.seen_range}
        meta: dict[str, object] = {"transport": self.transport, "truth": self.truth}
        if isinstance(self.closure, TBNN):
            arrays["input_range"] = np.asarray(self.closure.input_range)
            meta["architecture"] = dataclasses.asdict(self.closure.architecture)
        elif isinstance(self.closure, Linear):
            meta["calibrated"] = self.closure.calibrated
        else:
            raise TypeError(f"{type(self.closure).__name__} has no stored form")
        write_archive(path, FORMAT_VERSION, arrays, meta)


def load_model(path: str | Path) -> Model:
    """From a run's folder, or from its `model.npz`."""
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    if not file.is_file():
        expected = f"baseline, shih, or a run's folder with {FILE_NAME}"
        raise InputError("There is no such model.", expected, f"no file {file}", "correct model=")
    arrays, meta = read_archive(file, FORMAT_VERSION)
    try:
        closure: Closure
        if "architecture" in meta:
            closure = TBNN(Architecture(**meta["architecture"]), arrays["input_range"])
            inputs = len(closure.architecture.inputs)
            shapes = {"input_range": (2, inputs), "seen_range": (2, inputs)}
        else:
            closure, shapes = Linear(tuple(meta["calibrated"])), {}
        size = closure.n_weights
        shapes |= {"weights": (size,), "ensemble": (len(arrays["ensemble"]), size)}  # type: ignore[dict-item]
        for name, shape in shapes.items():
            if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
                raise ValueError(f"{name} is not finite or not of shape {shape}")
        transport, seen = tuple(meta["transport"]), arrays["seen_range"]
        return Model(closure, arrays["weights"], arrays["ensemble"], transport, seen, meta["truth"])
    except (KeyError, TypeError, ValueError) as error:
        raise unreadable(file, f"{type(error).__name__}: {error}") from error
