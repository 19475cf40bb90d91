"""What each column of a block is, as far as its heading and its neighbours tell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.file import Block, Comment, File
from eddylearn.forward.observations.readers.headings import (
    Heading,
    parse_heading,
    why_not_understood,
)
from eddylearn.forward.observations.readers.names import STRESSES
from eddylearn.forward.observations.readers.options import TableOptions, as_list

_SKIPPED = (None, "", "-", "_", "skip", "ignore")
_TENSORS = ("r", "uprime2mean", "turbulenceproperties:r")
_VECTORS = ("u", "umean", "velocity")


@dataclass(eq=False)
class Entry:
    """A column, or a station, which is a coordinate with one `value`.

    Attributes:
        heading: None if the column is left out, for `reason`.
        named: whether the user gave the heading.
        sources: the comments that added to the heading.
        normalised: a comment says that it is a ratio, and the heading does not say of what.
        multiplier: takes the file's numbers to the case's units.
    """

    text: str
    heading: Heading | None
    index: int = -1
    value: float = 0.0
    reason: str = ""
    named: bool = False
    sources: tuple[Comment, ...] = ()
    normalised: Comment | None = None
    multiplier: float = 1.0

    @property
    def meaning(self) -> Heading:
        assert self.heading is not None
        return self.heading

    def leave_out(self, reason: str) -> None:
        self.heading = None
        self.reason = reason


def used(entries: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.heading]


def _component(name: str, names: Sequence[str]) -> str:
    """OpenFOAM counts from 0, which only the full set shows. ParaView orders a tensor otherwise."""
    match = re.fullmatch(r"(.+)_(\d)", name)
    if not match:
        return name
    field = match[1]
    digits = {other[-1] for other in names if other[:-1] == f"{field}_" and other[-1].isdigit()}
    if (field in _VECTORS and digits == set("012")) or "points_0" in names:
        return f"{field}:{match[2]}"
    if field in _TENSORS and digits == set("012345"):
        return STRESSES[int(match[2])]
    return name


def spellings(headings: Sequence[str]) -> list[str]:
    """The headings, with what a program's conventions leave unsaid written out."""
    names = [heading.strip().strip('"').strip().lower() for heading in headings]
    names = [re.sub(r"^(\w+) (\d)$", r"\1_\2", name) for name in names]
    names = [_component(name, names) for name in names]
    parts = {name.rpartition(": ")[0] for name in names}
    if len(parts) == 1 and all(re.search(r": [^:]*[\[(]", name) for name in names):
        names = [name.rpartition(": ")[2] for name in names]  # a STAR-CCM+ plot of one part
    if {"nodenumber", "cellnumber"} & set(names):  # Fluent
        names = [re.sub(r"^(?:(?:mean-)?pressure|x-wall-shear)$", r"\g<0> [pa]", n) for n in names]
    if {"x", "y", "u", "v", "flags", "mask"} <= set(names):  # OpenPIV
        names = ["rejected" if name in ("flags", "mask") else name for name in names]
    if any(re.fullmatch(r"[xy] \((\w+)\) ?\[\1\]", name) for name in names):  # Dantec
        names = [re.sub(r"^status.*", "rejected", name) for name in names]
    return names


def _renamed(options: TableOptions, headings: Sequence[str]) -> dict[int, str | None]:
    """The user's new headings for old ones, by index. Letter case counts only where it must."""
    texts = [heading.strip().strip('"').strip() for heading in headings]
    renamed: dict[int, str | None] = {}
    for old, new in options.columns.items() if isinstance(options.columns, Mapping) else ():
        key = str(old).strip()
        exact = [index for index, text in enumerate(texts) if text == key]
        loose = [index for index, text in enumerate(texts) if text.lower() == key.lower()]
        renamed |= dict.fromkeys(exact or loose, new)
    return renamed


def understood(options: TableOptions, headings: Sequence[str]) -> list[Heading]:
    """Those of a line's cells that are headings, for a format that is looking for its header."""
    names = dict(enumerate(spellings(headings))) | _renamed(options, headings)
    return [heading for name in names.values() if (heading := parse_heading(name or ""))]


