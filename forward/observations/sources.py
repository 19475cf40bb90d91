"""A user's observations: tables, OpenFOAM fields, forces and Python functions, mixed freely."""

import pkgutil
import runpy
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import yaml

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
from eddylearn.forward.observations.readers.text import read_lines
from eddylearn.forward.observations.table_source import from_table
from eddylearn.forward.openfoam.read.files import locate
from eddylearn.forward.rans.equations.fields import Fields


def read_sources(context: Context, source: Any, folder: Path) -> list[Series]:
    """A path, a mapping that describes one source, or a list of either."""
    if isinstance(source, str | Path):
        return _read_path(context, folder / Path(source).expanduser())
    if isinstance(source, list | tuple):
        return [series for part in source for series in read_sources(context, part, folder)]
    kinds: dict[str, Callable[..., list[Series]]]
    kinds = {
        "file": from_table,
        "field": from_field,
        "force": from_force,
        "function": from_function,
    }
    chosen = [kind for kind in kinds if isinstance(source, Mapping) and kind in source]
    if len(chosen) != 1:
        expected = "a path, or a mapping with one of " + ", ".join(kinds)
        raise InputError(
            "An observation is not understood.", expected, repr(source)[:200], "correct it"
        )
    return construct(
        f"the observation {source[chosen[0]]}", kinds[chosen[0]], source, context, folder
    )


def _read_path(context: Context, path: Path) -> list[Series]:
    if path.suffix.lower() in (".yaml", ".yml"):
        try:
            sources = yaml.safe_load("\n".join(read_lines(path)))
        except yaml.YAMLError as error:
            raise InputError(f"{path} cannot be read.", "YAML", str(error), "correct it") from error
        listed = sources if isinstance(sources, list) else [sources]
        return read_sources(
            context, [{"file": s} if isinstance(s, str) else s for s in listed], path.parent
        )
    if (found := locate(path)) and not path.suffix:
        with found.open("rb") as stream:
            if found.suffix == ".gz" or b"FoamFile" in stream.read(4096):
                return from_field(context, path.parent, str(path.absolute()))
    return from_table(context, path.parent, path.name)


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
    measured, size = as_vector("values", values), context.system.grid.n_nodes
    call = function if callable(function) else _load_function(str(function), folder)
    example = Fields(*(np.ones((size, *shape)) for shape in ((3,), (), (), (), (6,), (3,))))
    try:
        count, traceable = int(np.size(call(example))), True
    except Exception as error:  # the user's own code
        raise InputError(
            f"{function} failed.", "a function of Fields", repr(error), "correct it"
        ) from error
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
