"""A user's observations: tables, OpenFOAM fields, forces and Python functions, mixed freely."""

import pkgutil
import runpy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np
import yaml

from eddylearn.forward.errors import (
    InputError,
    construct,
    require_choice,
    require_integer,
    require_number,
)
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.columns import COORDINATES, Column
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.observables import Custom, Observable, Sum, WeightedSum
from eddylearn.forward.observations.probes import QUANTITIES, Prober, Sites, in_cells
from eddylearn.forward.observations.table import Table, TableOptions, problem_at, read_table
from eddylearn.forward.observations.text import read_lines
from eddylearn.forward.openfoam.dictionary import read_dictionary
from eddylearn.forward.openfoam.files import locate
from eddylearn.forward.rans.fields import Fields
from eddylearn.forward.rans.system import System

_IMPLAUSIBLE = 100.0  # times the flow's speed: a mask value such as -9999, or another unit
_FIELD_KINDS = {"volVectorField": "U", "volSymmTensorField": "tau"}
_WIDTHS = {"U": (3,), "tau": (6,)}


def _vector(name: str, value: Any, size: int | None = None) -> np.ndarray:
    try:
        vector = np.atleast_1d(np.asarray(value, float))
        if vector.ndim == 1 and np.isfinite(vector).all() and len(vector) == (size or len(vector)):
            return vector
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{name} is not valid.", f"{size or 'finite'} numbers", repr(value), "correct it"
    )


def _direction(value: Any) -> list[float]:
    direction = _vector("direction", value, 3)
    require_number("The length of direction", float(np.linalg.norm(direction)))
    return direction.tolist()


