"""Coordinates that a title or a comment gives, such as `x/h=0.5`."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from eddylearn.forward.observations.readers.file import Comment
from eddylearn.forward.observations.readers.headings import Heading, in_unit, parse_heading

_STATION = re.compile(
    r"""(?<![\w/'*^+-])(?<!\w\()
    (?P<name>2?[xyzr]\+?(?:\ ?/\ ?[a-z\u03b4\u03b8][\w]{0,12})?(?:\ ?[\[(][a-z]{1,6}[\])])?)
    \s{0,20}(?P<sign>[=:,;\t])[\s"]{0,20}
    (?P<value>[-+]?(?:\d{1,30}(?:[.,]\d{1,30}|\.)?|\.\d{1,30})(?:[ed][-+]?\d{1,3}(?!\d))?)
    (?:(?P<gap>\ {0,3})(?P<bracket>[\[(])?(?P<unit>[a-z\u03bc]{1,12})(?(bracket)[\])])(?![\w/]))?
    """,
    re.I | re.X,
)
_SIZES = ("h", "d", "c", "l", "r", "delta")  # as in x=10D
_GOES_ON = re.compile(
    r"[\w?]|[.,]\d|\s*(?:[-+*/^<>\u00b1]\s*[\d(a-z]|(?:to|and|or|,)\s*[-+]?\.?\d|%)"
)
_OTHER_SETTING = re.compile(r"[\w/]+\s*=\s*[^\s,;]+(?: ?[a-z/]{1,4}\b(?!\s*=))?")
_PLACE = re.compile(
    r"\b(?:profiles?|data|station|position|location|traverse|measure\w*|plane|cut|section|line|"
    r"rake|survey|slice|zone|velocit(?:y|ies)|stress(?:es)?|ldv|lda|piv|title)\b|^\W*at\W*$"
)
_ELSEWHERE = re.compile(
    r"\b(?:ref\w*|pitot|separat\w*|reattach\w*|in(?:let|flow)|origin|normali\w*|not|except|from|"
    r"between|near|until|shift\w*|based|bulk|free\w*|edge|where|corresponds?|but|"
    r"step|crest|trip|start\w*|begin\w*|ends?|located|grid|mesh|domain|(?<!\w )is)\b"
)


class Station(NamedTuple):
    heading: Heading
    value: float
    text: str
    comment: Comment


class Mentions(NamedTuple):
    """The positions in one line, and its other words. Those in `unclear` are ranges or sums."""

    stations: tuple[Station, ...]
    unclear: tuple[Station, ...]
    rest: str


def _station(match: re.Match[str], comment: Comment) -> tuple[Station | None, int]:
    """The station, and where it ends."""
    heading = parse_heading(match["name"])
    end = match.end("value")
    word = (match["unit"] or "").lower()
    preposition = word == "in" and re.match(r" +[a-z]{3}", match.string[match.end() :], re.I)
    if word and not preposition:
        sized = parse_heading(f"{match['name']}/{word}") if word in _SIZES else None
        if longer := in_unit(heading, word) or sized:
            heading = longer
            end = match.end()
    if heading is None:
        return None, end
    value = float(match["value"].lower().replace(",", ".").replace("d", "e"))
    return Station(heading, value, match.string[match.start() : end], comment), end


@lru_cache(maxsize=8192)
def mentions(comment: Comment) -> Mentions:
    text = comment.text[:1000].strip(' \t,;"')
    stations = []
    unclear = []
    rest = text
    for match in _STATION.finditer(text):
        station, end = _station(match, comment)
        whole_line = match.start() == 0 and not text[end:].strip(' \t,;"')
        if match["name"] == "R" or "+" in match["name"]:  # a pipe's radius, and a mesh's y+
            continue
        if station is None or (match["sign"] != "=" and not whole_line):
            continue
        in_doubt = re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match["value"])
        if in_doubt or _GOES_ON.match(text[end:].lower()):
            unclear.append(station)
        else:
            stations.append(station)
            rest = rest.replace(station.text, " ", 1)
    return Mentions(tuple(stations), tuple(unclear), rest.lower())


def _is_alone(found: Mentions) -> bool:
    """Whether the line holds settings and no sentence."""
    words = re.findall(r"[a-z]{2,}", _OTHER_SETTING.sub("", found.rest))
    return set(words) <= {"station", "position", "location", "profile", "at", "and"}


def _is_announced(found: Mentions) -> bool:
    return bool(_PLACE.search(found.rest)) and not _ELSEWHERE.search(found.rest)


def is_station(comment: Comment) -> bool:
    found = mentions(comment)
    return bool(found.stations) and (_is_alone(found) or _is_announced(found))


def find_station(comments: Iterable[Comment], axis: str) -> tuple[Station | None, list[Station]]:
    """The position along `axis` that the comments state, and every one that they mention.

    A line that holds only the position states it. So does one such as "Profile at x=2", unless
    another line speaks of another position.
    """
    alone = []
    announced = []
    every = []
    for found in map(mentions, comments):
        own = [station for station in found.stations if station.heading.quantity == axis]
        every += own + [station for station in found.unclear if station.heading.quantity == axis]
        if own and _is_alone(found):
            alone += own
        elif own and _is_announced(found):
            announced += own
    rivals = alone or every
    values = {(station.heading, station.value) for station in rivals}
    # x=56 mm beside x/h=2 is one station twice
    agreed = len(values) == len({heading for heading, _ in values})
    stated = alone or announced
    if stated and agreed and (alone or len({station.comment for station in rivals}) == 1):
        return min(stated, key=lambda station: not station.heading.unit), every
    return (stated[0] if stated and len(values) == 1 else None), every
