"""How a setting is declared: its type, default, range and help, all in one dataclass field.

    @option("case", "duct")
    @dataclass(frozen=True, kw_only=True)
    class DuctSettings(Options):
        cells: int = setting(50, "cells along a side", at_least=4)

Hydra's defaults, `--help`, the reference page and every check are made from such classes. Their
modules import nothing heavy, so that the command line can refuse a mistake at once.
"""

import dataclasses
import importlib
import math
import pkgutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from eddylearn.forward.errors import InputError, require_choice, require_integer, require_number

REQUIRED: Any = dataclasses.MISSING
CASES = ("duct", "hill", "openfoam")


@dataclasses.dataclass(frozen=True)
class Setting:
    """One field of a schema. The bounds of a list hold for each of its items."""

    help: str
    above: float | None = None
    at_least: float | None = None
    at_most: float = math.inf
    length: int | None = None
    kind: Any = Any
    default: Any = dataclasses.field(default_factory=lambda: REQUIRED)

    @property
    def optional(self) -> bool:
        return NoneType in _alternatives(self.kind)

    @property
    def plain_kind(self) -> Any:
        """Without `| None`. A union of several types is left to the code that reads it."""
        kinds = [kind for kind in _alternatives(self.kind) if kind is not NoneType]
        return kinds[0] if len(kinds) == 1 else Any

    @property
    def section(self) -> "type[Options] | None":
        """The schema of the settings beneath this one, if it has any."""
        kind = self.plain_kind
        return kind if isinstance(kind, type) and issubclass(kind, Options) else None

    def check(self, key: str, value: Any) -> None:
        if value is None and self.optional:
            return
        kind = self.plain_kind
        if kind is bool:
            require_choice(key, value, (False, True))
        elif get_origin(kind) is Literal:
            require_choice(key, value, get_args(kind))
        elif kind is int:
            require_integer(key, value, int(self.at_least or 0), self.at_most)
        elif kind is float:
            low = self.above if self.at_least is None else self.at_least
            inclusive = self.at_least is not None
            low = -math.inf if low is None else low
            require_number(key, value, low, self.at_most, inclusive=inclusive)
        elif not self._has_form(value):
            raise InputError(f"{key} is not valid.", self.allowed, repr(value), f"change {key}")
        elif get_origin(kind) is Sequence:
            for item in value:
                self._item.check(key, item)
        elif self.section and isinstance(value, Mapping):
            self.section.check(value, key)

    def _has_form(self, value: object) -> bool:
        kind = self.plain_kind
        if get_origin(kind) is Sequence:
            if not isinstance(value, list | tuple):
                return False
            may_be_empty = self.default in ((), None)
            return len(value) == self.length if self.length else bool(value) or may_be_empty
        if get_origin(kind) is Mapping or self.section:
            return isinstance(value, Mapping | Options)
        return kind is not str or isinstance(value, str)

    @property
    def _item(self) -> "Setting":
        return dataclasses.replace(self, kind=get_args(self.plain_kind)[0], length=None)

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        kind = self.plain_kind
        if get_origin(kind) is Literal:
            text = " | ".join(map(str, get_args(kind)))
        elif get_origin(kind) is Sequence:
            text = f"a list of {self.length or 'items'}, each {self._item.allowed or 'a value'}"
        elif kind in (int, float):
            at_least = self.at_least or 0 if kind is int else self.at_least
            bounds = {">": self.above, ">=": at_least, "<=": self.at_most}
            limits = [f"{sign} {x:.10g}" for sign, x in bounds.items() if x not in (None, math.inf)]
            text = f"{'an integer' if kind is int else 'a number'} {' and '.join(limits)}".strip()
        elif get_origin(kind) is Mapping or self.section:
            text = "a mapping"
        else:
            text = {bool: "true | false", str: "text"}.get(kind, "")
        return f"{text} | null" if text and self.optional else text


def _alternatives(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def setting(
    default: Any,
    help: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float = math.inf,
    length: int | None = None,
) -> Any:
    """A dataclass field; `default` may be REQUIRED. An integer is at least 0 unless it says."""
    metadata = {"setting": Setting(help, above, at_least, at_most, length, default=default)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=lambda: dict(default), metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True)
class Options:
    """The base of a schema. An instance has been checked.

    The annotations that are understood are bool, int, float, str, Literal, Sequence, Mapping,
    another schema, and any of them `| None`. Values of other types are not checked.
    """

    group: ClassVar[str] = ""

    def __post_init__(self) -> None:
        self.check(vars(self))

    @classmethod
    def settings(cls) -> dict[str, Setting]:
        return _settings(cls)  # type: ignore[arg-type]  # a class is hashable

    @classmethod
    def check(cls, values: Mapping[str, Any], prefix: str | None = None) -> None:
        """Check those of `values` that are settings of this schema."""
        prefix = cls.group if prefix is None else prefix
        for name, declared in cls.settings().items():
            if name in values:
                declared.check(f"{prefix}.{name}".lstrip("."), values[name])


@cache
def _settings(schema: type[Options]) -> dict[str, Setting]:
    found: dict[str, Setting] = {}
    for base in reversed(schema.__mro__):
        own = [
            field
            for field in vars(base).get("__dataclass_fields__", {}).values()
            if "setting" in field.metadata and field.name in base.__annotations__
        ]
        kinds = get_type_hints(base) if own else {}
        for field in own:
            declared = field.metadata["setting"]
            found[field.name] = dataclasses.replace(declared, kind=kinds[field.name])
    return found


Schema = TypeVar("Schema", bound=type[Options])
_OPTIONS: dict[str, dict[str, type[Options]]] = {}


def option(group: str, name: str) -> Callable[[Schema], Schema]:
    """Offer a schema to `conf/GROUP/NAME.yaml`, as `/schema/GROUP/NAME`."""

    def register(schema: Schema) -> Schema:
        schema.group = group
        _OPTIONS.setdefault(group, {})[name] = schema
        return schema

    return register


@cache
def options_in(*packages: str) -> dict[str, dict[str, type[Options]]]:
    """group -> name -> schema, once every module of these packages has been imported."""
    for package in packages:
        for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
            importlib.import_module(f"{package}.{module.name}")
    return _OPTIONS


def _schemas_of(kind: str) -> Iterator[tuple[str, type[Options]]]:
    groups = options_in("eddylearn.forward.settings", "eddylearn.learners.settings")
    if kind in groups["case"]:
        yield "case", groups["case"][kind]
    group, _, below = kind.partition(".")
    for schema in groups.get(group, {}).values():
        if not below:
            yield kind, schema
        elif below in schema.settings() and (section := schema.settings()[below].section):
            yield kind, section


def check_options(kind: str, values: Mapping[str, Any]) -> None:
    """For code that takes settings as loose arguments. `kind` is a case's name, or a group."""
    for prefix, schema in _schemas_of(kind):
        schema.check(values, prefix)