def _names_given(file: File, block: Block) -> dict[int, str | None]:
    columns = file.options.columns
    if isinstance(columns, Mapping):
        numbered = {int(key) - 1: new for key, new in columns.items() if str(key).isdecimal()}
        return numbered | _renamed(file.options, block.headings)
    names = as_list(columns)
    if names and len(names) != len(block.headings):
        expected = f"{len(block.headings)} names in columns, one for each"
        remedy = "add or remove some; null leaves a column out"
        raise file.error(block.line, expected, f"{len(names)}: {names}", remedy)
    return dict(enumerate(names))


def _settle_u_prefix(file: File, block: Block, entries: Sequence[Entry]) -> None:
    """Metrologists write u_X for the uncertainty of X, and others for a velocity."""
    prefixed = [e for e in entries if e.text.lower().startswith("u_") and not e.named]
    texts = [entry.text.lower() for entry in entries]
    bases = [re.split(r"[ \[(]", text)[0] for text in texts]
    beside = [e for e in prefixed if e.index and bases[e.index][2:] == bases[e.index - 1]]
    convention = any(e.heading and e.heading.role == "uncertainty" for e in prefixed if e in beside)
    for entry in beside:
        is_length = entry.heading and entry.heading.measure.kind == "length"
        if convention or is_length:
            entry.heading = parse_heading("sigma" + entry.text[1:])
    doubtful = [e for e in beside if e.heading and e.heading.is_measured and e.heading.is_bare]
    if len(doubtful) > 1:
        names = {entry.text: f"U{entry.text[2].lower()}" for entry in doubtful}
        found = f"{', '.join(names)}, which could be velocities or the uncertainties of positions"
        columns = (names, "or null for each, if they are uncertainties")
        raise file.ask(block.line, "headings with one meaning", found, columns=columns)


def _prefer_means(entries: Sequence[Entry]) -> None:
    """A solver's export may hold the last instant beside the mean."""
    fields = [e for e in used(entries) if re.match(r"(?i)[up]mean\b|umean_|mean[- ]", e.text)]
    if any(entry.meaning.quantity == "Uy" for entry in fields):
        means = {entry.meaning.quantity: entry for entry in fields if entry.meaning.is_measured}
        for entry in used(entries):
            mean = means.get(entry.meaning.quantity)
            if mean and entry.meaning.is_measured and entry not in fields and not entry.named:
                entry.leave_out(f"{mean.text} is used instead")


def entries_of(file: File, block: Block) -> list[Entry]:
    given = _names_given(file, block)
    entries = []
    for index, name in enumerate(spellings(block.headings)):
        text = block.headings[index].strip().strip('"').strip()
        entry = Entry(text or f"column {index + 1}", None, index, named=index in given)
        new = given.get(index)
        if not entry.named:
            entry.heading = parse_heading(block.spelled.get(index, name))
            entry.reason = why_not_understood(text) if text else "it has no heading"
        elif new in _SKIPPED:
            entry.leave_out("as columns says")
        else:
            entry.heading = parse_heading(str(new))
            entry.reason = f"{new} is not understood"
            if entry.heading is None and isinstance(file.options.columns, Mapping):
                expected = "a heading such as y/h, Ux [m/s] or -1000*uv/Ub^2, or null"
                raise InputError("columns is not valid.", expected, repr(new), "correct it")
        entries.append(entry)
    _settle_u_prefix(file, block, entries)
    _prefer_means(entries)
    return entries


def check_names_exist(file: File, blocks: Sequence[Block]) -> None:
    if not isinstance(file.options.columns, Mapping):
        return
    headings = dict.fromkeys(heading.strip() for block in blocks for heading in block.headings)
    numbers = map(str, range(1, max(len(block.headings) for block in blocks) + 1))
    known = {*numbers, *(heading.lower() for heading in headings)}
    for key in file.options.columns:
        if str(key).strip().lower() not in known:
            expected = f"in columns, a number from 1 or one of {', '.join(headings)[:400]}"
            raise file.error(blocks[0].line, expected, repr(key), "correct it")
