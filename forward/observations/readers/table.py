"""From a file's blocks to measurements in the case's units. What is ambiguous is refused."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.comments import declared_missing, follow_comments
from eddylearn.forward.observations.readers.entries import Entry, check_names_exist, used
from eddylearn.forward.observations.readers.file import (
    MAX_COLUMNS,
    MAX_ZONES,
    Comment,
    File,
    Numbers,
    problem_at,
)
from eddylearn.forward.observations.readers.formats import read_blocks
from eddylearn.forward.observations.readers.names import ALL, COORDINATES, VARIANCES
from eddylearn.forward.observations.readers.notes import add_notes
from eddylearn.forward.observations.readers.options import TableOptions, as_list
from eddylearn.forward.observations.readers.scales import choose_columns, scale_entries
from eddylearn.forward.observations.readers.stations import Station, is_station, mentions
from eddylearn.forward.observations.readers.validity import (
    Mask,
    bad_rows,
    without_marks,
    words_for,
)
from eddylearn.forward.observations.readers.zones import (
    Zone,
    find_zones,
    require_one_flow,
    select_zones,
)

__all__ = ["Measurements", "Table", "TableOptions", "problem_at", "read_file", "read_table"]

_MAX_TOLD = 50  # comments among the rows that hold for those below them


class Table(NamedTuple):
    """Columns by quantity, in the case's units, with NaN where a cell is masked."""

    coordinates: dict[str, Numbers]
    values: dict[str, Numbers]
    uncertainties: dict[str, Numbers]
    lines: Int[np.ndarray, " rows"]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Measurements:
    """Columns by name, in the case's units, with an entry for each valid row and NaN for none.

    Attributes:
        lines: where each row is in its file; in a binary file, its place in the array.
        format: the kind of file.
        entries: how each column and station was understood.
    """

    coordinates: dict[str, Numbers]
    values: dict[str, Numbers]
    uncertainties: dict[str, Numbers]
    lines: Int[np.ndarray, " rows"]
    notes: list[str]
    format: str = ""
    entries: tuple[Entry, ...] = ()


def _is_in_scale(file: File, zone: Zone, station: Station) -> bool:
    """A plane's third coordinate is seldom needed, and is not worth a refusal."""
    heading = station.heading
    scales = {
        (e.meaning.measure, e.meaning.reference)
        for e in used(zone.entries)
        if e.meaning.is_coordinate
    }
    is_known = heading.reference in file.options.references or not station.value
    is_converted = heading.unit and not file.options.length_scale
    return bool(is_known or is_converted or (heading.measure, heading.reference) in scales)


def _add_stations(file: File, zone: Zone) -> None:
    stations = dict(zone.stations)
    if isinstance(text := file.options.station, str):
        given = mentions(Comment(0, text)).stations
        if not given:
            expected = "a position such as x/h=2, x=56 mm or {x: 0.056}"
            raise InputError("station is not valid.", expected, repr(text), "change station")
        stations |= {station.heading.quantity: station for station in given}
        set_axes = {station.heading.quantity for station in given}
    else:
        set_axes = set()
    if twice := sorted((set_axes | set(file.options.position)) & zone.axes):
        remedy = "remove the station, or leave the column out with columns"
        raise file.error(0, f"one {twice[0]}", "both a column and a station", remedy)
    for axis, station in stations.items():
        if axis in zone.axes or axis in file.options.position:
            continue
        if len(zone.axes) > 1 and axis not in set_axes and not _is_in_scale(file, zone, station):
            file.note(f"the plane {station.text} is not used, since its scale is not known.")
            continue
        if station.comment.line and station.comment.text != zone.block.title:
            file.note(f"{axis} is taken from {station.comment}.")
        entry = Entry(station.text, station.heading, value=station.value)
        entry.sources = (station.comment,)
        zone.entries.append(entry)


def _is_placed(file: File, zone: Zone) -> bool:
    """Stations alone place a probe, unless a column that is not understood may be its position."""
    unknown = any(not entry.heading and not entry.named for entry in zone.entries)
    stated = file.options.position or file.options.station or zone.stations
    return bool(zone.axes or (stated and not unknown))


