"""Long ASCII lists, read in linear time.

foamlib is quick on the lists that it expects, but takes quadratic time on faces of five or more
points and on any list that is damaged, which for a real mesh means never finishing.
"""

import re
from pathlib import Path

import numpy as np

from eddylearn.forward.openfoam.read.files import damaged

_COMMENTS = re.compile(rb"//[^\n]*|/\*.*?\*/", re.S)
_HEADER = re.compile(rb"\s*FoamFile\s*\{[^}]*\}")
_LIST = re.compile(rb"\s*(\d*)\s*\((.*)\)[\s;]*", re.S)
_REPEATED = re.compile(rb"\s*(\d{1,8})\s*\{(.*)\}[\s;]*", re.S)
_BLANKED = bytes.maketrans(b"()", b"  ")


def is_binary(contents: bytes) -> bool:
    return re.search(rb"\bformat\s+binary\s*;", contents[:4096]) is not None


def body_of(contents: bytes) -> bytes:
    """A file without its comments and its header."""
    text = _COMMENTS.sub(b" ", contents)
    header = _HEADER.match(text)
    return text[header.end() :] if header else text


def _numbers(text: bytes, path: Path, dtype: type) -> np.ndarray:
    try:
        return np.array(text.translate(_BLANKED).split(), dtype)
    except (ValueError, OverflowError) as error:
        raise damaged(path, "a list of numbers", str(error)[:200]) from None


def _split(text: bytes, path: Path) -> tuple[int | None, bytes]:
    match = _LIST.fullmatch(text)
    if match is None or text.count(b"(") != text.count(b")"):
        raise damaged(path, "a complete list in parentheses", "none: the file may be cut short")
    return int(match[1]) if match[1] else None, match[2]


def ascii_array(text: bytes, path: Path, dtype: type = float) -> np.ndarray:
    """`N (a b ...)`, `N ((a b c) ...)` or `N{a}`, with the count checked where one is given."""
    if repeated := _REPEATED.fullmatch(text):
        return np.repeat(ascii_array(b"(%b)" % repeated[2], path, dtype), int(repeated[1]), axis=0)
    count, inner = _split(text, path)
    values, rows = _numbers(inner, path, dtype), inner.count(b"(")
    if rows and len(values) != rows * len(inner[: inner.index(b")")].translate(_BLANKED).split()):
        raise damaged(path, "entries of equal length", "unequal ones")
    values = values.reshape(rows, len(values) // rows) if rows else values
    if count not in (None, len(values)):
        raise damaged(path, f"the {count} entries that it declares", str(len(values)))
    return values


def ascii_faces(text: bytes, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Offsets and point labels, from `N (4(a b c d) ...)` or the compact form's two lists."""
    if text.count(b"(") == 2 and text.find(b")") < text.rfind(b"("):
        first, _, labels = text.partition(b")")
        return ascii_array(first + b")", path, int), ascii_array(labels, path, int)
    count, inner = _split(text, path)
    sizes = _numbers(b" ".join(re.findall(rb"(\d+)\s*\(", inner)), path, int)
    values, offsets = _numbers(inner, path, int), np.concatenate([[0], np.cumsum(sizes)])
    heads = offsets[:-1] + np.arange(len(sizes))
    if (
        count not in (None, len(sizes))
        or len(values) != offsets[-1] + len(sizes)
        or (values[heads] != sizes).any()
    ):
        raise damaged(
            path,
            f"{count} faces, each with the points that it declares",
            f"{len(sizes)} that differ",
        )
    return offsets, np.delete(values, heads)
