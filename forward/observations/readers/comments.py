"""What comments say about columns. It is honoured, or the reading stops and quotes the line."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.entries import Entry, used
from eddylearn.forward.observations.readers.file import Comment, File
from eddylearn.forward.observations.readers.headings import (
    NUMBER,
    Heading,
    in_unit,
    number_of,
    parse_heading,
    tidy,
)
from eddylearn.forward.observations.readers.names import COORDINATES, STRESSES
from eddylearn.forward.observations.readers.options import as_list
from eddylearn.forward.observations.readers.units import unit_of

_SUBJECT = r"[^\s,;:=]{1,30}"
_STATEMENT = re.compile(  # "uv is ...", "x and y: ...", at the start of a clause
    rf"(?:^|[,;.] | and )(?:and )?(?:the |all )?(?:columns? |values of )?"
    rf"({_SUBJECT}(?:(?:, ?| and |, and ){_SUBJECT}){{0,8}}?)(?: values| data| columns?)?"
    r"(?: ?[:=] ?| -+>? | (?:is|are|was|were|means|denotes|holds|ha(?:s|ve) been) "
    r"| (?=in |normali|multiplied|divided|scaled|given|non-?dim))"
)
_LEAD = re.compile(r"^\W*(?:notes?|remarks?|n\.?b\.?|units?|where|here|with)\b:?(?: that)? ")
_POWER = r"(?:10\^\S+|1(?:\.0*)?e[-+]?\d+)"
_TEN = rf"(?:10+(?:\.0*)?(?![.,]?\d)|10?,000|0\.0*1(?!\d)|{_POWER}|(?:a )?(?:hundred|thousand))"
_FACTOR = re.compile(
    rf"(?<![\w.]){_TEN} ?(?:times\b|\*(?! ?\d)|x (?!\d))|(?<!\d)(?<!\d )(?:times|\*|\bx) ?{_TEN}"
    rf"|\bmultipl(?:y|ied)\b|(?:divided?|scaled|factor) (?:\w+ ){{0,4}}(?:{NUMBER})(?![\w.*])"
    rf"|\bin (?:units of )?{_TEN}|[\[(]{_POWER}"
    r"|\bin (?:per ?cent|%)|\bpercent(?:age)? of|\b(?:twice|thousandths?)\b"
)
_SIGN = re.compile(
    r"\b(?:negative of|negated|(?:opposite|reversed?|inverted|flipped|changed) sign|minus (?!\d)"
    r"|signs? (?:\w+ ){0,5}(?:reversed|inverted|flipped|changed|opposite))"
)
_NORMALISED = re.compile(
    r"(?<!not )(?<!un)(?<!un-)(?:normali[sz]|non-?dimensional|dimensionali[sz]|scaled (?:by|with)"
    r"|divided by|in units of|fractions? of|(?:made|are|is) dimensionless"
    r"|(?<!\d )\b(?:wall|plus|inner|viscous|outer) (?:units|scaling))"
)
_OTHER_UNIT = r"^(?:given |measured )?in (?!the |a |an |si\b|global|\S+ (?:coord|direction))"
_RATIOS = (  # what makes a definition that of a ratio: for other quantities, and for lengths
    re.compile(rf"{_OTHER_UNIT}|relative to \D*(?:speed|velocity)|/ ?\(?u"),
    re.compile(_OTHER_UNIT),
)
_ROOT = r"r\.?m\.?s|root.mean|standard deviation|intensity|derivative|gradient"
_NOT_A_MEAN = re.compile(rf"\b(?:{_ROOT}|fluctuat\w+|variance|magnitude|deficit|defect|total)\b")
_OTHER_STATISTICS = {  # by the first letter of the quantity
    "U": _NOT_A_MEAN,
    "p": _NOT_A_MEAN,
    "R": re.compile(rf"\b(?:{_ROOT}|correlation coefficient)\b"),
}
_WORD = re.compile(r"\([a-z]+/s\)\^?2|[^\s,;:\[\]()]+(?: per second| s\^?-[12])?")
_EVERYDAY = ("in", "bar", "foot", "m", "thou")  # units only where nothing else could be meant
_DISPLACEMENT = ("speed", "length")
_LABELLED = re.compile(r"(?<![^\s,;])([a-z][\w']{0,9}) ?[\[(]([^\[\]()]{1,20})[\])]")
_CLASSES = {
    r"coordinates|positions|distances|lengths|dimensions|locations": COORDINATES,
    r"velocit(?:y|ies)|speeds": ("Ux", "Uy", "Uz"),
    r"stress(?:es)?|(?:co)?variances?|correlations|turbulence quantities": (*STRESSES, "k"),
    r"pressures?(?! coef)": ("p",),
    r"(?<!pressure )coefficients?|skin.friction": ("Cf",),
    r"pressure coefficients?": ("Cp",),
}
_EVERYTHING = re.compile(r"\b(?:all|data|values|quantities|units?|results|columns?|multiplied)\b")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_PLACED = re.compile(
    rf"\bcol(?:umn|\.)? ?#?(\d{{1,3}})\b|\b(?:the )?({'|'.join(_ORDINALS)}|last) column\b"
)
_CAUTION = re.compile(
    r"not meaningful|provisional|warning|caution|do not use|unreliable|shifted|"
    r"positive (?:down|upstream)"
    r"|(?:distance|measured|height) (?:\w+ ){0,2}(?:from|above|to) (?:\w+ ){0,2}(?:wall|surface)"
)
_GAP = r"(?:missing|no data|no-data|invalid|undefined|not measured|not available|fill.value)"
_MISSING = re.compile(
    rf"{_GAP}\D{{0,40}}?(-?9{{2,}}(?:\.\d*)?(?:e\+?\d+)?)(?!\d)"
    rf"|(?<![\d.])(-?9{{2,}}(?:\.\d*)?(?:e\+?\d+)?)(?!\d)\D{{0,40}}{_GAP}"
)


@lru_cache(maxsize=8192)
def _sentence(comment: Comment) -> str:
    return _LEAD.sub("", tidy(comment.text[:1000]).strip(",;*"))


def _stop(file: File, comment: Comment, entry: Entry) -> InputError:
    ignored = [*as_list(file.options.ignore_lines), comment.line]
    remark = "rewrite it to say what the column holds, such as -1000*uv/Ub^2"
    return file.ask(
        comment.line,
        f"a comment on {entry.text} that can be followed",
        str(comment),
        columns=({entry.text: str(entry.heading)}, remark),
        ignore_lines=(ignored, "the comment is then passed over"),
    )


def _amend(file: File, comment: Comment, entry: Entry, told: Heading) -> None:
    """Add to the entry's heading what it does not say itself. They must not disagree."""
    heading = entry.meaning
    factor = told.factor if heading.factor == 1 else heading.factor
    if abs(heading.factor) == 1 and abs(told.factor) != 1:  # "-uv is 1000 times ..."
        factor = abs(told.factor) * min(heading.factor, 1 if told.factor > 0 else -1)
    clash = abs(told.factor) not in (1, abs(factor)) or told.factor < 0 < factor
    if clash or (heading.unit and told.unit and heading.measure != told.measure):
        raise _stop(file, comment, entry)
    amended = replace(heading, factor=factor)
    if heading.is_bare:
        amended = replace(amended, unit=told.unit, reference=told.reference)
    if amended != heading:
        entry.heading = amended
        entry.sources += (comment,)


