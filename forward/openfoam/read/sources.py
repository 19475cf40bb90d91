"""Momentum sources. One entry of the table says how a source is read and written back.

A source is applied through the field of `Flow` that it sets.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.dictionary import Dictionary
from eddylearn.forward.rans.flow import Flow

Triple = tuple[float, float, float]
Vector = Float[np.ndarray, "3"]
FORCE = "drive"  # the name of the written source that holds the mean velocity


class Source(NamedTuple):
    """One kind of source.

    Attributes:
        types: OpenFOAM's names for it. The first is the one written.
        sets: the field of `Flow`.
        adds: whether several of them add up; otherwise only one is allowed.
        name: of the entry that is written.
        write: that entry's own keys.
    """

    types: tuple[str, ...]
    sets: str
    adds: bool
    remark: str
    read: Callable[[Dictionary, PolyMesh], Vector]
    name: str
    write: Callable[[Triple], dict[str, object]]


def _require_velocity(entry: Dictionary) -> None:
    for key in ("fields", "fieldNames", "U"):
        if key in entry and entry.words(key) != ["U"]:
            raise entry.error(key, "U", " ".join(entry.words(key)), "apply the source to U alone")


def _mean_velocity(entry: Dictionary, mesh: PolyMesh) -> Vector:
    _require_velocity(entry)
    entry.ignore("relaxation", "gradPini", "gradP0", "flowDir")  # they only steer the iteration
    if not (velocity := entry.array("Ubar", (3,))).any():
        raise entry.error("Ubar", "a velocity other than zero", "zero")
    return velocity


def _explicit_and_implicit(rates: Dictionary) -> tuple[Vector, float]:
    if isinstance(rates.find("U"), Dictionary):
        parts = rates.section("U")
        found = parts.array("explicit", (3,)), parts.number("implicit", 0.0)
        for key in parts.unused():
            raise parts.error(key, "explicit or implicit", key)
        return found
    match rates.items("U"):
        case [
            [[float() | int(), float() | int(), float() | int()] as force, float() | int() as drag]
        ]:
            if np.isfinite(explicit := np.array(force, float)).all():
                return explicit, float(drag)
    raise rates.error("U", "((x y z) coefficient)", rates.entry("U").text.decode("latin-1"))


def _constant_force(entry: Dictionary, mesh: PolyMesh) -> Vector:
    rates = entry.section("sources" if "sources" in entry else "injectionRateSuSp")
    for key in (key for key in rates if key != "U"):
        raise rates.error(key, "a source for U alone", key, "remove it")
    force, drag = _explicit_and_implicit(rates)
    if drag:
        raise rates.error("U", "a constant force", f"an implicit part of {drag:g}", "set it to 0")
    if (mode := entry.word("volumeMode")) not in ("specific", "absolute"):
        raise entry.error("volumeMode", "specific or absolute", mode)
    return force / mesh.volumes.sum() if mode == "absolute" else force


_TABLE = (
    Source(
        types=("meanVelocityForce", "pressureGradientExplicitSource"),
        sets="mean_velocity",
        adds=False,
        remark="a uniform force that holds the volume-mean velocity",
        read=_mean_velocity,
        name=FORCE,
        write=lambda velocity: {"fields": ("U",), "Ubar": velocity},
    ),
    Source(
        types=("vectorSemiImplicitSource", "semiImplicitSource"),
        sets="body_force",
        adds=True,
        remark="a constant, uniform force on U, with no implicit part",
        read=_constant_force,
        name="bodyForce",
        write=lambda force: {"volumeMode": "specific", "injectionRateSuSp": {"U": (force, 0)}},
    ),
)
SOURCES = {name: source for source in _TABLE for name in source.types}


def read_source(entry: Dictionary, mesh: PolyMesh, drive: dict[str, Triple]) -> None:
    """Add one active source, with its coefficients merged in, to `drive`: arguments of `Flow`."""
    kind = entry.word("type")
    if kind not in SOURCES:
        raise entry.error("type", "one of " + ", ".join(SOURCES), kind, "remove the source")
    source = SOURCES[kind]
    for key in ("selectionMode", "select", "cellZone"):
        if entry.word(key, "all") != "all":
            raise entry.error(key, "all", entry.word(key), "drive the whole domain")
    if source.sets in drive and not source.adds:
        raise entry.error("type", f"at most one {kind}", "a second", "remove one of them")
    x, y, z = (source.read(entry, mesh) + drive.get(source.sets, 0.0)).tolist()
    drive[source.sets] = (x, y, z)


def source_entries(flow: Flow) -> dict[str, dict[str, object]]:
    """The flow's sources, as the entries of fvOptions."""
    return {
        source.name: {
            "type": source.types[0],
            "selectionMode": "all",
            **source.write(tuple(map(float, value))),  # type: ignore[arg-type]
        }
        for source in _TABLE
        if (value := getattr(flow, source.sets))
    }
