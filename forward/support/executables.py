"""Compiled code on disk, found without tracing.

JAX's own cache is keyed by the traced program, and tracing the equations takes as long as solving
a small flow. This one is keyed by our source and the arguments' form, so it serves only calls in
which every function and class is ours.
"""

import dataclasses
import hashlib
import os
import pickle
import platform
import shutil
import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import jax
from jax.experimental import serialize_executable
from jax.tree_util import PyTreeDef
from numpy._core._multiarray_umath import __cpu_features__

from eddylearn.forward.support.profile import timed

_UNUSED_SECONDS = 30 * 86400  # after which another version's code is deleted


class Executable(NamedTuple):
    call: jax.stages.Compiled  # from leaves to leaves
    result_form: PyTreeDef


class _Foreign(Exception):
    """Something whose source is not watched."""


class _Hits(threading.local):
    """How often this thread has been served by JAX's own cache."""

    count = 0


_hits = _Hits()


def _on_event(event: str, **details: object) -> None:
    _hits.count += event == "/jax/compilation_cache/cache_hits"


jax.monitoring.register_event_listener(_on_event)


@cache
def _fingerprint() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(source.read_bytes())
    versions = [version(name) for name in ("jax", "jaxlib", "flax", "numpy")]
    machine = platform.platform(), platform.python_version(), __cpu_features__
    digest.update(repr((versions, machine, os.environ.get("XLA_FLAGS"))).encode())
    return digest.hexdigest()[:20]


def _described(thing: Any) -> Any:
    """Nested lists of plain values that determine `thing`."""
    if thing is None or isinstance(thing, bool | int | float | str):
        return thing
    if isinstance(thing, jax.tree_util.PyTreeDef):
        return _described([thing.node_data(), thing.children()])
    if isinstance(thing, partial):
        return _described([thing.func, thing.args, sorted(thing.keywords.items())])
    if isinstance(thing, tuple | list):
        return [_described(type(thing)), *map(_described, thing)]
    if dataclasses.is_dataclass(thing) and not isinstance(thing, type):
        values = [getattr(thing, field.name) for field in dataclasses.fields(thing)]
        return _described([type(thing), values])
    name = f"{getattr(thing, '__module__', '')}.{getattr(thing, '__qualname__', '<>')}"
    ours = name.startswith(("eddylearn.forward.", "builtins.")) and "<" not in name
    if not ours or hasattr(thing, "__self__"):
        raise _Foreign
    return name


def identity(thing: object) -> str | None:
    """Text that changes with `thing` and with our source; None if any of its code is not ours."""
    try:
        return repr((_fingerprint(), _described(thing)))
    except _Foreign:
        return None


def _place(function: Callable[..., object], form: PyTreeDef, kinds: Hashable) -> Path | None:
    root = jax.config.values["jax_compilation_cache_dir"]
    if not root or "://" in root or not jax.config.values["jax_enable_compilation_cache"]:
        return None
    if (code := identity([function, form])) is None:
        return None
    call = hashlib.sha256(repr((code, kinds)).encode()).hexdigest()
    return Path(root, "eddylearn", _fingerprint(), call)


def _write(path: Path, executable: Executable) -> None:
    contents = serialize_executable.serialize(executable.call), executable.result_form
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_suffix(f".{uuid4().hex}")
    scratch.write_bytes(pickle.dumps(contents))
    scratch.replace(path)
    for other in path.parent.parent.iterdir():
        if time.time() - other.stat().st_mtime > _UNUSED_SECONDS:
            shutil.rmtree(other, ignore_errors=True)


def kept(
    function: Callable[..., object],
    form: PyTreeDef,
    kinds: Hashable,
    build: Callable[[], Executable],
) -> Executable:
    """The executable that an earlier process left, or else a new one, left for the next."""
    if (path := _place(function, form, kinds)) is None:
        return build()
    with suppress(Exception), timed("compilation"):  # an absent or damaged file only costs time
        parts, result_form = pickle.loads(path.read_bytes())
        return Executable(serialize_executable.deserialize_and_load(*parts), result_form)
    hits = _hits.count
    executable = build()
    if _hits.count == hits:  # one that XLA has loaded cannot be saved again: it loses its code
        with suppress(OSError, ValueError, pickle.PicklingError, NotImplementedError):
            _write(path, executable)
    return executable
