"""OpenFOAM dictionaries with `#include`, `$macros`, merging and regular-expression keys.

foamlib parses values but leaves these alone. This module splits a file into entries and expands
them as text; a value reaches foamlib only when it is asked for. Code (`#calc`, `#codeStream`,
`#eval`) is never run, and is an error only in a value that is asked for.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from foamlib import Dimensioned

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.files import MAX_FILE_BYTES, damaged, locate, parse, read_bytes
from eddylearn.forward.openfoam.read.lists import ascii_array, is_binary

_MAX_DEPTH = 40
_MAX_ENTRIES = 200_000  # stops includes or macros that multiply each other
_COMMENT = rb"//[^\n]*|/\*.*?\*/"
_STRING = rb'"(?:[^"\\]|\\.)*"'
_MACRO = rb"\$\{[^{}]*\}|\$[:!/.]*[A-Za-z_][\w./:]*"
_GAP = re.compile(rb"(?:[\s;]+|%b)*" % _COMMENT, re.S)
_SPACE = re.compile(rb"(?:\s+|%b)*" % _COMMENT, re.S)
_KEY = re.compile(rb'%b|%b|(?:[^\s;{}"/]|/(?![/*]))+' % (_STRING, _MACRO), re.S)
_ARGUMENT = re.compile(rb"%b|\w*\s*\((?:[^()]|\([^()]*\))*\)|[^\s;{}]+" % _STRING, re.S)
_EVENT = re.compile(
    rb"(?P<comment>%b)|%b|#\{.*?#\}|(?P<code>#[A-Za-z]\w*)|(?P<macro>%b)|[;{}]"
    rb"|List<(?P<kind>\w+)>\s*(?P<count>\d+)\s*\(" % (_COMMENT, _STRING, _MACRO),
    re.S,
)
_NONUNIFORM = re.compile(rb"nonuniform\s+(List<\w+>)?")
_COMPONENTS = {b"scalar": 1, b"vector": 3, b"symmTensor": 6, b"tensor": 9}
_INCLUDES = ("#include", "#includeIfPresent", "#sinclude")
_CONSTRAINT_TYPES = "caseDicts/setConstraintTypes"  # constraint patches need no entry here anyway


class Entry(NamedTuple):
    """A value's text with its macros expanded, and why it cannot be used, if it cannot."""

    text: bytes
    path: Path
    obstacle: str = ""
    binary: bool = False


