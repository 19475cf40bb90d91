"""The velocity of flowRateInletVelocity, with its ways of giving the rate and the profile."""

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.openfoam.read.entries import Dictionary
from eddylearn.forward.openfoam.read.units import FLOW_RATE, VELOCITY

_RATES = ("meanVelocity", "volumetricFlowRate", "massFlowRate", "flowRate")


def _rate(entry: Dictionary, area: float) -> float:
    """The volume that enters in unit time."""
    key = next((key for key in _RATES if key in entry), "volumetricFlowRate")
    if key == "meanVelocity":
        return area * entry.number(key, dimensions=VELOCITY)
    if key != "massFlowRate" or entry.word("rho", "rho") == "none":
        entry.ignore("rho", "rhoInlet")
        return entry.number(key, dimensions=FLOW_RATE)
    if (density := entry.number("rhoInlet")) <= 0:
        raise entry.error("rhoInlet", "a positive density", density)
    return entry.number(key) / density


def _wall_distance(mesh: PolyMesh, patch: Patch) -> Float[np.ndarray, " faces"] | None:
    """From each face to the nearest midpoint of an edge that the patch shares with a wall."""

    def edges(of: Patch) -> set[tuple[int, int]]:
        span = slice(mesh.face_offsets[of.start], mesh.face_offsets[of.start + of.size])
        ends = np.sort([mesh.face_points[span], mesh.next_face_points[span]], axis=0)
        return set(zip(*ends.tolist(), strict=True))

    walls = [edges(other) for other in mesh.patches if other.kind == "wall" and other != patch]
    if not (shared := sorted(edges(patch) & set().union(*walls))):
        return None
    middles = mesh.points[shared].mean(axis=1)
    centres = mesh.face_centres[patch.faces]
    return np.array([np.linalg.norm(middles - centre, axis=1).min() for centre in centres])


def _profile(entry: Dictionary, mesh: PolyMesh, patch: Patch) -> Float[np.ndarray, " faces"]:
    """The Foundation's shapes, as functions of the wall distance over its largest value."""
    if "profile" not in entry or not patch.size:
        return np.ones(patch.size)
    nested = isinstance(entry.find("profile"), Dictionary)
    options = entry.section("profile") if nested else entry
    shape = options.word("type" if nested else "profile")
    distance = _wall_distance(mesh, patch)
    if shape not in ("turbulentBL", "laminarBL") or distance is None:
        expected = "turbulentBL or laminarBL, on a patch that meets a wall"
        raise entry.error("profile", expected, shape, "give the profile as fixedValue")
    height = distance / distance.max()
    laminar = shape == "laminarBL"
    weights = height * (2 - height) if laminar else height ** options.number("exponent", 1 / 7)
    for key in options.unused() if nested else ():
        raise options.error(key, f"no such option of {shape}", key)
    return np.asarray(weights)


def flow_rate_inlet(
    entry: Dictionary, mesh: PolyMesh, patch: Patch
) -> Float[np.ndarray, "faces 3"]:
    entry.ignore("value")
    if entry.switch("extrapolateProfile", False):
        raise entry.error("extrapolateProfile", "off", "on", "give the profile as fixedValue")
    outward = mesh.face_areas[patch.faces]
    areas = np.linalg.norm(outward, axis=1)
    weights = _profile(entry, mesh, patch)
    speeds = _rate(entry, areas.sum()) * weights / (weights @ areas)
    return np.asarray(-(speeds / areas)[:, None] * outward)
