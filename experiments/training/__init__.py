"""The loop, checkpoints, training and prediction."""

import importlib


def __getattr__(name: str) -> object:
    """`train` was released in a module of this name."""
    if name == "train":
        return importlib.import_module(f"{__name__}.trainer").train
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
