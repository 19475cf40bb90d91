"""From a file to named columns. Nothing here knows a mesh, or imports JAX."""

from pathlib import Path
from typing import Any

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.listing import (
    Source,
    is_listing,
    list_sources,
    locate_file,
    typed_settings,
)
from eddylearn.forward.observations.readers.options import table_options
from eddylearn.forward.observations.readers.table import Measurements, join, read_file

__all__ = ["Measurements", "read_measurements", "read_source"]


def read_source(source: Source) -> Measurements:
    """Of the kind `file`."""
    settings = dict(source.settings)
    path = locate_file(source.folder, settings.pop("file"))
    return read_file(path, table_options(path, settings))


def read_measurements(path: str | Path, **options: Any) -> Measurements:
    """Read a file of measurements, or all those that a YAML file lists. Needs no case.

    Args:
        options: those of a YAML source, such as `length_scale`, `velocity_scale`, `zone` and
            `columns`. For a YAML file they replace each source's own.

    Returns:
        `coordinates`, `values` and `uncertainties` by name, with an entry for each valid row and
        NaN where a cell is empty; and `notes` on what was assumed or left out.

    Raises:
        InputError: if the file is damaged or ambiguous. It names the options that settle it.
    """
    settings = typed_settings(options)
    if not is_listing(Path(path)):
        return read_source(Source("file", settings | {"file": path}, Path()))
    sources = list_sources(path, Path())
    parts = [
        read_source(source._replace(settings=source.settings | settings))
        for source in sources
        if source.kind == "file"
    ]
    if not parts:
        found = "only sources that need a case"
        raise InputError(f"{path} lists no table.", "a file", found, "check it with its case")
    table = join(parts)
    if others := len(sources) - len(parts):
        table.notes.append(f"{Path(path).name}: {others} sources need a case, and are left out.")
    entries = tuple(entry for part in parts for entry in part.entries)
    return Measurements(*table, format="YAML", entries=entries)
