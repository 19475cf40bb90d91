"""The manual's table of what is read, from the tables that the reader itself uses."""

import dataclasses
import sys
from collections.abc import Iterable, Iterator, Mapping

from eddylearn.forward.openfoam.read import constant_files, schemes
from eddylearn.forward.openfoam.read.conditions import supported_types
from eddylearn.forward.openfoam.read.mesh import PATCH_KINDS
from eddylearn.forward.openfoam.read.option_files import NOT_APPLIED
from eddylearn.forward.openfoam.read.origin import APPLICATIONS
from eddylearn.forward.openfoam.read.sources import SOURCES
from eddylearn.forward.rans.transport import LAMINAR, TRANSPORT_MODELS

Row = tuple[str, Iterable[str], str]


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _grouped(part: str, remarks: Mapping[str, str]) -> Iterator[Row]:
    for remark in dict.fromkeys(remarks.values()):
        yield part, [name for name in remarks if remarks[name] == remark], remark


def _models() -> Iterator[Row]:
    yield "model", [LAMINAR], "no closure can act on it"
    for name, model in TRANSPORT_MODELS.items():
        remark = "with " + _code(field.name for field in dataclasses.fields(model))
        refused = f"; not {_code(model.fixed_options)}" if model.fixed_options else ""
        yield "model", [name], remark + refused


def _conditions() -> Iterator[Row]:
    turbulence = list(dict.fromkeys(n for model in TRANSPORT_MODELS.values() for n in model.names))
    fields = ["U", "p", *turbulence, "nut"]
    takers: dict[tuple[str, str], list[str]] = {}
    for field in fields:
        for name, remark in supported_types(field).items():
            takers.setdefault((name, remark), []).append(field)
    groups = sorted(
        {tuple(group) for group in takers.values()},
        key=lambda group: (-len(group), [fields.index(field) for field in group]),
    )
    for group in groups:
        remarks = {name: remark for (name, remark), of in takers.items() if tuple(of) == group}
        yield from _grouped("any field" if list(group) == fields else ", ".join(group), remarks)


def _rows() -> Iterator[Row]:
    yield from _grouped("solver", APPLICATIONS)
    yield "patch", PATCH_KINDS, "a cyclic pair must be a translation"
    yield from _models()
    yield from _conditions()
    yield from _grouped("source", {name: source.remark for name, source in SOURCES.items()})
    yield "source", NOT_APPLIED, "noted, and not applied"
    yield "convection", schemes.EXACT, ""
    yield from _grouped("convection", {name: f"as `{to}`" for name, to in schemes.NEAR.items()})
    for section, scheme in schemes.FIXED_CHOICES.items():
        yield section, [scheme], "replaces any other, with a note"
    yield "constant/", constant_files.READ, "read"
    yield "constant/", constant_files.HARMLESS, "no effect on the flow"
    refused = {name: f"refused: {physics.adds}" for name, physics in constant_files.REFUSED.items()}
    yield from _grouped("constant/", refused)


def support_table() -> str:
    """In Markdown."""
    rows = [f"| {part} | {_code(names)} | {remark} |" for part, names, remark in _rows()]
    return "\n".join(["| part | OpenFOAM's names | remarks |", "| --- | --- | --- |", *rows])


if __name__ == "__main__":
    sys.stdout.write(support_table() + "\n")
