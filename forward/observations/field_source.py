"""An OpenFOAM field's cell values as observations of a case."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eddylearn.forward.errors import (
    InputError,
    require_choice,
    require_integer,
)
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.context import Context, as_vector
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.observables import Observable, Sum
from eddylearn.forward.observations.operators.probes import QUANTITIES, in_cells
from eddylearn.forward.observations.readers.options import as_list
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.read.files import locate

_FIELD_KINDS = {"volVectorField": "U", "volSymmTensorField": "tau"}
_WIDTHS = {"U": (3,), "tau": (6,)}


def from_field(
    context: Context,
    folder: Path,
    field: str,
    quantities: Sequence[str] | None = None,
    cells: int | None = None,
    profile: Mapping[str, Any] | None = None,
    uncertainty: float | None = None,
) -> list[Series]:
    """All cells, `cells` of them at random, or those along a `profile` (from, to, points)."""
    quantities = as_list(quantities)
    path = context.case / str(field) if locate(context.case / str(field)) else folder / str(field)
    file = read_dictionary(path, context.case)
    mesh = context.prober.mesh
    kind = _FIELD_KINDS.get(file.section("FoamFile").word("class")) or path.name.split("_")[0][:1]
    offered = [
        name for name, part in QUANTITIES.items() if part.field == kind and context.solved(name)
    ]
    if kind not in _WIDTHS and quantities:
        offered = ["p", "k"]
    if not offered:
        raise InputError(
            f"What {path} holds is not known.", "quantities: [p] or [k]", "none", "say which"
        )
    data = file.array("internalField", (mesh.n_cells, *_WIDTHS.get(kind, ()))).reshape(
        mesh.n_cells, -1
    )
    chosen = np.arange(mesh.n_cells)
    if profile is not None:
        if not isinstance(profile, Mapping) or set(profile) - {"from", "to", "points"}:
            expected = "{from: [x, y, z], to: [x, y, z], points: 50}"
            raise InputError("profile is not valid.", expected, repr(profile)[:200], "correct it")
        ends = [as_vector(f"profile.{end}", profile.get(end), 3) for end in ("from", "to")]
        require_integer("profile.points", count := profile.get("points", 50), 2, 10**6)
        sites = context.prober.at_points(np.linspace(ends[0], ends[1], count))
        context.report_outside(path, "the profile", np.arange(1, count + 1), sites.found)
        chosen = np.unique(sites.nodes[sites.found, 0])
    if cells is not None:
        require_integer("cells", cells, 1, len(chosen))
        chosen = np.sort(np.random.default_rng(0).choice(chosen, cells, replace=False))
    for name in quantities or ():
        require_choice(f"A quantity of {path}", name, offered)
    values = {name: data[chosen, QUANTITIES[name].column] for name in quantities or offered}
    points = mesh.centres[chosen]
    series = []
    for name, measured in values.items():
        observable: Observable = in_cells(chosen).observe(name)
        if name == "p" and context.system.pressure_pin.any():  # the level is arbitrary
            observable = Sum((observable, in_cells(0 * chosen + chosen[0]).observe("p", -1.0)))
            measured = measured - measured[0]
        deviations = np.full(len(chosen), context.deviation(name, values, uncertainty))
        noise = Noise.correlated(deviations, points, context.correlation_length)
        series.append(Series(name, observable, measured, noise, points))
    return series
