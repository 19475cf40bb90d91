"""OpenFOAM dictionaries with `#include`, `$macros`, merging and regular-expression keys.

A file is split into entries, which are expanded as text; a value is parsed only when it is asked
for. Arithmetic in `#calc` and `#eval` is worked out. Any other code is never run, and is an error
only in a value that is asked for.
"""

import re
from pathlib import Path

from eddylearn.forward.openfoam.read.entries import Dictionary, Entry
from eddylearn.forward.openfoam.read.files import MAX_FILE_BYTES, damaged, locate, read_bytes
from eddylearn.forward.openfoam.read.formulas import worked_out
from eddylearn.forward.openfoam.read.lists import (
    COMMENT,
    COMPONENTS,
    Layout,
    binary_layout,
    header_end,
)

__all__ = ["Dictionary", "Entry", "parse_dictionary", "read_dictionary"]

_MAX_DEPTH = 40
_MAX_ENTRIES = 200_000  # stops includes or macros that multiply each other
_MAX_EXPANSION = MAX_FILE_BYTES // 4
_STRING = rb'"(?:[^"\\]|\\.)*+(?:"|\\?\Z)'  # an open one runs to the end, and is scanned once
_VERBATIM = rb"#\{.*?(?:#\}|\Z)"
_MACRO = rb"\$\{[^{}]*+\}|\$[:!/.]*+[A-Za-z_][\w./:]*+"
_GAP = re.compile(rb"(?:[\s;]++|%b)*+" % COMMENT, re.S)
_SPACE = re.compile(rb"(?:\s++|%b)*+" % COMMENT, re.S)
_KEY = re.compile(rb'%b|%b|#\w++|(?:[^\s;{}"/]|/(?![/*]))++' % (_STRING, _MACRO), re.S)
_ARGUMENT = re.compile(rb"%b|\w*+[ \t]*+\((?:[^()]|\([^()]*+\))*+\)|[^\s;{}]++" % _STRING, re.S)
_BRACED = rb"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
_ARITHMETIC = rb"(?:#(?P<language>calc|eval)\s*+(?:vector\s*+|scalar\s*+)?|\$(?=\{\{))"
_EVENT = re.compile(
    b"|".join(
        (
            rb"(?P<comment>%b)|%b|(?P<verbatim>%b)" % (COMMENT, _STRING, _VERBATIM),
            rb"%b(?P<formula>%b|%b|%b)" % (_ARITHMETIC, _STRING, _VERBATIM, _BRACED),
            rb"#neg\s++(?P<negated>%b)|#include\s*+(?P<file>%b)" % (_MACRO, _STRING),
            rb"(?P<code>#[A-Za-z]\w*+)|(?P<macro>%b)|[;{}]" % _MACRO,
            rb"List<(?P<kind>\w++)>\s*+(?P<count>\d{1,12})\s*+\(",
        )
    ),
    re.S,
)
_BRANCH = re.compile(
    rb"%b|%b|%b|#(ifeq|ifEq|if|elif|else|endif)\b" % (COMMENT, _STRING, _VERBATIM), re.S
)
_INCLUDES = ("#include", "#includeIfPresent", "#sinclude")
_FROM_INSTALLATION = (
    "#includeEtc",
    "#sincludeEtc",
    "#includeFunc",
    "#includeModel",
    "#includeConstraint",
)
_FOR_THE_COMPILER = ("#calcInclude", "#codeInclude")
_CONSTRAINT_TYPES = "caseDicts/setConstraintTypes"  # constraint patches need no entry here anyway


