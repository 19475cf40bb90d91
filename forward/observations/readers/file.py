"""A file that is being read, and the blocks of columns that a format finds in it."""

import importlib
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers import text
from eddylearn.forward.observations.readers.options import TableOptions, as_list

MAX_ZONES = 2000
MAX_COLUMNS = 1000
MAX_PREAMBLE = 2000  # lines above the first row

Numbers = Float[np.ndarray, " rows"]
Grid = Shaped[np.ndarray, "..."]
Words = Mapping[str, float]  # that a column may hold in place of numbers
Loader = Callable[[Mapping[int, Words]], dict[int, Numbers]]


class Comment(NamedTuple):
    line: int
    text: str

    def __str__(self) -> str:
        return f'"{self.text.strip()[:160]}"' + (f" (line {self.line})" if self.line else "")


@dataclass(frozen=True, eq=False)
class Block:
    """Rows under one set of headings: a zone, a sheet or a frame.

    Attributes:
        load: the numbers of the columns that are asked for, by index; NaN where a cell is empty.
        lines: where each row is in the file; in a binary file, its place in the array.
        line: that of the headings, or 0.
        comments: those that hold for the whole file.
        remarks: the comments between the block before and this one.
        continues: nothing but `remarks` parts it from the block before.
        zero_is_missing: the program writes a zero vector where it has none.
        spelled: what the format knows a heading to mean, by index.
    """

    headings: Sequence[str]
    load: Loader
    lines: Int[np.ndarray, " rows"]
    line: int = 0
    title: str = ""
    comments: Sequence[Comment] = ()
    remarks: Sequence[Comment] = ()
    continues: bool = False
    zero_is_missing: bool = False
    spelled: Mapping[int, str] = field(default_factory=dict)


def array_block(columns: Sequence[tuple[str, Grid]], title: str = "") -> Block:
    """From arrays of one shape."""

    def load(wanted: Mapping[int, Words]) -> dict[int, Numbers]:
        return {index: np.array(columns[index][1], float).ravel() for index in wanted}

    rows = np.arange(1, columns[0][1].size + 1)
    return Block([heading for heading, _ in columns], load, rows, title=title)


def problem_at(path: Path, line: int, expected: str, found: str, remedy: str) -> InputError:
    place = f", line {line}," if line else ""
    return InputError(f"{path}{place} cannot be read.", expected, found[:600], remedy)


def as_yaml(value: object) -> str:
    """On one line, and quoted unless it is a plain word."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(k)}: {as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if value is Ellipsis:
        return "..."
    word = re.fullmatch(r"(?!(?i:null|true|false)$)[A-Za-z][\w./+-]*", str(value))
    if isinstance(value, str) and word:
        return value
    return json.dumps(value, default=float, ensure_ascii=False)


@dataclass
class File:
    path: Path
    options: TableOptions
    notes: list[str] = field(default_factory=list)

    @cached_property
    def signature(self) -> bytes:
        return text.read_bytes(self.path, 1024)

    @cached_property
    def lines(self) -> list[str]:
        return self.without_ignored(text.read_lines(self.path))

    def without_ignored(self, lines: list[str]) -> list[str]:
        for number in as_list(self.options.ignore_lines):
            if number <= len(lines):
                lines[number - 1] = ""
        return lines

    def find(self, pattern: str) -> int | None:
        """The index of the first line near the top that starts with `pattern`, in any case."""
        start = re.compile(rf'[ \t"]*(?:{pattern})', re.I)
        head = self.lines[:MAX_PREAMBLE]
        return next((i for i, line in enumerate(head) if start.match(line[:5000])), None)

    def note(self, message: str) -> None:
        if (note := f"{self.path.name}: {message}") not in self.notes:
            self.notes.append(note)

    def error(self, line: int, expected: str, found: str, remedy: str) -> InputError:
        return problem_at(self.path, line, expected, found, remedy)

    def ask(
        self, line: int, expected: str, found: str, **settings: tuple[object, str]
    ) -> InputError:
        """A refusal with the YAML that settles it. A setting is a value and a remark on it."""
        given = {option.name: getattr(self.options, option.name) for option in fields(TableOptions)}
        entry = [f"- file: {as_yaml(self.path.name)}"]
        for name, value in given.items():
            if value is not None and name not in settings:
                entry.append(f"  {name}: {as_yaml(value)}")
        for name, (value, remark) in settings.items():
            if isinstance(value, Mapping) and isinstance(given[name], Mapping):
                value = {**given[name], **value}
            entry.append(f"  {name}: {as_yaml(value)}  # {' '.join(remark.split())}")
        remedy = "\n    ".join(["say so in a YAML file beside it, and give that instead:", *entry])
        return self.error(line, expected, found, remedy)

    def require_few(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            expected = f"at most {limit} {what}"
            raise InputError(f"{self.path} is too large.", expected, "more", "split or thin it")

    def library(self, name: str, extra: str) -> ModuleType:
        try:
            return importlib.import_module(name)
        except ImportError as error:
            remedy = f"pip install 'eddylearn[{extra}]', or save it as CSV"
            raise self.error(0, f"the package {name}", str(error), remedy) from error

    @contextmanager
    def decoding(self, kind: str) -> Iterator[None]:
        """Around another's library, which may raise anything at a damaged file."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            found = f"{type(error).__name__}: {error}"
            raise self.error(0, kind, found, "copy it again, or save it as CSV") from error