def _require_columns(file: File, zones: Sequence[Zone]) -> list[Zone]:
    """The zones that hold measurements."""
    full = [zone for zone in zones if zone.quantities and _is_placed(file, zone)]
    if full:
        if empty := [zone.title for zone in zones if zone not in full]:
            file.note(f"nothing in {', '.join(map(repr, empty[:12]))} can be observed.")
        return full
    zone = next((zone for zone in zones if zone.quantities), zones[0])
    unused = {entry.text: entry.reason for entry in zone.entries if not entry.heading}
    found = "; ".join(f"{e.text}: {e.heading or e.reason}" for e in zone.entries[:30])
    names = "x, y, z, Ux, Uy, Uz, p, k, Rxx ... Rzz, Cf, Cp or tau_w"
    columns = (dict.fromkeys(list(unused)[:8], ...), f"for those that are {names}")
    expected = "a column of positions" if zone.quantities else "a quantity that can be observed"
    if zone.quantities and not unused:
        position = ({"x": ..., "y": ...}, "in the case's units")
        raise file.ask(zone.block.line, expected, found, station=position)
    raise file.ask(zone.block.line, expected, found, columns=columns)


def _uncertainty(zone: Zone, measured: Entry) -> Numbers | None:
    heading = measured.meaning
    errors = {e.meaning.quantity: e for e in used(zone.entries) if e.meaning.role == "uncertainty"}
    entry = errors.get(heading.quantity) or errors.get(ALL)
    if entry is None or heading.role == "rms":
        return None
    own = entry.meaning
    if own.is_bare:
        factor = own.factor if own.factor != 1 else heading.factor
        multiplier = measured.multiplier * heading.factor / factor
    elif own.quantity != ALL or own.measure.kind == "pressure" == heading.measure.kind:
        multiplier = entry.multiplier
    elif (own.measure.kind, own.reference) == (heading.measure.kind, heading.reference):
        ratio = own.measure.size / heading.measure.size
        multiplier = measured.multiplier * heading.factor * ratio / own.factor
    elif heading.is_bare and own.measure.kind == heading.dimension:
        multiplier = own.measure.size / own.factor
    else:
        return None
    return zone.numbers[entry] * abs(multiplier)


def _convert(file: File, zone: Zone, bad: Mask) -> Table:
    block = zone.block
    count = len(block.lines)
    table = Table({}, {}, {}, block.lines, [])
    missing = [*as_list(file.options.missing), *declared_missing(block.comments)]
    for entry in used(zone.entries):
        name = entry.meaning.quantity
        if entry.meaning.is_coordinate:
            numbers = zone.numbers.get(entry, np.full(count, entry.value))
            table.coordinates[name] = numbers * entry.multiplier
        elif entry.meaning.is_measured:
            numbers = np.where(bad, np.nan, zone.numbers[entry])
            values = without_marks(file, block, entry, numbers, missing) * entry.multiplier
            if name in VARIANCES and (values < -1e-12).sum() > (values >= 0).sum():
                columns = ({entry.text: f"-{entry.meaning}"}, "if the file has the other sign")
                expected = f"positive values of {name}"
                raise file.ask(block.line, expected, "negative ones", columns=columns)
            table.values[name] = values**2 if entry.meaning.role == "rms" else values
            if (errors := _uncertainty(zone, entry)) is not None:
                table.uncertainties[name] = errors
            elif file.options.uncertainty:
                table.uncertainties[name] = np.full(count, float(file.options.uncertainty))
    for name, value in file.options.position.items():
        table.coordinates[name] = np.full(count, float(value))
    for name, shift in zip(COORDINATES, as_list(file.options.origin), strict=False):
        if name in table.coordinates and name not in file.options.position:
            table.coordinates[name] += shift
    _check_cells(file, table)
    return table


def _check_cells(file: File, table: Table) -> None:
    measured = ~np.isnan(list(table.values.values())).all(axis=0)
    for name, values in (table.coordinates | table.values).items():
        lost = np.isinf(values) | (measured & np.isnan(values) & (name in COORDINATES))
        if lost.any():
            line = table.lines[lost.argmax()]
            raise file.error(line, f"a value of {name}", "none", "fill it in, or delete the row")
    for name, errors in table.uncertainties.items():
        lost = ~np.isnan(table.values[name]) & ~((errors > 0) & np.isfinite(errors))
        if lost.any():
            expected = f"a positive uncertainty of {name}"
            found = str(errors[lost.argmax()])
            raise file.error(table.lines[lost.argmax()], expected, found, "correct it")


