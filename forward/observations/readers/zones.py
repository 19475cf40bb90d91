"""A file's zones: finding them, choosing among them, and telling whether they belong together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.entries import Entry, entries_of, used
from eddylearn.forward.observations.readers.file import Block, Comment, File, Numbers
from eddylearn.forward.observations.readers.headings import parse_heading
from eddylearn.forward.observations.readers.names import COORDINATES, WALL_QUANTITIES
from eddylearn.forward.observations.readers.options import as_list
from eddylearn.forward.observations.readers.stations import Station, find_station, mentions

_SIDE = re.compile(r"(c_?[fp]|y)[ _]?(\d|upper|lower|top|bottom|suction|pressure)", re.I)
_LISTED = 12


@dataclass(eq=False)
class Zone:
    """
    Attributes:
        stations: what its title or its comments state, by axis.
        numbers: the columns that are used, as the file has them.
    """

    block: Block
    title: str
    entries: list[Entry]
    stations: dict[str, Station] = field(default_factory=dict)
    numbers: dict[Entry, Numbers] = field(default_factory=dict)

    @property
    def quantities(self) -> set[str]:
        return {e.meaning.quantity for e in used(self.entries) if e.meaning.is_measured}

    @property
    def axes(self) -> set[str]:
        """Those that have a column."""
        columns = [entry for entry in used(self.entries) if entry.index >= 0]
        return {entry.meaning.quantity for entry in columns if entry.meaning.is_coordinate}


def _side_by_side(zone: Zone) -> list[Zone]:
    """Series that a spreadsheet holds next to each other, under their titles."""
    named = [entry for entry in zone.entries if zone.block.headings[entry.index].strip()]
    texts = [entry.text for entry in named]
    period = texts.index(texts[0], 1) if texts and texts[0] in texts[1:] else 0
    if period < 2 or texts != texts[:period] * (len(texts) // period) or not zone.axes:
        return [zone]
    groups = [named[start : start + period] for start in range(0, len(named), period)]
    above = [c.text for c in zone.block.comments if c.line == zone.block.line - 1]
    titles = [cell.strip(' "') for cell in re.split(r"[\t,;]|  ", "".join(above)) if cell.strip()]
    if len(titles) != len(groups):
        titles = [f"columns {group[0].index + 1} to {group[-1].index + 1}" for group in groups]
    comments = [comment for comment in zone.block.comments if comment.text not in above]
    block = replace(zone.block, comments=comments)
    return [Zone(block, title, group) for title, group in zip(titles, groups, strict=True)]


def _by_wall(zone: Zone) -> list[Zone]:
    """Columns such as Cp_upper and Cp_lower, which are a zone for each wall."""
    unknown = [entry for entry in zone.entries if not entry.heading and not entry.named]
    sided = {entry: match for entry in unknown if (match := _SIDE.fullmatch(entry.text))}
    sides = dict.fromkeys(match[2].lower() for match in sided.values() if match[1].lower() != "y")
    if len(sides) < 2 or zone.quantities:
        return [zone]
    zones = []
    for side in sides:
        entries = [replace(entry) for entry in zone.entries if entry not in sided]
        own = {entry: match for entry, match in sided.items() if match[2].lower() == side}
        entries += [replace(e, heading=parse_heading(match[1])) for e, match in own.items()]
        names = "|".join(re.escape(entry.text) for entry in own)
        legend = re.compile(rf"\s*(?:{names})\s*[:=].{{0,80}}?(\w+ (?:wall|surface))", re.I)
        walls = [found[1] for c in zone.block.comments if (found := legend.match(c.text))]
        title = walls[0] if walls else ", ".join(entry.text for entry in own)
        zones.append(Zone(zone.block, title, sorted(entries, key=lambda entry: entry.index)))
    return zones


def _locate(file: File, zone: Zone, inherited: dict[str, Station], first: bool) -> None:
    block = zone.block
    titled = mentions(Comment(block.line, zone.title))
    for axis in COORDINATES:
        own = [station for station in titled.stations if station.heading.quantity == axis]
        station, mentioned = find_station(block.remarks, axis)
        mentioned += [s for s in titled.unclear if s.heading.quantity == axis]
        if len({station.value for station in own}) == 1:
            station = own[0]
        elif not mentioned and not own:
            station, mentioned = find_station(block.comments if first else (), axis)
            station = station or inherited.get(axis)
        if station:
            zone.stations[axis] = station
        elif (mentioned or own) and axis not in zone.axes | set(file.options.position):
            quoted = (mentioned or own)[-1].comment
            file.note(f"{quoted} is not taken as the position; if it is, set station.")


def find_zones(file: File, blocks: Sequence[Block]) -> list[Zone]:
    zones: list[Zone] = []
    of_file: dict[int, dict[str, Station]] = {}  # by the comments that blocks share
    for block in blocks:
        title = block.title or " ".join(comment.text.strip() for comment in block.remarks[-2:])
        whole = Zone(block, title.strip()[:200], entries_of(file, block))
        for zone in (part for series in _side_by_side(whole) for part in _by_wall(series)):
            if id(zone.block.comments) not in of_file:
                probe = Zone(replace(zone.block, remarks=()), "", zone.entries)
                _locate(file, probe, {}, first=True)
                of_file[id(zone.block.comments)] = probe.stations
            inherited = zones[-1].stations if block.continues else of_file[id(zone.block.comments)]
            _locate(file, zone, inherited, first=False)
            zones.append(zone)
    if len(zones) > 1 and not zones[0].title and zones[1].block.continues:
        stated = [station.text for station in zones[0].stations.values()]
        above = [c.text for c in zones[0].block.comments if c.line < zones[0].block.lines[0]]
        zones[0].title = " ".join(stated or above[-1:]).strip()[:200]
    return zones


def _key(title: object) -> str:
    return "".join(str(title).lower().split())


def _listing(zones: Sequence[Zone]) -> str:
    listed = [f'{number}: "{zone.title[:60]}"' for number, zone in enumerate(zones[:_LISTED], 1)]
    return ", ".join(listed) + (f", and {len(zones) - _LISTED} more" * (len(zones) > _LISTED))


def _ask(file: File, zones: Sequence[Zone], expected: str, found: str) -> InputError:
    titles = [_key(zone.title) for zone in zones]
    first = zones[0].title if titles[0] and titles.count(titles[0]) == 1 else 1
    choice = (first, "a title or its number, a list of them, or all")
    return file.ask(0, expected, f"{found}; the zones are {_listing(zones)}", zone=choice)


def select_zones(file: File, zones: Sequence[Zone]) -> list[Zone]:
    chosen: list[Zone] = []
    for wanted in as_list(file.options.zone) or ["all"]:
        key = _key(wanted)
        matches = [zone for zone in zones if _key(zone.title) == key]
        if not matches and key == "all":
            return list(zones)
        if not matches and key.isdecimal():
            matches = list(zones[int(key) - 1 : int(key)]) if int(key) else []
        elif not matches:
            part = re.compile(rf"(?<![\w.]){re.escape(str(wanted).strip())}(?![\w.])", re.I)
            matches = [zone for zone in zones if part.search(zone.title)]
        if len(matches) != 1:
            found = f"{len(matches) or 'no'} zones for {wanted!r}"
            raise _ask(file, zones, "a zone that the file has once", found)
        chosen += [] if matches[0] in chosen else matches
    return chosen


def _extents(zones: Sequence[Zone], axes: Sequence[str]) -> Float[np.ndarray, "zones axes 2"]:
    """The least and the greatest of each coordinate."""
    extents = np.zeros((len(zones), len(axes), 2))
    for zone, extent in zip(zones, extents, strict=True):
        for entry, numbers in zone.numbers.items():
            if entry.meaning.is_coordinate and entry.meaning.quantity in axes:
                ends = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
                extent[axes.index(entry.meaning.quantity)] = ends
    return extents


def _are_apart(zones: Sequence[Zone], axes: Sequence[str]) -> bool:
    """Whether no two zones' boxes overlap by more than an edge."""
    low, high = _extents(zones, axes).transpose(2, 0, 1)
    before = (high[:, None] <= low[None]) & (low[:, None] < high[None])
    apart = before.any(axis=2)
    return bool((apart | apart.T | np.eye(len(zones), dtype=bool)).all())