class Dictionary:
    """Keys keep their quotes; a quoted key also matches as a regular expression."""

    def __init__(self, path: Path, name: str = "", parent: "Dictionary | None" = None) -> None:
        self.path, self.name, self.parent = path, name, parent
        self.entries: dict[str, Entry | Dictionary] = {}
        self.skipped: list[str] = []  # directives that could have added entries

    def __iter__(self) -> Iterator[str]:
        return (key for key in self.entries if key != "FoamFile")

    def __contains__(self, key: str) -> bool:
        return self.find(key) is not None

    def find(self, key: str, *, patterns: bool = True) -> "Entry | Dictionary | None":
        for exact in (key, f'"{key}"'):
            if exact in self.entries:
                return self.entries[exact]
        for pattern in reversed(self.entries) if patterns else ():
            try:
                if pattern.startswith('"') and re.fullmatch(pattern[1:-1], key):
                    return self.entries[pattern]
            except re.error as error:
                raise damaged(self.path, "a regular expression", pattern) from error
        return None

    def label(self, key: str) -> str:
        return f"{self.parent.label(self.name)}/{key}" if self.parent else key

    def error(self, key: str, expected: str, found: object, remedy: str = "") -> InputError:
        subject = f"{self.label(key)} in {self.path} cannot be used."
        return InputError(subject, expected, str(found)[:200], remedy or "correct the entry")

    def _require(self, key: str) -> "Entry | Dictionary":
        entry = self.find(key)
        if entry is None:
            hint = f", unless {self.skipped[0]} adds it, which is not run" if self.skipped else ""
            raise self.error(key, "this entry", f"none{hint}", "write the entry into the file")
        return entry

    def section(self, key: str) -> "Dictionary":
        entry = self._require(key)
        if not isinstance(entry, Dictionary):
            raise self.error(key, "a sub-dictionary", entry.obstacle or "a value")
        return entry

    def value(self, key: str, default: Any = None) -> Any:
        """The parsed value; without a default, the entry must exist."""
        if default is not None and key not in self:
            return default
        entry = self._require(key)
        if isinstance(entry, Dictionary):
            raise self.error(key, "a value", "a sub-dictionary")
        if entry.obstacle:
            remedy = "write the value out, for example with foamDictionary -expand"
            raise self.error(key, "a plain value", entry.obstacle, remedy)
        if not entry.binary and (listed := _NONUNIFORM.match(entry.text)):
            if entry.text[listed.end() :].strip() == b"0":  # an empty list in a binary file
                return np.zeros(0)
            return ascii_array(entry.text[listed.end() :], entry.path)
        value = parse(b"v " + entry.text + b"\n;", entry.path).get("v")
        return value.value if isinstance(value, Dimensioned) else value

    def word(self, key: str, default: str | None = None) -> str:
        value = self.value(key, default)
        if not isinstance(value, str):
            raise self.error(key, "a word", value)
        return value.strip('"')

    def array(self, key: str, shape: tuple[int, ...]) -> np.ndarray:
        """Finite numbers of this shape; a uniform value is repeated along the first axis."""
        value = self.value(key)
        if isinstance(value, tuple) and str(value[0]) == "constant":
            value = value[-1]
        try:
            numbers = np.asarray(value, float)
        except (TypeError, ValueError):
            raise self.error(key, "numbers", value) from None
        entry = self._require(key)
        listed = isinstance(entry, Entry) and entry.text.startswith(b"nonuniform")
        if numbers.size == 0 == np.prod(shape):
            return np.zeros(shape)
        if numbers.shape != shape and (listed or numbers.shape != shape[1:]):
            remedy = "check that the file is complete and belongs to this mesh"
            raise self.error(key, f"values of shape {shape}", f"shape {numbers.shape}", remedy)
        if not np.isfinite(numbers).all():
            raise self.error(key, "finite numbers", "NaN or infinity")
        return np.array(np.broadcast_to(numbers, shape))

    def number(self, key: str) -> float:
        return float(self.array(key, ()))

    def resolve(self, macro: str) -> "Entry | Dictionary | None":
        """What `$name`, `$../name`, `$:a.b`, `$!a/b` or `${name}` refers to."""
        name, scope = macro[1:].strip("{}"), self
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
        for part in rest:
            found = found.find(part) if isinstance(found, Dictionary) else None
        return found

    def child(self, key: str) -> "Dictionary":
        """The sub-dictionary `key`, made if need be: repeated ones merge."""
        existing = self.entries.get(key)
        if not isinstance(existing, Dictionary):
            existing = self.entries[key] = Dictionary(self.path, key, self)
        return existing


