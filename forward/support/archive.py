"""Versioned NumPy archives without pickle, written so that a crash never leaves half a file."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Shaped

from eddylearn.forward.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which takes the place of `path` once it is complete."""
    scratch = path.with_name(f".partial-{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_archive(
    path: Path, version: int, arrays: Mapping[str, Any], meta: Mapping[str, Any]
) -> None:
    contents = {"format_version": version, "meta": json.dumps(meta), **arrays}
    with replacing(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, allow_pickle=False, **contents)


def unreadable(path: Path, found: object) -> InputError:
    expected = "a complete file written by eddylearn"
    remedy = "restore it, or run the training again"
    return InputError(f"{path} cannot be read.", expected, str(found), remedy)


def require_version(path: Path, found: int, newest: int) -> None:
    if not 1 <= found <= newest:
        raise InputError(
            f"{path} has a format that this eddylearn does not know.",
            f"format version {newest} or earlier",
            f"version {found}",
            "upgrade eddylearn",
        )


def read_archive(
    path: Path, newest: int
) -> tuple[dict[str, Shaped[np.ndarray, "..."]], dict[str, Any]]:
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays.pop("format_version"))
        meta = dict(json.loads(str(arrays.pop("meta")))) if version <= newest else {}
    except Exception as error:  # zipfile, zlib, NumPy and json each have errors of their own
        raise unreadable(path, f"{type(error).__name__}: {error}") from error
    require_version(path, version, newest)
    return arrays, meta
