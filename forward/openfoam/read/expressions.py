"""The arithmetic of `#calc` and `#eval`, worked out here: nothing is compiled or executed.

`#calc` is C++, in which one whole number divided by another is truncated. `#eval` has only reals.
"""

import functools
import math
import operator
import re
from collections.abc import Callable

Vector = tuple[float, float, float]
Value = int | float | Vector
Lookup = Callable[[str], Value]

MAX_LENGTH = 4000
MAX_DEPTH = 40
_LARGEST_WHOLE = 2**63
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
    r"|(?P<variable>\$(?:<\w+>)?(?:\{[^{}]*\}|\[[^\[\]]*\]|[:!.]*[A-Za-z_]\w*(?:\.\w+\b(?!\())*))"
    r"|(?P<name>(?:::)?[A-Za-z_]\w*(?:::\w+)*)"
    r"|(?P<sign>\.[xyz]\(\)|&&|\|\||[<>=!]=|[-+*/%<>!?:(),&^]))",
    re.ASCII,
)
_RANKS = {
    sign: rank
    for rank, signs in enumerate(("||", "&&", "^", "&", "== !=", "< <= > >=", "+ -", "* / %"), 1)
    for sign in signs.split()
}
_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}
_CONSTANTS = {
    "pi": math.pi,
    "M_PI": math.pi,
    "twoPi": math.tau,
    "piByTwo": math.pi / 2,
    "e": math.e,
    "M_E": math.e,
    "true": 1,
    "false": 0,
}
_FROM_MATH = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp log log10 erf"
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: getattr(math, name) for name in f"{_FROM_MATH} sqrt cbrt hypot pow fabs".split()},
    **{f"pow{n}": functools.partial(lambda n, x: math.pow(x, n), n) for n in (3, 4, 5, 6)},
    "pow025": lambda x: math.pow(x, 0.25),
    "sqr": lambda x: x * x,
    "abs": abs,
    "mag": abs,
    "magSqr": lambda x: x * x,
    "min": min,
    "max": max,
    "floor": lambda x: float(math.floor(x)),
    "ceil": lambda x: float(math.ceil(x)),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "sign": lambda x: 1 if x >= 0 else -1,
    "pos": lambda x: int(x > 0),
    "pos0": lambda x: int(x >= 0),
    "neg": lambda x: int(x < 0),
    "neg0": lambda x: int(x <= 0),
    "degToRad": lambda x=1.0: math.radians(x),
    "radToDeg": lambda x=1.0: math.degrees(x),
    "pi": lambda: math.pi,
    "scalar": float,
    "double": float,
    "label": int,
    "int": int,
    "vector": lambda x, y, z: (float(x), float(y), float(z)),
}


class ExpressionError(ValueError):
    """Why an expression has no value."""


def _tokens(text: str) -> list[tuple[str, str]]:
    tokens = []
    at = 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None or match.lastgroup is None:
            raise ExpressionError(f"{text[at:].strip()[:20]!r} is not arithmetic")
        tokens.append((match.lastgroup, match[match.lastgroup]))
        at = match.end()
    return [*tokens, ("end", "the end")]


def _with_vectors(sign: str, left: Value, right: Value) -> Value:
    if isinstance(left, tuple) and isinstance(right, tuple):
        a, b, c = left
        x, y, z = right
        results: dict[str, Value] = {
            "+": (a + x, b + y, c + z),
            "-": (a - x, b - y, c - z),
            "&": a * x + b * y + c * z,
            "^": (b * z - c * y, c * x - a * z, a * y - b * x),
        }
        if sign in results:
            return results[sign]
    elif isinstance(left, tuple) and not isinstance(right, tuple) and sign in ("*", "/"):
        x, y, z = (_OPERATIONS[sign](component, right) for component in left)
        return (x, y, z)
    elif sign == "*":
        return _with_vectors(sign, right, left)
    raise ExpressionError(f"{sign} does not apply to these vectors")


def _combine(sign: str, left: Value, right: Value) -> Value:
    if isinstance(left, tuple) or isinstance(right, tuple):
        return _with_vectors(sign, left, right)
    if sign not in _OPERATIONS:
        raise ExpressionError(f"{sign} needs two vectors; a power is pow(a, b)")
    result = _OPERATIONS[sign](left, right)
    whole = isinstance(left, int) and isinstance(right, int)
    return int(result) if whole or isinstance(result, bool) else result


