"""Which of a quantity's columns is used, and what takes it to the case's units."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.entries import Entry, used
from eddylearn.forward.observations.readers.file import Block, Comment, File
from eddylearn.forward.observations.readers.headings import (
    FRICTION_VELOCITY,
    VISCOUS_LENGTH,
    reference_key,
)
from eddylearn.forward.observations.readers.names import ALL, COORDINATES, RADIAL
from eddylearn.forward.observations.readers.options import as_list

_UNNAMED = "?"  # the reference of a column that only a comment calls normalised
_OPTIONS = {"length": "length_scale", "speed": "velocity_scale", "square": "velocity_scale"}
_DESCRIPTIONS = {
    _UNNAMED: "what the file is normalised by",
    FRICTION_VELOCITY: "the friction velocity",
    VISCOUS_LENGTH: "the viscous length, nu/u_tau",
    "px": "one pixel, or one pixel a frame",
}


def reference_of(entry: Entry) -> str:
    """What the user has to give the size of; nothing for a known unit or none."""
    heading = entry.meaning
    kind = heading.measure.kind
    if kind == "pixel":
        return "px"
    if kind == "length" and heading.dimension == "speed":
        return heading.unit
    if heading.is_bare and entry.normalised and heading.dimension != "none":
        return _UNNAMED
    return heading.reference


def _preference(file: File, entry: Entry) -> tuple[bool, bool, int]:
    heading = entry.meaning
    reference = reference_of(entry)
    scaled = getattr(file.options, _OPTIONS.get(heading.dimension, ""), None)
    if reference in file.options.references:
        rank = 0
    elif reference in (FRICTION_VELOCITY, VISCOUS_LENGTH, "px"):
        rank = 7
    elif heading.reference:
        rank = (1 if scaled else 5) + (not re.search("ref|inf", reference))
    else:
        rank = 3 if heading.unit else 4
    return heading.role == "rms", bool(heading.caveat), rank


def _keep_one(file: File, block: Block, rivals: list[Entry]) -> None:
    """Columns of one name in several units are one measurement. Any others are a choice."""
    rivals = sorted(rivals, key=lambda entry: _preference(file, entry))
    best = rivals[0]
    for entry in rivals[1:]:
        first = _preference(file, best)
        second = _preference(file, entry)
        converted = entry.meaning.unit and entry.meaning.measure != best.meaning.measure
        alike = entry.meaning.name == best.meaning.name and (first != second or converted)
        if first[:2] == second[:2] and not alike:
            found = f"{best.text} and {entry.text}, which are both {best.meaning.quantity}"
            key = entry.text if entry.text != best.text else entry.index + 1
            columns = ({key: None}, "leaves that one out; or give it another heading")
            raise file.ask(block.line, "each quantity once", found, columns=columns)
        entry.leave_out(f"{best.text} is used instead")


def choose_columns(file: File, block: Block, entries: Sequence[Entry]) -> None:
    wanted = as_list(file.options.quantities)
    present = {e.meaning.quantity for e in used(entries) if not e.meaning.caveat and e.index >= 0}
    rivals = defaultdict(list)
    for entry in used(entries):
        heading = entry.meaning
        if heading.is_measured and wanted and heading.quantity not in wanted:
            entry.leave_out("not among the quantities")
        elif heading.caveat == RADIAL and "y" in present:
            entry.leave_out("radial, in a table of Cartesian positions")
        elif heading.quantity == "tau_w" and "Cf" in present and not wanted:
            entry.leave_out("Cf is used instead")
        elif heading.role == "uncertainty" and heading.quantity in COORDINATES:
            entry.leave_out("the uncertainty of a position")
        elif heading.role != "flag":
            rivals[heading.quantity, heading.role == "uncertainty"].append(entry)
    for group in rivals.values():
        _keep_one(file, block, group)
    values = {e.meaning.quantity: e.meaning for e in used(entries) if e.meaning.is_measured}
    for entry in used(entries):
        if entry.meaning.role == "uncertainty" and entry.meaning.quantity != ALL:
            value = values.get(entry.meaning.quantity)
            if value is None or value.role == "rms":
                entry.leave_out(f"there is no column of {entry.meaning.quantity}")
            elif entry.meaning.reference not in ("", value.reference):
                entry.leave_out("a ratio to something else than its quantity is")


def _distinct(references: Sequence[str], option: str) -> list[str]:
    """Ub and Ubulk are taken for one speed."""
    named = sorted(set(references) - {_UNNAMED}, key=lambda name: (len(name), name))
    if option == "velocity_scale" and named and FRICTION_VELOCITY not in named:
        named = [name for name in named[:-1] if not named[-1].startswith(name)] + named[-1:]
    return named or sorted(set(references))


def _hint(comments: Sequence[Comment], reference: str) -> str:
    """What a comment says that the reference is. Only the user knows the case's units."""
    for comment in comments:
        for name in re.findall(r"([\w*]+)\s*(?:=|:|taken as)\s*\.?\d", comment.text[:1000]):
            if reference_key(name) == reference:
                return f"; see {comment}"
    return ""