def _units_in(text: str) -> Iterator[str]:
    """Those that follow no number, and so are not part of a value."""
    for match in _WORD.finditer(text):
        word = match[0].rstrip(".")
        before = text[: match.start()]
        unit = unit_of(word)
        if not unit or unit.kind in ("none", "percent") or re.search(r"\d\.? ?[\[(]?$", before):
            continue
        is_set_off = re.search(r"(?:^|[\[(]|[,:] ?|\bin |units of )$", before)
        is_last = re.match(r" ?(?:[\])(,;]|and |$)", text[match.end() :])
        if word not in _EVERYDAY or (is_set_off and (is_last or word == "m")):
            yield word


def _give_unit(file: File, comment: Comment, entry: Entry, text: str) -> bool:
    bare = Heading(entry.meaning.quantity, entry.meaning.role)
    fitting = {told.measure: told for word in _units_in(text) if (told := in_unit(bare, word))}
    units = [told for unit, told in fitting.items() if (told.dimension, unit.kind) != _DISPLACEMENT]
    if len(units) > 1 and entry.meaning.is_bare:
        raise _stop(file, comment, entry)
    if len(units) == 1:
        _amend(file, comment, entry, units[0])
    return bool(units)


def _leading_factor(text: str) -> tuple[float, str]:
    """The factor that a definition starts with, and the rest of it."""
    if match := re.match(r"(?:the )?(?:negative of|minus) ", text):
        factor, rest = _leading_factor(text[match.end() :])
        return -factor, rest
    if match := re.match(rf"(-?)({NUMBER}) ?(?:times |\* ?|x )(?! ?\d|too |small|less)", text):
        return number_of(match[2]) * (-1 if match[1] else 1), text[match.end() :]
    if match := re.match(rf"(multiplied|divided) by (?:a factor of )?({NUMBER})(?!\w|,\d)", text):
        size = number_of(match[2])
        return (size if match[1] == "multiplied" or not size else 1 / size), text[match.end() :]
    return 1.0, text


