"""A case as it was understood, in a few lines that its author can compare with what was meant."""

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.openfoam.read.case import Survey
from eddylearn.forward.rans.equations.conditions import rule_for
from eddylearn.forward.rans.flow import Condition, Flow
from eddylearn.forward.rans.transport import LAMINAR


def _numbers(values: Float[np.ndarray, "*components"] | float | tuple[float, ...]) -> str:
    text = " ".join(f"{value + 0:.6g}" for value in np.ravel(values))
    return f"({text})" if np.ndim(values) else text


def _condition(field: str, condition: Condition) -> str:
    rule = rule_for(field, condition.kind)
    text = f"{field} {rule.types[0]}"
    if not rule.value_key:
        return text
    values = np.asarray(condition.value, float)
    rows = np.broadcast_to(values, (*values.shape[:-1], 3)) if field == "U" else values[..., None]
    rows = rows.reshape(-1, rows.shape[-1])
    if not len(rows):
        return text
    low = rows.min(axis=0).squeeze()
    high = rows.max(axis=0).squeeze()
    varies = np.abs(high - low).max() > 1e-9 * np.abs(rows).max()
    return f"{text} {_numbers(low)}" + (f" to {_numbers(high)}" if varies else "")


def _patch(patch: Patch, flow: Flow | None) -> str:
    conditions = flow.boundaries.get(patch.name, {}) if flow else {}
    listed = ", ".join(_condition(field, condition) for field, condition in conditions.items())
    return f"{patch.name} ({patch.kind}, {patch.size:,} faces)" + (f": {listed}" if listed else "")


def _mesh(mesh: PolyMesh) -> str:
    corners = f"{_numbers(mesh.points.min(axis=0))} to {_numbers(mesh.points.max(axis=0))}"
    return f"{mesh.n_cells:,} cells, from {corners}"


def _physics(flow: Flow, stored: str) -> list[tuple[str, str]]:
    changed = [f"{name} {value:g}" for name, value in flow.coefficients.items()]
    schemes = ", ".join(f"{field} {scheme.name}" for field, scheme in flow.schemes.items())
    rows = [
        ("model", ", ".join([flow.transport, *changed])),
        ("viscosity", _numbers(flow.viscosity)),
        ("convection", schemes),
    ]
    if flow.mean_velocity:
        rows.append(("drive", f"a force that holds the mean U at {_numbers(flow.mean_velocity)}"))
    if flow.body_force:
        rows.append(("drive", f"a constant force of {_numbers(flow.body_force)}"))
    rows.append(("start", f"the fields in {stored}" if flow.start else "a first guess of ours"))
    if flow.transport == LAMINAR:
        rows.append(("closures", "none can act on a laminar flow; predict with model=baseline"))
    return rows


def summary(survey: Survey) -> list[str]:
    """As much as the survey found."""
    rows = []
    if survey.origin:
        rows.append(("made for", f"{survey.origin.application}, of {survey.origin.label}"))
    if survey.flow and survey.stage:
        rows += _physics(survey.flow, survey.stage.stored.name)
    if survey.mesh:
        rows.append(("mesh", _mesh(survey.mesh)))
        if survey.stage:
            rows.append(("conditions", f"from {survey.stage.conditions.name}/"))
        rows += [("", _patch(patch, survey.flow)) for patch in survey.mesh.patches]
    return [f"{label:<12}{text}" for label, text in rows]
