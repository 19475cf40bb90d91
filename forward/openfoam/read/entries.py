"""A dictionary's entries, read as words, switches and numbers. It remembers which were read."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.files import damaged
from eddylearn.forward.openfoam.read.lists import COMPONENTS, Layout, ascii_array, binary_array
from eddylearn.forward.openfoam.read.tokens import SWITCHES, Bracketed, Item, parse_items
from eddylearn.forward.openfoam.read.units import Exponents, Units, parse_units, spell

_NONUNIFORM = re.compile(rb"(?:constant\s+)?nonuniform\s+(?:List<(\w+)>)?")
# Nested repeats can take exponential time, and Python reads [[:digit:]] otherwise than OpenFOAM.
_RISKY_PATTERN = re.compile(r"[*+}][^()]*\)[*+{]|\[[^\]]*(\[|--|&&|~~|\|\|)|\(\?")
_IGNORING_CASE = "(?i)"  # Python spells it as OpenFOAM does
_CONSTANT = ("uniform", "constant", "uniformValue")
_RAMPS = ("linearRamp", "quadraticRamp", "halfCosineRamp", "quarterSineRamp", "quarterCosineRamp")


class Entry(NamedTuple):
    """A value's text with its macros expanded, and why it cannot be used, if it cannot."""

    text: bytes
    path: Path
    obstacle: str = ""
    binary: Layout | None = None


def _most_repeats(pattern: str) -> int:
    return max(part.count("*") + part.count("+") for part in pattern.split("|"))


def _plain(item: Item) -> Any:
    if isinstance(item, list):
        try:
            return np.array(item, float)
        except (TypeError, ValueError):
            return item
    return SWITCHES.get(item, item) if isinstance(item, str) and len(item) > 1 else item