@dataclass
class Reader:
    """Turns each kind of source into series, and gathers notes on what it left out.

    Attributes:
        noise: the uncertainty where none is given, relative to the root mean square of the data.
    """

    case: Path
    prober: Prober
    system: System
    noise: float
    correlation_length: float
    notes: list[str]

    def read(self, source: Any, folder: Path) -> list[Series]:
        """A path, a mapping that describes one source, or a list of either."""
        if isinstance(source, str | Path):
            return self._read_path(folder / Path(source).expanduser())
        if isinstance(source, list | tuple):
            return [series for part in source for series in self.read(part, folder)]
        kinds: dict[str, Callable[..., list[Series]]]
        kinds = {
            "file": self.table,
            "field": self.field,
            "force": self.force,
            "function": self.function,
        }
        chosen = [kind for kind in kinds if isinstance(source, Mapping) and kind in source]
        if len(chosen) != 1:
            expected = "a path, or a mapping with one of " + ", ".join(kinds)
            raise InputError(
                "An observation is not understood.", expected, repr(source)[:200], "correct it"
            )
        return construct(f"the observation {source[chosen[0]]}", kinds[chosen[0]], source, folder)

    def _read_path(self, path: Path) -> list[Series]:
        if path.suffix.lower() in (".yaml", ".yml"):
            try:
                sources = yaml.safe_load("\n".join(read_lines(path)))
            except yaml.YAMLError as error:
                raise InputError(
                    f"{path} cannot be read.", "YAML", str(error), "correct it"
                ) from error
            listed = sources if isinstance(sources, list) else [sources]
            return self.read(
                [{"file": s} if isinstance(s, str) else s for s in listed], path.parent
            )
        if (found := locate(path)) and not path.suffix:
            with found.open("rb") as stream:
                if found.suffix == ".gz" or b"FoamFile" in stream.read(4096):
                    return self.field(path.parent, str(path.absolute()))
        return self.table(path.parent, path.name)

    def _deviation(self, quantity: str, values: Mapping[str, np.ndarray], given: Any) -> float:
        """Components of one vector or tensor share a default, so a small one is not overweighted."""
        if given is not None:
            require_number("uncertainty", given := float(_vector("uncertainty", given, 1)[0]))
            return given
        kin = [
            v for name, v in values.items() if name == quantity or name[0] == quantity[0] in "UR"
        ]
        size = np.sqrt(sum(np.mean(v[~np.isnan(v)] ** 2) for v in kin if not np.isnan(v).all()))
        if not size > 0:
            found = "only zeros, from which no default follows"
            raise InputError(f"{quantity} has no uncertainty.", "an uncertainty", found, "give one")
        return self.noise * float(size)

    def _solved(self, quantity: str) -> bool:
        return quantity[0] != "U" or "xyz".index(quantity[1]) in self.system.axes

    def _dynamic_pressure(self, what: str, speed: float | None) -> float:
        if speed is None:
            speed = float(self.system.speed)
            self.notes.append(
                f"{what} is taken relative to a speed of {speed:g}; set reference_velocity if not."
            )
        require_number("reference_velocity", speed)
        return 0.5 * speed**2

    def _less_reference(self, pressure: WeightedSum, point: Any, scale: float) -> Observable:
        if point is None:
            if self.system.pressure_pin.any():
                found = "a closed domain, in which the pressure level is arbitrary"
                raise InputError(
                    "Pressure needs a reference.", "reference_point", found, "set it to [x, y, z]"
                )
            return pressure
        site = self.prober.at_points(_vector("reference_point", point, 3)[None])
        if not site.found[0]:
            raise InputError(
                "reference_point is not valid.", "a point in the mesh", str(point), "move it"
            )
        return Sum((pressure, site[np.zeros(pressure.size, int)].observe("p", -scale)))

    def _locate(
        self, path: Path, table: Table, points: np.ndarray, on_wall: bool, patches: Any
    ) -> Sites:
        axes = [axis for axis in self.prober.axes if COORDINATES[axis] in table.coordinates]
        one_wall = (
            on_wall
            and axes
            and (isinstance(patches, str) or len(patches or self.prober.walls) == 1)
        )
        if axes != self.prober.axes and not one_wall:
            needed = ", ".join(COORDINATES[axis] for axis in self.prober.axes)
            remedy = "add the column" + (", or name one wall in patches" if on_wall else "")
            raise InputError(
                f"{path} lacks a coordinate.", needed, ", ".join(table.coordinates), remedy
            )
        return (
            self.prober.on_walls(points, axes, patches)
            if on_wall
            else self.prober.at_points(points)
        )

    def _report_outside(
        self, path: Path, quantity: str, lines: np.ndarray, found: np.ndarray
    ) -> None:
        if not found.any():
            corners = self.prober.mesh.points.min(axis=0), self.prober.mesh.points.max(axis=0)
            expected = "points between {} and {}".format(
                *(np.round(c, 6).tolist() for c in corners)
            )
            remedy = "check the origin and the units, or set length_scale"
            raise InputError(
                f"No point of {quantity} in {path} is in the mesh.", expected, "none", remedy
            )
        if len(lost := lines[~found]):
            listed = ", ".join(map(str, lost[:8])) + (", ..." if len(lost) > 8 else "")
            note = f"{path.name}: {len(lost)} of {len(lines)} points are outside the mesh and left out (lines {listed})."
            self.notes += [] if note in self.notes else [note]

    def table(
        self,
        folder: Path,
        file: str,
        uncertainty: float | None = None,
        patches: Sequence[str] | None = None,
        direction: Sequence[float] = (1, 0, 0),
        reference_velocity: float | None = None,
        reference_pressure: float = 0.0,
        reference_point: Sequence[float] | None = None,
        **options: Any,
    ) -> list[Series]:
        path = folder / Path(str(file)).expanduser()
        table = read_table(path, construct(str(path), TableOptions, options))
        self.notes += table.notes
        zeros, series = np.zeros(len(table.lines)), []
        points = np.nan_to_num(
            np.stack([table.coordinates.get(name, zeros) for name in COORDINATES], axis=1)
        )
        located: dict[bool, Sites] = {}
        for quantity, values in table.values.items():
            rows, on_wall = np.flatnonzero(~np.isnan(values)), quantity in ("Cf", "Cp")
            if not self._solved(quantity):
                self.notes.append(
                    f"{path.name}: {quantity} is not used, because the case is two-dimensional."
                )
            if not len(rows) or not self._solved(quantity):
                continue
            power = {"speed": 1, "square": 2, "none": 0}[Column(quantity).dimension]
            if (
                abs(values[worst := rows[np.abs(values[rows]).argmax()]])
                > _IMPLAUSIBLE * self.system.speed**power
            ):
                expected = (
                    f"{quantity} in keeping with the flow's speed of {float(self.system.speed):g}"
                )
                remedy = "leave masked cells empty, and give the unit in the header"
                raise problem_at(path, table.lines[worst], expected, f"{values[worst]:g}", remedy)
            if on_wall not in located:
                located[on_wall] = self._locate(path, table, points, on_wall, patches)
            self._report_outside(path, quantity, table.lines[rows], located[on_wall].found[rows])
            rows = rows[located[on_wall].found[rows]]
            sites, measured = located[on_wall][rows], values[rows]
            scale = 1 / self._dynamic_pressure(quantity, reference_velocity) if on_wall else 1.0
            if quantity == "Cf":
                observable = self.prober.friction(sites, _direction(direction), scale)
            elif quantity in ("p", "Cp"):
                observable = self._less_reference(sites.observe("p", scale), reference_point, scale)
                measured = measured + scale * _vector("reference_pressure", reference_pressure, 1)
            else:
                observable = sites.observe(quantity)
            if quantity in table.uncertainties:
                deviations = table.uncertainties[quantity][rows]
            else:
                deviations = np.full(
                    len(rows), self._deviation(quantity, table.values, uncertainty)
                )
            noise = Noise.correlated(deviations, points[rows], self.correlation_length)
            series.append(Series(quantity, observable, measured, noise, points[rows]))
        if not series:
            raise InputError(
                f"{path} has no usable measurement.", "some", "none that is not masked", "check it"
            )
        return series

    def field(
        self,
        folder: Path,
        field: str,
        quantities: Sequence[str] | None = None,
        cells: int | None = None,
        profile: Mapping[str, Any] | None = None,
        uncertainty: float | None = None,
    ) -> list[Series]:
        """All cells, `cells` of them at random, or those along a `profile` (from, to, points)."""
        path = self.case / str(field) if locate(self.case / str(field)) else folder / str(field)
        file, mesh = read_dictionary(path, self.case), self.prober.mesh
        kind = (
            _FIELD_KINDS.get(file.section("FoamFile").word("class")) or path.name.split("_")[0][:1]
        )
        offered = [
            name for name, part in QUANTITIES.items() if part.field == kind and self._solved(name)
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
            ends = [_vector(f"profile.{end}", profile.get(end), 3) for end in ("from", "to")]
            require_integer("profile.points", count := profile.get("points", 50), 2, 10**6)
            sites = self.prober.at_points(np.linspace(ends[0], ends[1], count))
            self._report_outside(path, "the profile", np.arange(1, count + 1), sites.found)
            chosen = np.unique(sites.nodes[sites.found, 0])
        if cells is not None:
            require_integer("cells", cells, 1, len(chosen))
            chosen = np.sort(np.random.default_rng(0).choice(chosen, cells, replace=False))
        for name in quantities or ():
            require_choice(f"A quantity of {path}", name, offered)
        values = {name: data[chosen, QUANTITIES[name].index] for name in quantities or offered}
        points, series = mesh.centres[chosen], []
        for name, measured in values.items():
            observable: Observable = in_cells(chosen).observe(name)
            if name == "p" and self.system.pressure_pin.any():  # the level is arbitrary
                observable = Sum((observable, in_cells(0 * chosen + chosen[0]).observe("p", -1.0)))
                measured = measured - measured[0]
            deviations = np.full(len(chosen), self._deviation(name, values, uncertainty))
            noise = Noise.correlated(deviations, points, self.correlation_length)
            series.append(Series(name, observable, measured, noise, points))
        return series

    def force(
        self,
        folder: Path,
        force: str,
        value: float,
        reference_area: float,
        reference_velocity: float | None = None,
        patches: Sequence[str] | None = None,
        direction: Sequence[float] | None = None,
        uncertainty: float | None = None,
    ) -> list[Series]:
        """A coefficient of drag, along x unless `direction` says otherwise, or of lift, along y."""
        require_choice("force", force, ("drag", "lift"))
        require_number("reference_area", reference_area)
        scale = 1 / (reference_area * self._dynamic_pressure(force, reference_velocity))
        heading = _direction(direction or ((1, 0, 0) if force == "drag" else (0, 1, 0)))
        values = _vector("value", value, 1)
        noise = Noise(np.full(1, self._deviation(force, {force: values}, uncertainty)))
        return [Series(force, self.prober.force(patches, heading, scale), values, noise)]

    def function(
        self, folder: Path, function: Any, values: Any, uncertainty: Any = None
    ) -> list[Series]:
        """`function` is a callable, `file.py:name` or `module:name`, from Fields to `values`."""
        measured, size = _vector("values", values), self.system.grid.n_nodes
        call = function if callable(function) else _load_function(str(function), folder)
        example = Fields(*(np.ones((size, *shape)) for shape in ((3,), (), (), (), (6,), (3,))))
        try:
            count, traceable = int(np.size(call(example))), True
        except Exception as error:  # the user's own code
            raise InputError(
                f"{function} failed.", "a function of Fields", repr(error), "correct it"
            ) from error
        try:
            jax.eval_shape(lambda fields: jax.numpy.asarray(call(fields)), example)
        except Exception:  # it needs NumPy arrays
            traceable = False
            self.notes.append(
                f"JAX cannot trace {function}, so learners that need derivatives cannot use it."
            )
        if count != len(measured):
            raise InputError(
                f"{function} does not fit its values.", str(len(measured)), str(count), "correct it"
            )
        if uncertainty is None:
            uncertainty = self._deviation("function", {"function": measured}, None)
        deviations = _vector("uncertainty", uncertainty, count if np.ndim(uncertainty) else 1)
        name = getattr(call, "__name__", "function")
        return [
            Series(
                name, Custom(call, count, traceable), measured, Noise(deviations * np.ones(count))
            )
        ]


def _load_function(name: str, folder: Path) -> Any:
    file, _, attribute = name.rpartition(":")
    try:
        return (
            runpy.run_path(str(folder / file))[attribute]
            if file.endswith(".py")
            else pkgutil.resolve_name(name)
        )
    except Exception as error:  # the user's own code
        expected = "file.py:name or module:name"
        raise InputError(
            f"{name} cannot be imported.", expected, repr(error), "correct it"
        ) from error