class _Reader:
    def __init__(self, case: Path, lenient: bool) -> None:
        self.case = case
        self.lenient = lenient
        self.budget = _MAX_ENTRIES
        self.expanded = 0
        self.layout: Layout | None = None

    def spend(self, path: Path, depth: int, size: int = 0) -> None:
        self.budget -= 1
        self.expanded += size
        if depth > _MAX_DEPTH or self.budget < 0 or self.expanded > MAX_FILE_BYTES:
            raise damaged(path, "includes and macros that end", "a cycle, or endless nesting")

    def read(self, text: bytes, path: Path, into: Dictionary, depth: int) -> None:
        outer = self.layout
        self.layout = binary_layout(text, path)
        self.spend(path, depth, len(text))
        if self.entries(text, 0, path, into, depth) < len(text):
            raise damaged(path, "matching braces", "a } too many")
        self.layout = outer

    def entries(self, text: bytes, at: int, path: Path, into: Dictionary, depth: int) -> int:
        """Read up to a closing brace or the end, and return where that is."""
        while (at := _skip(_GAP, text, at)) < len(text) and text[at : at + 1] != b"}":
            self.spend(path, depth)
            match = _KEY.match(text, at)
            if match is None:
                raise damaged(path, "a keyword", f"none on line {_line(text, at)}")
            key = match[0].decode("latin-1")
            at = _skip(_SPACE, text, match.end())
            if key.startswith("#"):
                at = self.directive(key, text, at, path, into, depth)
            elif text[at : at + 1] == b"{":
                key = _named_key(key, into) if key.startswith("$") else key
                at = self.entries(text, at + 1, path, into.child(key), depth + 1) + 1
                if at > len(text):
                    raise damaged(path, f"a }} that closes {key}", "the end of the file")
            elif key.startswith("$") and isinstance(source := into.resolve(key), Dictionary):
                self.merge(source, into, depth)
            elif key.startswith("$") and (source is None or text[at : at + 1] == b";"):
                into.skipped.append(key)
            else:
                key = _named_key(key, into) if key.startswith("$") else key
                entry, at = self.value(text, at, path, into)
                self.store(key, entry, into, depth)
        return at

    def store(self, key: str, entry: Entry | Dictionary, into: Dictionary, depth: int) -> None:
        if "/" in key and re.fullmatch(r"[\w/]+", key):  # RAS/turbulence off;
            *sections, key = key.split("/")
            self.spend(into.path, depth + len(sections))
            while not sections[0] and into.parent:
                into = into.parent
            for section in filter(None, sections):
                into = into.child(section)
        if isinstance(entry, Dictionary):
            self.merge(entry, into.child(key), depth + 1)
        else:
            into.entries[key] = entry

    def merge(self, source: Dictionary, into: Dictionary, depth: int) -> None:
        into.skipped = list(dict.fromkeys(into.skipped + source.skipped))
        for key, entry in list(source.entries.items()):
            self.spend(into.path, depth)
            self.store(key, entry, into, depth)

    def directive(
        self, name: str, text: bytes, at: int, path: Path, into: Dictionary, depth: int
    ) -> int:
        if name == "#codeStream":
            into.skipped.append(name)
            return self.value(text, at, path, into, block=True)[1]
        if name in ("#if", "#ifeq", "#ifEq"):
            return self.conditional(name, text, at, path, into)
        if name in ("#elif", "#else"):  # the end of the branch that was taken
            return _next_branch(text, at, path, name, (b"endif",)).end()
        if name in ("#endif", "#merge"):
            return at
        match = _ARGUMENT.match(text, at)
        argument = match[0].decode("latin-1") if match else ""
        if name in _FOR_THE_COMPILER or argument.endswith(f'{_CONSTRAINT_TYPES}"'):
            pass
        elif name in _INCLUDES:
            file = self.included(argument.strip('"'), path, into)
            if (name == "#include" and not self.lenient) or locate(file):
                self.read(read_bytes(file), file, into, depth + 1)
        elif name == "#remove":
            for pattern in argument.strip("()").split():
                doomed = Dictionary(path)
                doomed.entries[pattern] = Entry(b"", path)
                into.entries = {k: entry for k, entry in into.entries.items() if k not in doomed}
        elif name in _FROM_INSTALLATION or self.lenient:
            into.skipped.append(f"{name} {argument}")
        elif (name, argument) != ("#inputMode", "merge"):
            remedy = "expand the file with foamDictionary -expand"
            supported = "#include, #includeIfPresent, #remove, #if, #ifeq or #inputMode merge"
            raise into.error(name, supported, f"{name} {argument}", remedy)
        return match.end() if match else at

    def included(self, target: str, path: Path, scope: Dictionary) -> Path:
        def expand(macro: re.Match[str]) -> str:
            found = scope.resolve(macro[0])
            if isinstance(found, Entry) and len(found.text) < 200:
                return found.text.decode("latin-1").strip('"')
            return macro[0]

        target = re.sub(r"^(\$\{?FOAM_CASE\}?|<case>)", "<.>", target)
        target = re.sub(r"\$\{\w+\}|\$\w+", expand, target)
        folder = re.match(r"<(\.|system|constant)>/", target)
        file = self.case / folder[1] / target[folder.end() :] if folder else path.parent / target
        scope.included.append(file)
        return file

    def spliced(
        self, target: bytes, path: Path, scope: Dictionary, depth: int
    ) -> Entry | Dictionary:
        """A file that is included in the middle of a value."""
        file = self.included(target.decode("latin-1").strip('"'), path, scope)
        if not locate(file):
            return Entry(b"", path, f"#include of {file}, which is missing")
        text = read_bytes(file)
        self.spend(file, depth, len(text))
        return self.value(text[header_end(text) :] + b"\n;", 0, file, scope, depth)[0]

    def conditional(self, name: str, text: bytes, at: int, path: Path, scope: Dictionary) -> int:
        """Where the branch that is taken begins."""
        while True:
            self.spend(path, 0)
            end = text.find(b"\n", at) % (len(text) + 1)
            condition = Dictionary(path, scope.name, scope.parent)
            condition.entries[name] = self.value(text[at:end] + b"\n;", 0, path, scope)[0]
            if name in ("#if", "#elif"):
                holds = condition.switch(name, False)
            elif len(sides := [str(side).strip('"') for side in condition.items(name)]) == 2:
                holds = sides[0] == sides[1]
            else:
                raise condition.error(name, "two values to compare, alone on their line", sides)
            branch = _next_branch(text, end, path, name, (b"elif", b"else", b"endif"))
            if holds or branch[1] != b"elif":
                return end if holds else branch.end()
            name = "#elif"
            at = branch.end()

    def value(
        self,
        text: bytes,
        at: int,
        path: Path,
        scope: Dictionary,
        depth: int = 0,
        *,
        block: bool = False,
    ) -> tuple[Entry | Dictionary, int]:
        """Read up to the semicolon, or to the end of a `block` in braces."""
        pieces: list[bytes] = []
        copied = at
        braces = size = 0
        obstacle = ""
        layout = None
        while event := _EVENT.search(text, at):
            token = event[0]
            at = event.end()
            if event["count"] and self.layout and event["kind"] in COMPONENTS:
                layout = self.layout
                width = COMPONENTS[event["kind"]] * layout.of(event["kind"]).itemsize
                at = min(at + int(event["count"]) * width, len(text))
            elif event["count"]:
                at = _past_numbers(text, at)
            elif event["code"] or event["verbatim"]:
                code = (event["code"] or b"#{").decode()
                obstacle = obstacle or f"{code}, which is never executed"
            elif (found := self.replacement(event, scope, path, depth)) is not None:
                before = text[copied : event.start()]
                if isinstance(found, Dictionary):
                    if not b"".join([*pieces, before]).strip():
                        return found, at
                    found = Entry(b"", path, f"{token.decode('latin-1')}, a dictionary in a list")
                negative = before.endswith(b"-") and found.text.startswith(b"-")
                pieces += [before[:-1], found.text[1:]] if negative else [before, found.text]
                pieces.append(b" ")
                copied = at
                obstacle = obstacle or found.obstacle
                layout = layout or found.binary
                size += len(found.text)
                self.spend(path, 0, len(found.text))
                if size > _MAX_EXPANSION:
                    raise damaged(path, "macros of modest size", "an expansion without end")
            braces += (token == b"{") - (token == b"}")
            if braces < 0:
                break
            if not braces and token == (b"}" if block else b";"):
                whole = b"".join([*pieces, text[copied : at - 1]]).strip()
                return Entry(whole, path, obstacle, layout), at
        expected = f"a ; after the entry on line {_line(text, copied)}"
        raise damaged(path, expected, "none: the file may be cut short")

    def replacement(
        self, event: re.Match[bytes], scope: Dictionary, path: Path, depth: int
    ) -> Entry | Dictionary | None:
        """What stands for a comment, a macro, a formula or an included file."""
        if event["comment"]:
            return Entry(b"", path)
        if event["formula"] or event["negated"]:
            return worked_out(
                b"{-%b}" % event["negated"] if event["negated"] else event["formula"],
                event["language"] or b"eval",
                scope,
                path,
            )
        if event["file"]:
            return self.spliced(event["file"], path, scope, depth + 1)
        if not event["macro"]:
            return None
        macro = event["macro"].decode("latin-1")
        found = scope.resolve(macro)
        return Entry(b"", path, f"{macro}, which is not defined") if found is None else found


