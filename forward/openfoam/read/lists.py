"""Long lists of numbers, in ASCII or binary, read in linear time."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Int, Shaped

from eddylearn.forward.openfoam.read.files import damaged

COMMENT = rb"//[^\n]*+|/\*.*?(?:\*/|\Z)"
COMPONENTS = {b"label": 1, b"scalar": 1, b"vector": 3, b"symmTensor": 6, b"tensor": 9}
_MAX_REPEATS = 10**7
_COMMENTS = re.compile(COMMENT, re.S)
_SPACE = rb"(?:\s++|%b)*+" % COMMENT
_HEADER = re.compile(rb'%bFoamFile%b\{(?:[^}"]|"[^"]*+")*+\}' % (_SPACE, _SPACE), re.S)
_BINARY_START = re.compile(rb"%b(\d{1,12}+)\s*+" % _SPACE, re.S)
_LIST_START = re.compile(rb"\s*+(\d{0,12}+)\s*+\(")
_REPEATED = re.compile(rb"\s*+(\d{1,12}+)\s*+\{([^{}]*+)\}[\s;]*+")
_BLANKED = bytes.maketrans(b"()", b"  ")


class Layout(NamedTuple):
    """How a binary file stores whole and real numbers, as NumPy's type codes."""

    label: str
    scalar: str

    def of(self, kind: bytes) -> np.dtype:
        return np.dtype(self.label if kind == b"label" else self.scalar)


def binary_layout(contents: bytes, path: Path) -> Layout | None:
    """What the header says of the file's binary lists; None for an ASCII file."""
    match = _HEADER.match(contents)
    header = _COMMENTS.sub(b" ", match[0]) if match else b""
    if not re.search(rb"\bformat\s+binary\s*;", header):
        return None
    order = ">" if re.search(rb'\barch\s+"MSB', header) else "<"
    bits = {b"label": b"32", b"scalar": b"64"} | dict(re.findall(rb"(label|scalar)=(\d+)", header))
    if not {b"32", b"64"}.issuperset(bits.values()):
        raise damaged(path, "numbers of 32 or 64 bits", "another size in its header")
    return Layout(f"{order}i{int(bits[b'label']) // 8}", f"{order}f{int(bits[b'scalar']) // 8}")


def header_end(contents: bytes) -> int:
    header = _HEADER.match(contents)
    return header.end() if header else 0


def body_of(contents: bytes) -> bytes:
    """An ASCII file without its comments and its header."""
    return _COMMENTS.sub(b" ", contents[header_end(contents) :])


def binary_array(
    contents: bytes, at: int, path: Path, layout: Layout, kind: bytes
) -> tuple[Shaped[np.ndarray, "rows *columns"], int]:
    """The list `N (bytes)` that starts at `at`, and where it ends."""
    start = _BINARY_START.match(contents, at)
    if start is None:
        raise damaged(path, "a list with its length", "none: the file may be cut short")
    rows = int(start[1])
    shape = (rows, COMPONENTS[kind]) if COMPONENTS[kind] > 1 else (rows,)
    wanted = int if kind == b"label" else float
    at = start.end()
    if not rows:
        return np.zeros(shape, wanted), at + 2 * contents.startswith(b"()", at)
    if repeated := contents.startswith(b"{", at) and _REPEATED.match(contents, start.start(1)):
        return ascii_array(repeated[0], path, wanted), repeated.end()
    count = rows * COMPONENTS[kind]
    end = at + 1 + count * layout.of(kind).itemsize
    if not (contents.startswith(b"(", at) and contents.startswith(b")", end)):
        expected = f"the {rows} entries that it declares, of the size that its header's arch gives"
        raise damaged(path, expected, "a list that ends elsewhere")
    with np.errstate(invalid="ignore"):
        values = np.frombuffer(contents, layout.of(kind), count, at + 1).astype(wanted)
    return values.reshape(shape), end + 1


def _numbers(text: bytes, path: Path, dtype: type) -> Shaped[np.ndarray, " numbers"]:
    try:
        return np.array(text.translate(_BLANKED).split(), dtype)
    except (ValueError, OverflowError) as error:
        raise damaged(path, "a list of numbers", str(error)[:200]) from None


def _split(text: bytes, path: Path) -> tuple[int | None, bytes]:
    start = _LIST_START.match(text)
    text = text.rstrip(b"; \t\r\n")
    if start is None or not text.endswith(b")") or text.count(b"(") != text.count(b")"):
        raise damaged(path, "a complete list in parentheses", "none: the file may be cut short")
    return int(start[1]) if start[1] else None, text[start.end() : -1]


def ascii_array(
    text: bytes, path: Path, dtype: type = float
) -> Shaped[np.ndarray, "rows *columns"]:
    """`N (a b ...)`, `N ((a b c) ...)` or `N{a}`, with the count checked where one is given."""
    if repeated := _REPEATED.fullmatch(text):
        value = ascii_array(b"(%b)" % repeated[2], path, dtype)
        if len(value) != 1 or int(repeated[1]) * value.size > _MAX_REPEATS:
            raise damaged(path, "one value, repeated a modest number of times", "something else")
        return np.repeat(value, int(repeated[1]), axis=0)
    count, inner = _split(text, path)
    values = _numbers(inner, path, dtype)
    if rows := inner.count(b"("):
        columns = len(inner[: inner.index(b")")].translate(_BLANKED).split())
        if len(values) != rows * columns:
            raise damaged(path, "entries of equal length", "unequal ones")
        values = values.reshape(rows, columns)
    if count not in (None, len(values)):
        raise damaged(path, f"the {count} entries that it declares", str(len(values)))
    return values


def ascii_faces(
    text: bytes, path: Path
) -> tuple[Int[np.ndarray, " faces+1"], Int[np.ndarray, " corners"]]:
    """Offsets and point labels, from `N (4(a b c d) ...)` or the compact form's two lists."""
    if text.count(b"(") == 2 and text.find(b")") < text.rfind(b"("):
        first, _, labels = text.partition(b")")
        return ascii_array(first + b")", path, int), ascii_array(labels, path, int)
    count, inner = _split(text, path)
    # No label is negative, so -1 can mark where a face opens.
    values = _numbers(inner.replace(b"(", b" -1 "), path, int)
    marks = np.flatnonzero(values == -1)
    sizes = np.diff(marks, append=len(values) + 1) - 2
    if count not in (None, len(marks)) or 1 not in marks[:1] or (values[marks - 1] != sizes).any():
        expected = f"{count} faces, each with the points that it declares"
        raise damaged(path, expected, f"{len(marks)} that differ")
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    return offsets, np.delete(values, np.concatenate([marks - 1, marks]))