def join(tables: Sequence[Table | Measurements]) -> Table:
    """One after another, with NaN where one lacks a column."""

    def stacked(columns: Sequence[Mapping[str, Numbers]]) -> dict[str, Numbers]:
        parts = list(zip(columns, tables, strict=True))
        return {
            name: np.concatenate([c.get(name, np.full(len(t.lines), np.nan)) for c, t in parts])
            for name in dict.fromkeys(name for part in columns for name in part)
        }

    return Table(
        dict(sorted(stacked([table.coordinates for table in tables]).items())),
        stacked([table.values for table in tables]),
        stacked([table.uncertainties for table in tables]),
        np.concatenate([table.lines for table in tables]),
        [note for table in tables for note in table.notes],
    )


def _interpret(file: File, zones: Sequence[Zone], chosen: Sequence[Zone]) -> None:
    told: list[Comment] = []
    for zone in zones:
        told += [comment for comment in zone.block.remarks if not is_station(comment)]
        if zone in chosen:
            _add_stations(file, zone)
            own = [comment for comment in zone.block.remarks if is_station(comment)]
            title = [Comment(zone.block.line, zone.block.title)] if zone.block.title else []
            comments = [*zone.block.comments, *told[-_MAX_TOLD:], *own, *title]
            follow_comments(file, comments, zone.entries)
            choose_columns(file, zone.block, zone.entries)


def _read(file: File) -> tuple[str, list[Zone], Table, Mask]:
    """The format, the zones that are read, all their rows, and which of these are valid."""
    kind, blocks = read_blocks(file)
    file.require_few(len(blocks), MAX_ZONES, "zones")
    file.require_few(max(len(block.headings) for block in blocks), MAX_COLUMNS, "columns")
    check_names_exist(file, blocks)
    every = find_zones(file, blocks)
    zones = select_zones(file, every)
    _interpret(file, every, zones)
    zones = _require_columns(file, zones)
    for zone in zones:
        columns = [entry for entry in used(zone.entries) if entry.index >= 0]
        loaded = zone.block.load({entry.index: words_for(entry) for entry in columns})
        zone.numbers = {entry: loaded[entry.index] for entry in columns}
    if file.options.zone is None:
        require_one_flow(file, zones)
    tables = []
    valid = []
    counts: Counter[str] = Counter()
    for zone in zones:
        scale_entries(file, zone.block, zone.entries)
        zone.numbers = {entry: v for entry, v in zone.numbers.items() if entry.heading}
        bad = np.zeros(len(zone.block.lines), bool)
        for reason, rows in bad_rows(file, zone.block, zone.numbers).items():
            counts[reason] += int((rows & ~bad).sum())
            bad |= rows
        tables.append(_convert(file, zone, bad))
        valid.append(~bad & ~np.isnan(list(tables[-1].coordinates.values())).any(axis=0))
    if len({frozenset(table.coordinates) for table in tables}) > 1:
        found = "; ".join(
            f"{z.title}: {', '.join(t.coordinates)}" for z, t in zip(zones, tables, strict=True)
        )
        choice = (1, "list each as a source of its own, with its station")
        raise file.ask(0, "zones with the same coordinates", found, zone=choice)
    table = join(tables)
    add_notes(file, zones, table.values)
    if masked := sum(int(np.isnan(list(part.values.values())).sum()) for part in tables):
        causes = "; ".join(f"{count} rows are {why}" for why, count in counts.items() if count)
        file.note(f"{masked} masked values are left out" + (f" ({causes})." if causes else "."))
    return kind, zones, table._replace(notes=file.notes), np.concatenate(valid)


def read_table(path: Path, options: TableOptions | None = None) -> Table:
    """Every row, with NaN for the values of those that are not valid."""
    with np.errstate(all="ignore"):  # what overflows is refused by its line
        return _read(File(Path(path), options or TableOptions()))[2]


def read_file(path: Path, options: TableOptions) -> Measurements:
    file = File(path, options)
    with np.errstate(all="ignore"):
        kind, zones, table, valid = _read(file)
    if not valid.any():
        found = "none that is not masked or rejected"
        raise InputError(f"{path} has no usable measurement.", "some", found, "check it")
    coordinates, values, uncertainties = (
        {name: column[valid] for name, column in columns.items()} for columns in table[:3]
    )
    entries = {(e.text, e.heading): replace(e) for zone in zones for e in zone.entries}
    lines = table.lines[valid]
    return Measurements(
        coordinates, values, uncertainties, lines, file.notes, kind, tuple(entries.values())
    )
