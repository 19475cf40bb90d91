"""A trained closure, and its file."""

from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure, Stored
from eddylearn.forward.closure.families import FAMILIES
from eddylearn.forward.errors import InputError
from eddylearn.forward.support.archive import read_archive, unreadable, write_archive

FORMAT_VERSION = 2
FILE_NAME = "model.npz"


class Model(NamedTuple):
    """
    Attributes:
        ensemble: no rows if the learner gives no uncertainty.
        transport: the transport models that it was trained with.
        seen_range: the extremes of `closure.inputs` in the trained flows.
        flows: a line for each flow that it was trained on.
    """

    closure: Closure
    weights: Float[np.ndarray, " weights"]
    ensemble: Float[np.ndarray, "members weights"]
    transport: tuple[str, ...] = ()
    seen_range: Float[np.ndarray, "2 inputs"] = np.zeros((2, 0))
    truth: str = ""
    flows: tuple[str, ...] = ()

    def save(self, path: Path) -> None:
        family = getattr(self.closure, "family", "")
        if FAMILIES.get(family) is not type(self.closure):
            raise TypeError(f"{type(self.closure).__name__} has no stored form")
        own = self.closure.stored()
        arrays = {"weights": self.weights, "ensemble": self.ensemble, "seen_range": self.seen_range}
        meta = {"family": family, "transport": self.transport, "truth": self.truth}
        meta["flows"] = self.flows
        write_archive(path, FORMAT_VERSION, own.arrays | arrays, own.meta | meta)


def shipped_models() -> dict[str, Path]:
    """The models that come with the package, by name."""
    folder = Path(str(files("eddylearn.forward.closure"))) / "shipped"
    return {path.stem: path for path in sorted(folder.glob("*.npz"))}


def _family_of(meta: dict[str, Any]) -> type[Closure]:
    """Version 1 names no family, and had these two."""
    name = meta.get("family", "tbnn" if "architecture" in meta else "linear")
    if name not in FAMILIES:
        raise ValueError(f"the closure family {name!r} is none of {', '.join(FAMILIES)}")
    return FAMILIES[name]


def load_model(path: str | Path, key: str = "model") -> Model:
    """From a run's folder, from its `model.npz`, or by the name of a shipped model.

    A folder that has a shipped model's name is reached as `./general`, or as a `Path`. `key` is the
    setting that an error names.
    """
    shipped = shipped_models()
    file = shipped[path] if isinstance(path, str) and path in shipped else Path(path)
    if file.is_dir():
        file = file / FILE_NAME
    if not file.is_file():
        classical = ["baseline", "shih"] if key == "model" else []
        expected = ", ".join([*classical, *shipped, f"or a run's folder with {FILE_NAME}"])
        raise InputError("There is no such model.", expected, f"no file {file}", f"correct {key}=")
    arrays, meta = read_archive(file, FORMAT_VERSION)
    try:
        closure = _family_of(meta).restored(Stored(meta, arrays))
        shapes = {
            "weights": (closure.n_weights,),
            "ensemble": (len(arrays["ensemble"]), closure.n_weights),
            "seen_range": (2, len(closure.input_names)),
        }
        for name, shape in shapes.items():
            if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
                raise ValueError(f"{name} is not finite or not of shape {shape}")
        return Model(
            closure,
            arrays["weights"],
            arrays["ensemble"],
            tuple(meta["transport"]),
            arrays["seen_range"],
            meta["truth"],
            tuple(map(str, meta.get("flows", ()))),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise unreadable(file, f"{type(error).__name__}: {error}") from error