def _check_prose(file: File, comment: Comment, entry: Entry, text: str) -> None:
    factor = entry.meaning.factor
    if (_FACTOR.search(text) and abs(factor) == 1) or (_SIGN.search(text) and factor > 0):
        raise _stop(file, comment, entry)


def _follow_formula(file: File, comment: Comment, entry: Entry, text: str) -> str:
    """Honour the factor and the formula that a definition starts with. Returns the rest."""
    factor, rest = _leading_factor(text)
    heading = entry.meaning
    own = parse_heading(entry.text) or heading
    formula = rest.strip(" .,;")
    if not parse_heading(formula):
        formula = re.split(r" \(|[,;] |\. | where ", rest)[0].strip(" .,;")
    told = parse_heading(formula)
    # The 2 of "Cf = 2 tau_w" and the half in k belong to their definitions.
    is_scaling = factor < 0 or math.log10(factor).is_integer()
    if told and (told.quantity, told.role) in ((h.quantity, h.role) for h in (own, heading)):
        _amend(file, comment, entry, replace(told, factor=told.factor * factor))
        return rest[len(formula) :]
    if told and not told.caveat and heading.dimension != "none":
        raise _stop(file, comment, entry)
    if told or (re.search(r"[/*+(]", formula.split(" ")[0]) and not unit_of(formula)):
        is_defined = heading.dimension == "none" or heading.quantity == "k"
        is_of_itself = any(_called([entry], word) for word in re.findall(r"[\w']+", formula))
        is_shifted = is_of_itself and re.search(r"[-+]", formula) and heading.is_bare
        if is_shifted or (
            factor != heading.factor and factor != 1 and (is_scaling or not is_defined)
        ):
            raise _stop(file, comment, entry)
        if re.search(r"/ ?\(?[a-z]", formula):
            entry.normalised = comment
    elif factor != 1 and (is_scaling or heading.quantity not in ("k", "Cf", "Cp")):
        _amend(file, comment, entry, Heading(heading.quantity, factor=factor))
    return rest


def _define(file: File, comment: Comment, entry: Entry, text: str) -> None:
    factor = _leading_factor(text)[0]
    is_value = factor == 1 and re.match(r"[-+]?\.?\d", text) and not parse_heading(text)
    is_value = is_value and not _FACTOR.search(text)
    if not 0 < abs(factor) < math.inf or is_value:
        return  # as in "U = 10 m/s"
    rest = _follow_formula(file, comment, entry, text)
    heading = entry.meaning
    if heading.role == "value" and not entry.named:
        if re.match(r"(?:the )?(?:uncertainty|error) (?:in|of) ", rest):
            entry.leave_out(f"an uncertainty, as {comment} says")
            return
        other = _OTHER_STATISTICS.get(heading.quantity[0])
        if other and other.search(re.split(r"\b(?<!root.)mean\b", rest)[0]):
            raise _stop(file, comment, entry)
    _check_prose(file, comment, entry, rest)
    is_ratio = _NORMALISED.search(rest) or _RATIOS[heading.dimension == "length"].search(rest)
    if not _give_unit(file, comment, entry, rest) and is_ratio:
        entry.normalised = comment


def _called(entries: Sequence[Entry], word: str) -> list[Entry]:
    """The entries with this heading, or else those of the quantity that it names."""
    word = word.strip('"().')
    if exact := [entry for entry in entries if tidy(entry.text) == word]:
        return exact
    named = parse_heading(word)
    if named is None or named.caveat or not named.is_bare:
        return []
    return [
        entry
        for entry in used(entries)
        if (own := parse_heading(entry.text) or entry.meaning).quantity == named.quantity
        and own.role == named.role
    ]


def _spoken_of(entries: Sequence[Entry], text: str) -> list[Entry] | None:
    """The entries that free text names, singly or as a class. None if it names nothing."""
    words = re.findall(r"[^\s,;:=]+", text)
    named = [entry for word in words for entry in _called(entries, word)]
    classes = [kind for pattern, kind in _CLASSES.items() if re.search(rf"\b(?:{pattern})\b", text)]
    members = [e for e in used(entries) if any(e.meaning.quantity in kind for kind in classes)]
    return used(named + members) if named or classes else None