class Dictionary:
    """Keys keep their quotes; a quoted key also matches as a regular expression."""

    def __init__(self, path: Path, name: str = "", parent: "Dictionary | None" = None) -> None:
        self.path = path
        self.name = name
        self.parent = parent
        self.entries: dict[str, Entry | Dictionary] = {}
        self.skipped: list[str] = []  # directives that could have added entries
        self.used: set[str] = set()
        self.included: list[Path] = parent.included if parent else []  # by the whole file
        # What was approximated in reading a value; one list for the whole file.
        self.remarks: list[str] = parent.remarks if parent else []

    def __iter__(self) -> Iterator[str]:
        return (key for key in self.entries if key != "FoamFile")

    def __contains__(self, key: str) -> bool:
        return self.find(key) is not None

    def _stored_as(self, key: str, patterns: bool = True) -> str | None:
        for exact in (key, f'"{key}"'):
            if exact in self.entries:
                return exact
        for pattern in reversed(self.entries) if patterns else ():
            if not pattern.startswith('"'):
                continue
            body = pattern[1:-1].removeprefix(_IGNORING_CASE)
            if len(body) > 2000 or _RISKY_PATTERN.search(body) or _most_repeats(body) > 5:
                raise damaged(
                    self.path,
                    "a regular expression without nested repeats or classes",
                    pattern[:200],
                )
            try:
                if re.fullmatch(pattern[1:-1], key):
                    return pattern
            except (re.error, OverflowError, RecursionError) as error:
                raise damaged(self.path, "a regular expression", pattern) from error
        return None

    def find(self, key: str, *, patterns: bool = True) -> "Entry | Dictionary | None":
        stored = self._stored_as(key, patterns)
        return None if stored is None else self.entries[stored]

    def ignore(self, *keys: str) -> None:
        """Count these keys as read: they are known to be harmless."""
        self.used.update(stored for key in keys if (stored := self._stored_as(key)))

    def unused(self) -> list[str]:
        """The keys that nothing has read or ignored."""
        return [key for key in self if key not in self.used]

    def label(self, key: str) -> str:
        return f"{self.parent.label(self.name)}/{key}" if self.parent else key

    def error(self, key: str, expected: str, found: object, remedy: str = "") -> InputError:
        subject = f"{self.label(key)} in {self.path} cannot be used."
        return InputError(subject, expected, str(found)[:200], remedy or "correct the entry")

    def _require(self, key: str) -> "Entry | Dictionary":
        stored = self._stored_as(key)
        if stored is None:
            hint = f", unless {self.skipped[0]} adds it, which is not run" if self.skipped else ""
            raise self.error(key, "this entry", f"none{hint}", "write the entry into the file")
        self.used.add(stored)
        return self.entries[stored]

    def entry(self, key: str) -> Entry:
        """An entry that is a usable value."""
        entry = self._require(key)
        if isinstance(entry, Dictionary):
            raise self.error(key, "a value", "a sub-dictionary")
        if entry.obstacle:
            remedy = "write the value out, for example with foamDictionary -expand"
            raise self.error(key, "a plain value", entry.obstacle, remedy)
        return entry

    def section(self, key: str) -> "Dictionary":
        entry = self._require(key)
        if not isinstance(entry, Dictionary):
            raise self.error(key, "a sub-dictionary", entry.obstacle or "a value")
        return entry

    def child(self, key: str) -> "Dictionary":
        """The sub-dictionary `key`, made if need be: repeated ones merge."""
        existing = self.entries.get(key)
        if not isinstance(existing, Dictionary):
            existing = self.entries[key] = Dictionary(self.path, key, self)
        return existing

    def items(self, key: str) -> list[Item]:
        entry = self.entry(key)
        return parse_items(entry.text, entry.path)

    def listed(self, key: str) -> Float[np.ndarray, "rows *columns"] | None:
        """The values of a `nonuniform` entry; None for any other."""
        entry = self.entry(key)
        if not (start := _NONUNIFORM.match(entry.text)):
            return None
        if entry.binary and start[1] in COMPONENTS:
            return binary_array(entry.text, start.end(), entry.path, entry.binary, start[1])[0]
        text = entry.text[start.end() :]
        return np.zeros(0) if text.strip() == b"0" else ascii_array(text, entry.path)

    def value(self, key: str, default: Any = None) -> Any:
        """The parsed value, or a tuple of several. Without a default, the entry must exist."""
        if default is not None and key not in self:
            return default
        if (listed := self.listed(key)) is not None:
            return listed
        items = self.items(key)
        if any(isinstance(item, Bracketed) for item in items) and len(items) > 1:
            return self._steady(key, None)[()]
        values = tuple(map(_plain, items[items[:1] == ["uniform"] and len(items) > 1 :]))
        return values[0] if len(values) == 1 else values

    def word(self, key: str, default: str | None = None) -> str:
        if default is not None and key not in self:
            return default
        match self.items(key):
            case [str(word)]:
                return word.strip('"')
        raise self.error(key, "a word", self.entry(key).text.decode("latin-1"))

    def words(self, key: str) -> list[str]:
        """One word, or a list of them."""
        items = self.items(key)
        listed = items[0] if len(items) == 1 and isinstance(items[0], list) else items
        if not all(isinstance(word, str) for word in listed):
            raise self.error(key, "words", self.entry(key).text.decode("latin-1"))
        return [str(word).strip('"') for word in listed]

    def switch(self, key: str, default: bool) -> bool:
        match self.items(key) if key in self else [int(default)]:
            case [int() | float() as number]:
                return bool(number)
            case [str(word)] if word in SWITCHES:
                return SWITCHES[word]
        raise self.error(key, "on or off", self.entry(key).text.decode("latin-1"))

    def units(self, key: str) -> Units | None:
        """What stands in square brackets in the entry, if anything does."""
        for item in self.items(key):
            if isinstance(item, Bracketed):
                if units := parse_units(item.text):
                    return units
                raise self.error(key, "known units", f"[{item.text}]", "give the value in SI")
        return None

    def number(
        self, key: str, default: float | None = None, dimensions: Exponents | None = None
    ) -> float:
        if default is not None and key not in self:
            return default
        return float(self.array(key, (), dimensions))

    def array(
        self, key: str, shape: tuple[int, ...], dimensions: Exponents | None = None
    ) -> Float[np.ndarray, "*shape"]:
        """Finite numbers of this shape, in SI; a uniform value is repeated along the first axis.

        A function of time gives the value at which it ends. Units, where the entry has any, must
        have the `dimensions`.
        """
        listed = self.listed(key) if isinstance(self._require(key), Entry) else None
        numbers = self._steady(key, dimensions) if listed is None else listed
        if numbers.size == 0 == np.prod(shape):
            return np.zeros(shape)
        # A lone number is no vector, though it would broadcast to one.
        uniform = listed is None and numbers.shape == shape[1:]
        if numbers.shape != shape and not uniform:
            remedy = "check that the file is complete and belongs to this mesh"
            raise self.error(key, f"values of shape {shape}", f"shape {numbers.shape}", remedy)
        if not np.isfinite(numbers).all():
            raise self.error(key, "finite numbers", "NaN or infinity")
        return np.array(np.broadcast_to(numbers, shape))

    def _numbers(self, key: str, item: Item) -> Float[np.ndarray, "*shape"]:
        try:
            return np.array(item, float)
        except (TypeError, ValueError):
            raise self.error(key, "numbers", item) from None

    def _steady(self, key: str, dimensions: Exponents | None) -> Float[np.ndarray, "*shape"]:
        """A number or a vector in any of its spellings, those of a Function1 among them."""
        if isinstance(function := self._require(key), Dictionary):
            return function._function(function.word("type"), dimensions)
        if (listed := self.listed(key)) is not None:
            return listed
        units = self.units(key)
        if units and dimensions and units.exponents != dimensions:
            raise self.error(key, f"dimensions {spell(dimensions)}", spell(units.exponents))
        factor = units.factor if units else 1.0
        match [item for item in self.items(key) if not isinstance(item, Bracketed)]:
            case ["table", list(rows)] if not units:
                return self._table_end(key, rows)
            case [str(kind)] if f"{key}Coeffs" in self:
                return self.section(f"{key}Coeffs")._function(kind, dimensions)
            case [item]:
                return factor * self._numbers(key, item)
            case [str(name), item] if name in (*_CONSTANT, key) or units:
                return factor * self._numbers(key, item)
        found = self.entry(key).text.decode("latin-1")
        raise self.error(key, "a constant, or a table in time", found, "give the steady value")

    def _function(self, kind: str, dimensions: Exponents | None) -> Float[np.ndarray, "*shape"]:
        if kind in _CONSTANT:
            value = self._steady("value" if "value" in self else kind, dimensions)
        elif kind == "table" and "values" in self:
            if self.word("outOfBounds", "clamp") == "repeat":
                raise self.error("outOfBounds", "clamp", "repeat", "give the steady value")
            self.ignore("interpolationScheme")
            value = self._table_end("values", next(reversed(self.items("values")), []))
        elif kind == "scale":
            value = self.ramp_end("scale") * self._steady("value", dimensions)
        else:
            expected = "constant, table or scale"
            raise self.error("type", expected, kind, "give the steady value")
        for key in self.unused():
            raise self.error(key, f"no such option of {kind}", key, "give the steady value, in SI")
        return value

    def ramp_end(self, key: str) -> float:
        """The value at which a factor that changes with time ends."""
        ramp = self._require(key)
        kind = ramp.items("type") if isinstance(ramp, Dictionary) else self.items(key)
        if not any(kind == [name] for name in _RAMPS):
            return self.number(key)
        self.ignore("start", "duration", f"{key}Coeffs")
        self.remarks.append(f"{self.label(key)} in {self.path.name}: the ramp is skipped.")
        return 1.0

    def _table_end(self, key: str, rows: Item) -> Float[np.ndarray, "*shape"]:
        pairs = rows if isinstance(rows, list) else []
        values = [row[1] for row in pairs if isinstance(row, list) and len(row) == 2]
        if not values or len(values) != len(pairs):
            raise self.error(key, "rows of a time and a value", rows)
        table = self._numbers(key, values)
        if (table != table[-1]).any():
            place = f"{self.label(key)} in {self.path.name}"
            self.remarks.append(f"{place} changes with time; its last value is used.")
        return np.asarray(table[-1])

    def resolve(self, macro: str) -> "Entry | Dictionary | None":
        """What `$name`, `$../name`, `$:a.b`, `$!a/b` or `${name}` refers to."""
        name = macro[1:].strip("{}")
        scope = self
        if name[:1] in (":", "!", "/"):
            while scope.parent:
                scope = scope.parent
            name = name[1:]
        while name.startswith(".."):
            scope = scope.parent or scope
            name = name[3:] if name.startswith("../") else name[1:]
        name = name.lstrip("./")
        first, *rest = [name] if name in scope.entries else re.split(r"[./]", name)
        while first not in scope.entries and scope.parent:
            scope = scope.parent
        found = scope.find(first, patterns=False)
        scope.used.add(first)  # a variable is not a forgotten option
        for part in rest:
            found = found.find(part) if isinstance(found, Dictionary) else None
        return found