def _require_sizes(
    file: File, block: Block, families: Mapping[str, list[Entry]], pressures: Sequence[Entry]
) -> None:
    """Ask at once for all that is lacking."""
    settings: dict[str, tuple[object, str]] = {}
    names: list[str] = []
    culprits: list[Entry] = []
    for option, family in families.items():
        ratios = [e for e in family if reference_of(e) and (e.index >= 0 or e.value)]
        ratios = [entry for entry in ratios if reference_of(entry) not in file.options.references]
        unknown = _distinct([reference_of(entry) for entry in ratios], option)
        if len(unknown) > 1:
            names += unknown
            settings["scales"] = (dict.fromkeys(names, ...), "each in the case's units")
            culprits += ratios
        elif unknown and getattr(file.options, option) is None:
            size = _DESCRIPTIONS.get(unknown[0], unknown[0])
            hint = _hint(block.comments, unknown[0])
            settings[option] = (..., f"{size}, in the case's units{hint}")
            culprits += ratios
    if pressures and not file.options.density:
        settings["density"] = (..., "in kg/m^3, since the case's pressure is kinematic")
        culprits += pressures
    if settings:
        comments = [
            c for e in culprits for c in (e.meaning.is_bare and e.normalised, *e.sources) if c
        ]
        found = ", ".join(dict.fromkeys(entry.text for entry in culprits))
        found += f"; see {comments[0]}" if comments else ""
        raise file.ask(block.line, "the size of each scale that the file uses", found, **settings)


def _scale_family(file: File, block: Block, option: str, entries: Sequence[Entry]) -> None:
    scale = getattr(file.options, option)
    named = file.options.references
    ratios = [e for e in entries if reference_of(e) and (e.index >= 0 or e.value)]
    sized = [entry for entry in entries if entry.meaning.unit and not reference_of(entry)]
    bare = [entry for entry in entries if entry.meaning.is_bare and not reference_of(entry)]
    replaces = scale and all(reference_of(entry) in named for entry in ratios)
    powers = {entry: 2 if entry.meaning.dimension == "square" else 1 for entry in entries}
    sizes = {round(entry.meaning.measure.size ** (1 / powers[entry]), 12) for entry in sized}
    if replaces and len(sizes) > 1:
        found = "several: " + ", ".join(str(entry.meaning) for entry in sized)
        raise file.error(block.line, f"one unit for {option} to replace", found, "leave it out")
    columns = [entry for entry in bare if entry.index >= 0]
    if columns and scale not in (None, 1) and not replaces and all(e.index < 0 for e in ratios):
        names = {e.text: f"{e.meaning}/{reference_of(ratios[0])}" for e in columns}
        found = f"{_texts(columns)}, without a unit, at the station {ratios[0].text}"
        choice = (names, "or with a unit, such as y [m]")
        raise file.ask(block.line, f"to know what {option} multiplies", found, columns=choice)
    for entry in entries:
        size = named.get(reference_of(entry), scale or 1.0) ** powers[entry]
        if entry in sized and not replaces:
            size = entry.meaning.measure.size
        entry.multiplier = size / entry.meaning.factor
    if scale and ratios and not replaces:
        file.note(f"{option} = {scale:g} multiplies {_texts(ratios + bare)}.")
    if scale and sized and (not replaces or sizes != {scale}):
        action = f"{option} replaces the unit of" if replaces else f"{option} is not applied to"
        file.note(f"{action} {_texts(sized)}" + ("." if replaces else ", which is taken to SI."))
    bare = [entry for entry in bare if entry.index >= 0 or entry.value]
    converted = [
        e for e in sized if e.meaning.role != "uncertainty" and e.meaning.measure.size != 1
    ]
    if bare and not scale and (ratios or converted):
        if station := next((entry for entry in bare if entry.index < 0), None):
            found = f"{station.sources[0]}, beside {_texts(ratios + sized)}"
            position = ({station.meaning.quantity: ...}, "in the case's units")
            raise file.ask(
                station.sources[0].line, "a station with a unit", found, station=position
            )
        file.note(f"no unit is given for {_texts(bare)}; the case's is assumed.")


def _texts(entries: Sequence[Entry]) -> str:
    names = (entry.text if entry.index >= 0 else "the station" for entry in entries)
    return ", ".join(dict.fromkeys(names))


def _in_pascals(file: File, entries: Sequence[Entry]) -> list[Entry]:
    stated = [entry for entry in entries if entry.meaning.measure.kind == "pressure"]
    if stated or not file.options.density:
        return stated
    bare = [e for e in entries if e.meaning.is_bare and not reference_of(e)]
    implied = [entry for entry in bare if entry.meaning.quantity in ("p", "tau_w")]
    if implied:
        file.note(f"{_texts(implied)} is taken to be in Pa, since density is given.")
    return implied


def _scale(file: File, block: Block, entries: Sequence[Entry]) -> None:
    for entry in entries:
        entry.multiplier = 1 / entry.meaning.factor
        if entry.meaning.measure.kind == "percent":
            remedy = "give it in the unit of its quantity, or leave it out with columns"
            raise file.error(block.line, "an absolute uncertainty", entry.text, remedy)
    pressures = _in_pascals(file, entries)
    # An uncertainty that says nothing of its own is scaled like its quantity.
    rest = [
        entry
        for entry in entries
        if entry not in pressures
        and entry.meaning.dimension != "none"
        and not (entry.meaning.role == "uncertainty" and entry.meaning.is_bare)
    ]
    families = {
        option: [entry for entry in rest if _OPTIONS[entry.meaning.dimension] == option]
        for option in ("length_scale", "velocity_scale")
    }
    _require_sizes(file, block, families, pressures)
    for option, family in families.items():
        _scale_family(file, block, option, family)
    for entry in pressures:
        entry.multiplier *= entry.meaning.measure.size / (file.options.density or 1.0)


def scale_entries(file: File, block: Block, entries: Sequence[Entry]) -> None:
    """Set each entry's multiplier. An r.m.s. value or a wall stress is no reason to stop."""
    measured = [entry for entry in used(entries) if entry.meaning.is_measured]
    extras = [e for e in measured if e.meaning.role == "rms" or e.meaning.quantity == "tau_w"]
    try:
        _scale(file, block, used(entries))
    except InputError:
        if len(extras) in (0, len(measured)) or file.options.quantities:
            raise
        for entry in extras:
            entry.leave_out("its scale or the density is not given")
        _scale(file, block, used(entries))