def _named_key(macro: str, scope: Dictionary) -> str:
    named = scope.resolve(macro)
    text = named.text if isinstance(named, Entry) and not named.obstacle else b""
    if not re.fullmatch(rb"%b|[A-Za-z_][\w.:-]*" % _STRING, text):
        found = named.obstacle if isinstance(named, Entry) else ""
        raise scope.error(macro, "a macro that stands for a name", found or "none")
    return text.decode("latin-1")


def _next_branch(
    text: bytes, at: int, path: Path, opener: str, wanted: tuple[bytes, ...]
) -> re.Match[bytes]:
    depth = 0
    for match in _BRANCH.finditer(text, at):
        if not depth and match[1] in wanted:
            return match
        depth += (match[1] in (b"if", b"ifeq", b"ifEq")) - (match[1] == b"endif")
    raise damaged(path, f"an #endif for its {opener}", "the end of the file")


def _past_numbers(text: bytes, at: int) -> int:
    """Leap to the end of a list that holds no comment or macro: most of a field file."""
    end = text.find(b";", at)
    plain = end > 0 and all(text.find(mark, at, end) < 0 for mark in b'/$#"{}')
    return end if plain else at


def _line(text: bytes, at: int) -> int:
    return text.count(b"\n", 0, at) + 1


def _skip(pattern: re.Pattern[bytes], text: bytes, at: int) -> int:
    match = pattern.match(text, at)
    return match.end() if match else at


def parse_dictionary(
    text: bytes, path: Path, case: Path | None = None, *, lenient: bool = False
) -> Dictionary:
    """Read `text` as the file `path`. `lenient` passes over missing includes and directives."""
    dictionary = Dictionary(path)
    _Reader(case or path.parent.parent, lenient).read(text, path, dictionary, 0)
    return dictionary


def read_dictionary(path: Path, case: Path | None = None) -> Dictionary:
    """Read a dictionary or a field file. `case` defaults to the folder above the file's."""
    return parse_dictionary(read_bytes(path), path, case)