class _Reader:
    def __init__(self, case: Path) -> None:
        self.case, self.budget = case, _MAX_ENTRIES
        self.scalar_bytes = 0  # of binary lists; 0 in ASCII files

    def spend(self, path: Path, depth: int) -> None:
        self.budget -= 1
        if depth > _MAX_DEPTH or self.budget < 0:
            raise damaged(path, "includes and macros that end", "a cycle, or endless nesting")

    def read(self, path: Path, into: Dictionary, depth: int) -> None:
        text = read_bytes(path)
        outer, self.scalar_bytes = self.scalar_bytes, 0
        if is_binary(text):
            self.scalar_bytes = 4 if b"scalar=32" in text[:4096] else 8
        if self.entries(text, 0, path, into, depth) < len(text):
            raise damaged(path, "matching braces", "a } too many")
        self.scalar_bytes = outer

    def entries(self, text: bytes, at: int, path: Path, into: Dictionary, depth: int) -> int:
        """Read up to a closing brace or the end, and return where that is."""
        while (at := _skip(_GAP, text, at)) < len(text) and text[at : at + 1] != b"}":
            self.spend(path, depth)
            match = _KEY.match(text, at)
            if match is None:
                raise damaged(
                    path, "a keyword", f"none on line {text.count(b'%c' % 10, 0, at) + 1}"
                )
            key, at = match[0].decode("latin-1"), _skip(_SPACE, text, match.end())
            if key.startswith("#"):
                at = self.directive(key, text, at, path, into, depth)
            elif text[at : at + 1] == b"{":
                named = into.resolve(key) if key.startswith("$") else None
                key = named.text.decode("latin-1").strip() if isinstance(named, Entry) else key
                at = self.entries(text, at + 1, path, into.child(key), depth + 1) + 1
                if at > len(text):
                    raise damaged(path, f"a }} that closes {key}", "the end of the file")
            elif key.startswith("$"):
                source = into.resolve(key)
                if isinstance(source, Dictionary):
                    self.merge(source, into, depth)
                else:
                    into.skipped.append(key)
            else:
                entry, at = self.value(text, at, path, into)
                if isinstance(entry, Dictionary):
                    self.merge(entry, into.child(key), depth)
                else:
                    into.entries[key] = entry
        return at

    def merge(self, source: Dictionary, into: Dictionary, depth: int) -> None:
        for key, entry in list(source.entries.items()):
            self.spend(into.path, depth)
            if isinstance(entry, Dictionary):
                self.merge(entry, into.child(key), depth + 1)
            else:
                into.entries[key] = entry

    def directive(
        self, name: str, text: bytes, at: int, path: Path, into: Dictionary, depth: int
    ) -> int:
        if name == "#codeStream":
            into.skipped.append(name)
            return self.value(text, at, path, into, block=True)[1]
        match = _ARGUMENT.match(text, at)
        argument = match[0].decode("latin-1") if match else ""
        if name in _INCLUDES:
            target = re.sub(r"^(\$\{?FOAM_CASE\}?|<case>)", "<.>", argument.strip('"'))
            folder = re.match(r"<(\.|system|constant)>/", target)
            file = (
                self.case / folder[1] / target[folder.end() :] if folder else path.parent / target
            )
            if name == "#include" or locate(file):
                self.read(file, into, depth + 1)
        elif name == "#remove":
            for key in argument.strip("()").split():
                into.entries.pop(key, None)
        elif name in ("#includeEtc", "#includeFunc"):
            if _CONSTRAINT_TYPES not in argument:
                into.skipped.append(f"{name} {argument}")
        elif (name, argument) != ("#inputMode", "merge"):
            remedy = "expand the file with foamDictionary -expand"
            supported = "#include, #includeIfPresent, #remove or #inputMode merge"
            raise into.error(name, supported, f"{name} {argument}", remedy)
        return match.end() if match else at

    def value(
        self, text: bytes, at: int, path: Path, scope: Dictionary, *, block: bool = False
    ) -> tuple[Entry | Dictionary, int]:
        """Read up to the semicolon, or to the end of a `block` in braces."""
        pieces, copied, braces, obstacle, size, binary = [], at, 0, "", 0, False
        while event := _EVENT.search(text, at):
            token, at = event[0], event.end()
            if event["count"] and self.scalar_bytes and event["kind"] in _COMPONENTS:
                at += int(event["count"]) * _COMPONENTS[event["kind"]] * self.scalar_bytes
                at, binary = min(at, len(text)), True
            elif event["code"]:
                obstacle = f"{token.decode()}, which is never executed"
            elif event["comment"] or event["macro"]:
                found = (
                    scope.resolve(token.decode("latin-1")) if event["macro"] else Entry(b"", path)
                )
                if isinstance(found, Dictionary):
                    return found, at
                if found is None:
                    found = Entry(b"", path, f"{token.decode('latin-1')}, which is not defined")
                pieces += [text[copied : event.start()], found.text, b" "]
                copied, obstacle, size = at, obstacle or found.obstacle, size + len(found.text)
                binary = binary or found.binary
                if size > MAX_FILE_BYTES // 4:
                    raise damaged(path, "macros of modest size", "an expansion without end")
            braces += (token == b"{") - (token == b"}")
            if braces < 0:
                break
            if not braces and token == (b"}" if block else b";"):
                return Entry(
                    b"".join([*pieces, text[copied : at - 1]]).lstrip(), path, obstacle, binary
                ), at
        line = text.count(b"\n", 0, copied) + 1
        raise damaged(
            path, f"a ; after the entry on line {line}", "none: the file may be cut short"
        )


def _skip(pattern: re.Pattern[bytes], text: bytes, at: int) -> int:
    match = pattern.match(text, at)
    return match.end() if match else at


def read_dictionary(path: Path, case: Path | None = None) -> Dictionary:
    """Read a dictionary or a field file. `case` defaults to the folder above the file's."""
    dictionary = Dictionary(path)
    _Reader(case or path.parent.parent).read(path, dictionary, 0)
    return dictionary