def _belong_together(zones: Sequence[Zone]) -> bool:
    """Stations and tiles of one flow do. Other walls, conditions, models and instants do not."""
    axes = sorted(set.intersection(*(zone.axes for zone in zones)))
    wording = {re.sub(r"[\W\d_]", "", mentions(Comment(0, z.title)).rest) for z in zones}
    conditions = {
        tuple(re.findall(r"\w+\s*=\s*[^\s,;]+", mentions(Comment(0, zone.title)).rest))
        for zone in zones
    }
    places = [
        tuple((axis, station.value) for axis, station in zone.stations.items()) for zone in zones
    ]
    continuous = all(zone.block.continues for zone in zones[1:])
    if len(conditions) > 1 and not continuous:
        return False
    if all(places) and len(set(places)) == len(zones) and (len(wording) == 1 or continuous):
        return True
    if continuous:
        runs = [[z for z, p in zip(zones, places, strict=True) if p == q] for q in set(places)]
        return len(axes) > 1 or all(_are_apart(run, axes) for run in runs)
    return len(axes) > 1 and _are_apart(zones, axes)


def require_one_flow(file: File, zones: Sequence[Zone]) -> None:
    """For a file whose zones the user has not chosen among."""
    quantities = {name for zone in zones for name in zone.quantities}
    groups = [[zone for zone in zones if name in zone.quantities] for name in quantities]
    groups.append([zone for zone in zones if zone.quantities & set(WALL_QUANTITIES) and zone.title])
    for group in {tuple(group) for group in groups if len(group) > 1}:
        if not _belong_together(group):
            found = f"{len(zones)} zones, which may be other walls, conditions or instants"
            raise _ask(file, zones, "one zone, or stations of one flow", found)
    if len(zones) > 1 and not all(zone.block.continues for zone in zones[1:]):
        file.note(f"its {len(zones)} zones are read together ({_listing(zones)}).")
