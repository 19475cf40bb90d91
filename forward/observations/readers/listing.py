"""YAML files that list sources of observations, read as people type them."""

import os
import re
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers.text import read_bytes, read_lines

KINDS = ("file", "field", "force", "function")
MAX_SOURCES = 10_000
_MAX_BYTES = 10**6
_MAX_NODES = 200_000  # after aliases are written out
_MAX_DEPTH = 8  # of files and lists within each other
_DATA = re.compile(r"^\$(?:EDDYLEARN_DATA|\{EDDYLEARN_DATA\})")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?$")
_TEXT_KEYS = (*KINDS, "zone", "columns", "patches", "decimal")
_SCALARS = {  # YAML 1.1 takes 1e-3 for text, 010 for 8, 1:30 for 90, and a zone `off` for false
    "null": r"(?:~|null|Null|NULL|None|)$",
    "bool": r"(?i:true|false)$",
    "int": r"[-+]?[0-9]{1,18}$",
    "float": _NUMBER.pattern,
    "merge": r"<<$",
}


class Source(NamedTuple):
    """One of `KINDS`, its settings with that kind among them, and the folder of its paths."""

    kind: str
    settings: dict[str, Any]
    folder: Path


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"{key.value} is given twice; each source starts with a dash"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _tag, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(_pattern), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def _require_small(node: yaml.Node) -> None:
    """Aliases can make a few lines stand for billions of values, or for themselves."""
    pending = [node]
    for _ in range(_MAX_NODES):
        if not pending:
            return
        node = pending.pop()
        if isinstance(node, yaml.SequenceNode):
            pending += node.value
        elif isinstance(node, yaml.MappingNode):
            pending += [part for pair in node.value for part in pair]
        if len(pending) > _MAX_NODES:
            break
    raise ValueError(f"more than {_MAX_NODES} values, once its aliases are written out")


def _load(path: Path) -> list[Any]:
    if len(read_bytes(path, _MAX_BYTES + 1)) > _MAX_BYTES:
        raise InputError(f"{path} is too large.", "at most 1 MB of YAML", "more", "split it")
    lines = ["" if line.startswith("```") else line for line in read_lines(path)]
    documents = []
    try:
        loader = _Loader("\n".join(line.expandtabs(2).rstrip() for line in lines))
        while loader.check_node() and (node := loader.get_node()):
            _require_small(node)
            documents.append(loader.construct_document(node))
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
        found = f"{lines[line].strip()[:120]!r}: {error.problem}"
        remedy = "align a source's keys, start a title with #, and quote text that has : or \\ in '"
        raise InputError(
            f"{path}, line {line + 1}, cannot be read.", "YAML", found, remedy
        ) from error
    except (
        yaml.YAMLError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{path} cannot be read.", "YAML", str(error)[:200], "correct it"
        ) from error
    return documents


def _typed(key: str, value: Any) -> Any:
    """Numbers in quotes are numbers, and yes and no are switches."""
    if key in _TEXT_KEYS:
        return value
    if isinstance(value, list | tuple):
        return [_typed(key, item) for item in value]
    if isinstance(value, Mapping):
        return {name: _typed(key, item) for name, item in value.items()}
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    if re.fullmatch(r"[-+]?\d+,\d+(?:e[-+]?\d+)?", word):
        raise InputError(f"{key} is not valid.", "a number", repr(value), "use a decimal point")
    if _NUMBER.match(word):
        return int(word) if re.fullmatch(r"[0-9]{1,18}", word) else float(word)
    return {"yes": True, "on": True, "no": False, "off": False}.get(word, value)


def typed_settings(given: Mapping[Any, Any]) -> dict[str, Any]:
    """With keys in any letter case, and without those that have no value."""
    settings: dict[str, Any] = {}
    for name, value in given.items():
        key = re.sub(r"[- ]+", "_", str(name).strip().lower())
        if key in settings:
            raise InputError(f"{key} is given twice.", "one value", "two", "remove one")
        if value is not None:
            settings[key] = _typed(key, value)
    return settings


def locate_file(folder: Path, name: object) -> Path:
    """A path may start with ~ or $EDDYLEARN_DATA, and have Windows' backslashes."""
    text = _DATA.sub(lambda match: os.environ.get("EDDYLEARN_DATA", match[0]), str(name))
    if "\0" in text:
        raise InputError("A path is not valid.", "a file's name", repr(text), "correct it")
    path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path's raises for an unknown user)
    if "\\" in text and not os.path.exists(path):  # noqa: PTH110 (Path's raises for a long name)
        return folder / text.replace("\\", "/")
    return path


def is_listing(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _flattened(source: Any, folder: Path, depth: int) -> Iterator[Source]:
    if depth > _MAX_DEPTH:
        found = "files or lists that hold themselves"
        raise InputError("The observations never end.", "a list of sources", found, "correct it")
    if isinstance(source, list | tuple):
        for part in source:
            yield from () if part is None else _flattened(part, folder, depth + 1)
    elif isinstance(source, str | Path) and is_listing(path := locate_file(folder, source)):
        sources = _flattened(_load(path), path.parent, depth + 1)
        if (first := next(sources, None)) is None:
            expected = "sources, such as `- file: piv.csv`"
            raise InputError(f"{path} lists no observations.", expected, "none", "add some")
        yield first
        yield from sources
    else:
        settings = typed_settings(source) if isinstance(source, Mapping) else {}
        if isinstance(source, str | Path):
            settings = {"file": source}
        kinds = [kind for kind in KINDS if kind in settings]
        if len(kinds) != 1:
            expected = "a path, or a mapping with one of " + ", ".join(KINDS)
            remedy = "correct it; a key is followed by a colon and a space"
            raise InputError(
                "An observation is not understood.", expected, repr(source)[:200], remedy
            )
        yield Source(kinds[0], settings, folder)


def list_sources(source: Any, folder: Path) -> list[Source]:
    """A path, a mapping that describes one source, or a list of either. Runs nothing."""
    sources = []
    for part in _flattened(source, folder, 0):
        sources.append(_as_field(part))
        if len(sources) > MAX_SOURCES:
            expected = f"at most {MAX_SOURCES} sources"
            raise InputError("There are too many observations.", expected, "more", "join some")
    return sources


def _as_field(source: Source) -> Source:
    """A path alone may be that of an OpenFOAM field, gzipped or not."""
    if list(source.settings) != ["file"]:
        return source
    path = locate_file(source.folder, source.settings["file"])
    if path.suffix:
        return source
    is_field = b"FoamFile" in _start(path) or (not _start(path) and _start(Path(f"{path}.gz")))
    return Source("field", {"field": str(path.absolute())}, source.folder) if is_field else source


def _start(path: Path) -> bytes:
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as stream:
            return stream.read(4096)
    except OSError:  # the table's reader says why
        return b""
