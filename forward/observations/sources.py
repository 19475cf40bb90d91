"""A user's observations: tables, OpenFOAM fields, forces and Python functions, mixed freely."""

import pkgutil
import runpy
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from eddylearn.forward.errors import (
    InputError,
    construct,
    require_choice,
    require_number,
)
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.context import Context, as_direction, as_vector
from eddylearn.forward.observations.field_source import from_field
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.observables import Custom
from eddylearn.forward.observations.readers.listing import Source, list_sources
from eddylearn.forward.observations.table_source import from_table
from eddylearn.forward.rans.equations.fields import Fields
from eddylearn.forward.support.trust import code_allowed


def read_sources(context: Context, source: Any, folder: Path) -> list[Series]:
    """A path, a mapping that describes one source, or a list of either."""
    return [series for part in list_sources(source, folder) for series in observe(context, part)]


def observe(context: Context, source: Source) -> list[Series]:
    kinds: dict[str, Callable[..., list[Series]]] = {
        "file": from_table,
        "field": from_field,
        "force": from_force,
        "function": from_function,
    }
    subject = f"the observation {source.settings[source.kind]}"
    return construct(subject, kinds[source.kind], source.settings, context, source.folder)


def from_force(
    context: Context,
    folder: Path,
    force: str,
    value: float,
    reference_area: float,
    reference_velocity: float | None = None,
    patches: Sequence[str] | None = None,
    direction: Sequence[float] | None = None,
    uncertainty: float | None = None,
) -> list[Series]:
    """A coefficient of drag, along x unless `direction` says otherwise, or of lift, along y."""
    require_choice("force", force, ("drag", "lift"))
    require_number("reference_area", reference_area)
    scale = 1 / (reference_area * context.dynamic_pressure(force, reference_velocity))
    heading = as_direction(direction or ((1, 0, 0) if force == "drag" else (0, 1, 0)))
    values = as_vector("value", value, 1)
    noise = Noise(np.full(1, context.deviation(force, {force: values}, uncertainty)))
    return [Series(force, context.prober.force(patches, heading, scale), values, noise)]


def from_function(
    context: Context, folder: Path, function: Any, values: Any, uncertainty: Any = None
) -> list[Series]:
    """`function` is a callable, `file.py:name` or `module:name`, from Fields to `values`."""
    if not callable(function) and not code_allowed():
        context.notes.append(f"The observation {function} is code, and was left out.")
        return []
    measured = as_vector("values", values)
    size = context.system.grid.n_nodes
    call = function if callable(function) else _load_function(str(function), folder)
    example = Fields(*(np.ones((size, *shape)) for shape in ((3,), (), (), (), (6,), (3,))))
    try:
        count = int(np.size(call(example)))
    except Exception as error:  # the user's own code
        raise InputError(
            f"{function} failed.", "a function of Fields", repr(error), "correct it"
        ) from error
    traceable = True
    try:
        jax.eval_shape(lambda fields: jax.numpy.asarray(call(fields)), example)
    except Exception:  # it needs NumPy arrays
        traceable = False
        context.notes.append(
            f"JAX cannot trace {function}, so learners that need derivatives cannot use it."
        )
    if count != len(measured):
        raise InputError(
            f"{function} does not fit its values.", str(len(measured)), str(count), "correct it"
        )
    if uncertainty is None:
        uncertainty = context.deviation("function", {"function": measured}, None)
    deviations = as_vector("uncertainty", uncertainty, count if np.ndim(uncertainty) else 1)
    name = getattr(call, "__name__", "function")
    return [
        Series(name, Custom(call, count, traceable), measured, Noise(deviations * np.ones(count)))
    ]


def _load_function(name: str, folder: Path) -> Any:
    file, _, attribute = name.rpartition(":")
    try:
        return (
            runpy.run_path(str(folder / file))[attribute]
            if file.endswith(".py")
            else pkgutil.resolve_name(name)
        )
    except Exception as error:  # the user's own code
        expected = "file.py:name or module:name"
        raise InputError(
            f"{name} cannot be imported.", expected, repr(error), "correct it"
        ) from error