def _call(name: str, arguments: list[Value]) -> Value:
    if name not in FUNCTIONS:
        raise ExpressionError(f"{name} is not a known function")
    if name in ("mag", "magSqr") and len(arguments) == 1 and isinstance(arguments[0], tuple):
        arguments = [math.hypot(*arguments[0])]
    if any(isinstance(argument, tuple) for argument in arguments):
        raise ExpressionError(f"{name} does not take a vector")
    try:
        return FUNCTIONS[name](*arguments)
    except TypeError:
        raise ExpressionError(f"{name} does not take {len(arguments)} arguments") from None


class _Evaluator:
    """Precedence climbing. A branch that is not taken is parsed, but cannot fail to compute."""

    def __init__(self, text: str, lookup: Lookup, whole_numbers: bool) -> None:
        self._tokens = _tokens(text)[::-1]
        self._lookup = lookup
        self._whole_numbers = whole_numbers
        self._idle = False

    def all(self) -> Value:
        value = self._choice(0)
        self._expect("the end")
        return value

    def _take(self, sign: str) -> bool:
        if found := self._tokens[-1][1] == sign:
            self._tokens.pop()
        return found

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise ExpressionError(f"{self._tokens[-1][1]} stands where {sign} should")

    def _compute(self, function: Callable[..., Value], *arguments: object) -> Value:
        if self._idle:
            return 0
        try:
            value = function(*arguments)
        except ExpressionError:
            raise
        except (ArithmeticError, ValueError):
            raise ExpressionError("its value is undefined or too large") from None
        if isinstance(value, int) and abs(value) >= _LARGEST_WHOLE:
            raise ExpressionError("a whole number is too large")
        return float(value) if isinstance(value, int) and not self._whole_numbers else value

    def _branch(self, depth: int, taken: bool) -> Value:
        was_idle = self._idle
        self._idle = was_idle or not taken
        value = self._choice(depth + 1)
        self._idle = was_idle
        return value

    def _choice(self, depth: int) -> Value:
        condition = self._binary(1, depth)
        if not self._take("?"):
            return condition
        first = self._branch(depth, bool(condition))
        self._expect(":")
        second = self._branch(depth, not condition)
        return first if condition else second

    def _binary(self, rank: int, depth: int) -> Value:
        left = self._operand(depth)
        while _RANKS.get(sign := self._tokens[-1][1], 0) >= rank:
            self._tokens.pop()
            left = self._compute(_combine, sign, left, self._binary(_RANKS[sign] + 1, depth + 1))
        return left

    def _operand(self, depth: int) -> Value:
        if depth > MAX_DEPTH:
            raise ExpressionError(f"it is nested more than {MAX_DEPTH} deep")
        for sign, operation, number in (("-", "*", -1), ("+", "*", 1), ("!", "==", 0)):
            if self._take(sign):
                return self._compute(_combine, operation, number, self._operand(depth + 1))
        value = self._atom(depth)
        for axis, component in enumerate((".x()", ".y()", ".z()")):
            if self._take(component):
                if not isinstance(value, tuple) and not self._idle:
                    raise ExpressionError(f"{component} needs a vector")
                return self._compute(operator.getitem, value, axis)
        return value

    def _atom(self, depth: int) -> Value:
        if self._take("("):
            value = self._choice(depth + 1)
            self._expect(")")
            return value
        kind, text = self._tokens[-1]
        if kind in ("sign", "end"):
            raise ExpressionError(f"{text} stands where a number should")
        self._tokens.pop()
        if kind == "number":
            return self._compute(int if text.isdigit() and self._whole_numbers else float, text)
        if kind == "variable":
            name = re.sub(r"^\$(<\w+>)?[{\[]?(\(\w+\))?\s*|[}\]]$", "", text)
            return self._compute(self._lookup, f"${name}")
        name = text.rpartition("::")[2]
        if not self._take("("):
            if name not in _CONSTANTS:
                raise ExpressionError(f"{name} is not a known constant")
            return _CONSTANTS[name]
        arguments: list[Value] = []
        while not self._take(")"):
            if arguments:
                self._expect(",")
            arguments.append(self._choice(depth + 1))
        return self._compute(_call, name, arguments)


def evaluate(text: str, lookup: Lookup, *, whole_numbers: bool) -> Value:
    """The value of `text`. `lookup` gives that of a `$variable`, or raises ExpressionError."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"it is longer than {MAX_LENGTH} characters")
    value = _Evaluator(text.strip(), lookup, whole_numbers).all()
    if not all(map(math.isfinite, value if isinstance(value, tuple) else (value,))):
        raise ExpressionError("its value is undefined or too large")
    return value