def _follow_prose(file: File, comment: Comment, entries: Sequence[Entry], text: str) -> None:
    everything = [entry for entry in used(entries) if entry.meaning.role != "flag"]
    if _FACTOR.search(text) or _SIGN.search(text):
        targets = _spoken_of(entries, text)
        measured = [entry for entry in everything if entry.meaning.is_measured]
        if targets is None:
            targets = measured if _EVERYTHING.search(text) else []
        if not any(entry.meaning.factor != 1 for entry in targets):
            for entry in targets:
                _check_prose(file, comment, entry, text)
    for clause in re.split(r";|\. |(?<=\w\w)(?:, | and )(?=\w{4})", text):
        if word := _NORMALISED.search(clause):
            targets = _spoken_of(entries, clause[: word.start()])
            if targets is None and not clause[: word.start()].strip():  # "normalised velocities"
                targets = _spoken_of(entries, re.split(r":| by | with | using ", clause)[0])
            for entry in everything if targets is None else targets:
                entry.normalised = entry.normalised or comment
        elif not re.search(r"(?<![\w^-])\d", clause) and any(_units_in(clause)):
            targets = _spoken_of(entries, clause)
            lone = re.fullmatch(r"\W*(?:in )?\S+(?:(?:,| and) \S+)*", clause)
            if targets is None:
                targets = everything if lone or _EVERYTHING.search(clause) else []
            for entry in targets:
                if entry.meaning.is_bare:
                    _give_unit(file, comment, entry, clause)


def _heading_at(entries: Sequence[Entry], match: re.Match[str]) -> str:
    """A name for the column that "column 3" or "the third column" speaks of."""
    columns = [entry for entry in entries if entry.index >= 0]
    if match[2] == "last":
        index = max((entry.index for entry in columns), default=0)
    else:
        index = int(match[1]) - 1 if match[1] else _ORDINALS.index(match[2])
    entry = next((entry for entry in columns if entry.index == index), None)
    if entry is None or " " not in entry.text:
        return tidy(entry.text) if entry else "another"
    return entry.heading.quantity.lower() if entry.heading else "another"


def _follow(file: File, comment: Comment, entries: Sequence[Entry]) -> None:
    text = _PLACED.sub(lambda match: _heading_at(entries, match), _sentence(comment))
    for name, unit in _LABELLED.findall(text):
        for entry in used(_called(entries, name)):
            if entry.meaning.is_bare and not re.search(r"[=:] ?-?\d", text):
                _give_unit(file, comment, entry, f"[{unit}]")
    statements = [
        (match, subjects)
        for match in _STATEMENT.finditer(text)
        if (subjects := re.split(r", and |, ?| and ", match[1]))
        and any(_called(entries, word) or parse_heading(word) for word in subjects)
    ]
    starts = [match.start() for match, _ in statements] + [len(text)]
    _follow_prose(file, comment, entries, text[: starts[0]])
    for (match, subjects), end in zip(statements, starts[1:], strict=True):
        definition, _, after = text[match.end() : end].partition("; ")
        for entry in used([entry for word in subjects for entry in _called(entries, word)]):
            if entry.heading and entry.heading.role != "flag":
                _define(file, comment, entry, definition)
        if _spoken_of([], after) is not None:
            _follow_prose(file, comment, entries, after)


def _follow_second_header(file: File, comment: Comment, entries: Sequence[Entry]) -> bool:
    """A comment may repeat the headings more fully: `y/h U/Ub` above `y U`."""
    columns = [entry for entry in entries if entry.index >= 0]
    words = re.findall(r"[^\s,;]+", _sentence(comment))
    if len(words) != len(columns):
        return False
    pairs = [(e, told) for e, w in zip(columns, words, strict=True) if (told := parse_heading(w))]
    pairs = [(entry, told) for entry, told in pairs if entry.heading]
    if len(pairs) < 2 or any(entry.meaning.quantity != told.quantity for entry, told in pairs):
        return False
    for entry, told in pairs:
        _amend(file, comment, entry, told)
    return True


def follow_comments(file: File, comments: Sequence[Comment], entries: Sequence[Entry]) -> None:
    for comment in comments:
        if not _follow_second_header(file, comment, entries):
            _follow(file, comment, entries)
        if _CAUTION.search(comment.text[:1000].lower()):
            file.note(f"mind the comment {comment}.")


def declared_missing(comments: Sequence[Comment]) -> list[float]:
    """The numbers that comments give as the mark of an empty cell."""
    matches = (_MISSING.search(_sentence(comment)) for comment in comments)
    return [float(match[1] or match[2]) for match in matches if match]
