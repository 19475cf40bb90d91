"""The text of a value, as numbers, words, strings, units and nested lists."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from eddylearn.forward.openfoam.read.files import damaged

_MAX_DEPTH = 40
_MAX_REPEATS = 10**6
_LETTER = r"""[^\s;{}()\[\]"]"""
_TOKEN = re.compile(
    r'"(?:[^"\\]|\\.)*+"|\[[^\[\]]*+\]'
    rf"|(?P<number>[-+]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+)(?!{_LETTER})"
    # A word may hold parentheses, as div(phi,U) does.
    rf"|[A-Za-z_]{_LETTER}*+(?:\((?:{_LETTER}|\((?:{_LETTER}|\({_LETTER}*+\))*+\))*+\)"
    rf"{_LETTER}*+)*+|{_LETTER}++|\S",
    re.S | re.ASCII,
)
SWITCHES = dict.fromkeys(("on", "yes", "true", "y", "t", "any"), True) | dict.fromkeys(
    ("off", "no", "false", "n", "f", "none"), False
)


class Bracketed(NamedTuple):
    """What stands between [ and ]."""

    text: str


Item = int | float | str | Bracketed | list["Item"]


def flat_tokens(text: bytes) -> Iterator[int | float | str]:
    """Numbers, words, quoted strings, [units] and single marks of punctuation."""
    for match in _TOKEN.finditer(text.decode("latin-1")):
        if match["number"] is None:
            yield match[0]
        else:
            whole = match[0].lstrip("+-").isdigit() and len(match[0]) < 19
            yield int(match[0]) if whole else float(match[0])


def parse_items(text: bytes, path: Path) -> list[Item]:
    """Lists lose their type and their count: `List<word> 1(wall)` is `[["wall"]]`.

    Only a count that touches its list, or that stands first, is told from a number in this way.
    """
    text = re.sub(rb"List<\w+>\s*+\d*+\s*+(?=\()|(?<![^\s(])\d++(?=\()", b" ", text)
    stack: list[list[Item]] = [[]]
    for token in flat_tokens(text):
        if token in ("(", "{"):
            stack.append([])
        elif token in (")", "}") and len(stack) > 1:
            closed = stack.pop()
            outer = stack[-1]
            count = outer[-1] if outer and isinstance(outer[-1], int) else -1
            if token == "}" and len(closed) == 1 and 0 <= count <= _MAX_REPEATS and len(stack) == 1:
                outer[-1] = closed * count
            else:
                outer.append(closed)
        elif token in (")", "}", '"', "[", "]"):
            raise damaged(path, "complete OpenFOAM syntax", f"a {token} without its partner")
        elif isinstance(token, str) and token.startswith("["):
            stack[-1].append(Bracketed(token[1:-1]))
        else:
            stack[-1].append(token)
        if len(stack) > _MAX_DEPTH:
            raise damaged(path, "lists of modest depth", f"more than {_MAX_DEPTH} levels")
    if len(stack) > 1:
        raise damaged(path, "complete OpenFOAM syntax", "a list that is not closed")
    match items := stack[0]:
        case [*head, int(count), list(listed)] if count == len(listed) and len(head) <= 1:
            return [*head, listed]
    return items
