"""What `eddylearn check` says of measurements: how they were read, and how they fit a case."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers import Measurements, read_source
from eddylearn.forward.observations.readers.entries import Entry
from eddylearn.forward.observations.readers.listing import Source, list_sources
from eddylearn.forward.observations.readers.names import ALL, COORDINATES
from eddylearn.forward.observations.readers.validity import only_zeros

if TYPE_CHECKING:  # these import JAX, which a file alone does not need
    from eddylearn.forward.observations.context import Context
    from eddylearn.forward.observations.measurements import Series
    from eddylearn.forward.rans.equations.fields import Fields
    from eddylearn.forward.rans.flow import Flow

_FAR = 0.5  # a relative distance beyond which a model's error is seldom the cause
_ALIKE = 0.8  # the correlation from which two sets of values differ mainly by a factor
_TINY = 0.01  # of the mesh's size: points that span less may be in another unit
_MAX_STATIONS = 12


@dataclass
class MeasurementReport:
    """Plain text, and what would stop a run."""

    lines: list[str] = field(default_factory=list)
    obstacles: list[InputError] = field(default_factory=list)

    def add(self, *lines: str) -> None:
        # A file's words must not steer the terminal.
        self.lines += ["".join(c if c.isprintable() else " " for c in line) for line in lines]

    def add_table(self, rows: list[list[str]]) -> None:
        widths = [min(40, max(map(len, column))) for column in zip(*rows, strict=True)]
        for row in rows:
            self.add("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def _span(values: Float[np.ndarray, " rows"]) -> str:
    present = values[~np.isnan(values)]
    if not len(present):
        return "empty"
    return " to ".join(dict.fromkeys(f"{end:.6g}" for end in (present.min(), present.max())))


def _describe_entry(entry: Entry, table: Measurements) -> list[str]:
    heading = entry.heading
    if heading is None:
        return [entry.text, f"left out: {entry.reason}", "", ""]
    if heading.role == "flag":
        return [entry.text, "marks the rows to leave out", "", ""]
    if heading.role == "uncertainty":
        names = [name for name in table.uncertainties if heading.quantity in (name, ALL)]
        spans = ", ".join(_span(table.uncertainties[name]) for name in names)
        return [entry.text, f"uncertainty of {', '.join(names) or 'nothing'}", "", spans]
    factor = f"x {entry.multiplier:.6g}" + ", squared" * (heading.role == "rms")
    if entry.index < 0:
        return [entry.text, f"station {heading}", factor, f"{entry.value * entry.multiplier:.6g}"]
    values = (table.coordinates | table.values)[heading.quantity]
    return [entry.text, str(heading), factor, f"{heading.quantity} = {_span(values)}"]


def _describe(report: MeasurementReport, source: Source) -> Measurements | None:
    name = source.settings[source.kind]
    if source.kind != "file":
        remark = "is code, and is not run here" if source.kind == "function" else "needs a case"
        report.add(f"{name}: a {source.kind}, which {remark}")
        return None
    table = read_source(source)
    report.add(f"{name}: {table.format}, {len(table.lines)} valid rows")
    stations = [entry for entry in table.entries if entry.index < 0]
    entries = [entry for entry in table.entries if entry.index >= 0] + stations[:_MAX_STATIONS]
    rows = [_describe_entry(entry, table) for entry in entries]
    given = set(table.coordinates) - {e.heading.quantity for e in entries if e.heading}
    rows += [["(option)", f"station {a}", "", _span(table.coordinates[a])] for a in sorted(given)]
    report.add_table([["in the file", "read as", "factor", "in the case's units"], *rows])
    if len(stations) > _MAX_STATIONS:
        report.add(f"  and {len(stations) - _MAX_STATIONS} more stations")
    report.add(*(f"  note: {note.partition(': ')[2]}" for note in table.notes))
    return table


def _sources(report: MeasurementReport, source: Any) -> list[Source]:
    try:
        return list_sources(source, Path())
    except InputError as error:
        report.obstacles.append(error)
        return []


def describe_measurements(source: Any) -> MeasurementReport:
    """Of what `case.observations` takes: a path, a mapping, or a list of them."""
    report = MeasurementReport()
    for part in _sources(report, source):
        try:
            _describe(report, part)
        except InputError as error:
            report.obstacles.append(error)
    return report


def _stored_fields(context: "Context", flow: "Flow") -> "Fields | None":
    from eddylearn.forward.closure.classical import Linear
    from eddylearn.forward.rans.equations.fields import compiled_fields

    if flow.start is None:
        return None
    return compiled_fields(context.system, Linear(), np.zeros(0), context.system.pack(flow.start))


def _distance(series: "Series", fields: "Fields", kin: float) -> list[str]:
    """The r.m.s. difference, relative to `kin`, and what a large one suggests."""
    stored = np.asarray(series.observable(fields))
    measured = series.values
    difference = float(np.sqrt(np.mean((stored - measured) ** 2)))
    share = difference / kin if kin else np.inf
    overlap = float(stored @ measured)
    sizes = float(np.linalg.norm(stored) * np.linalg.norm(measured))
    hint = ""
    if (
        sizes
        and abs(overlap) > _ALIKE * sizes
        and difference > _FAR * np.sqrt(np.mean(measured**2))
    ):
        hint = f"about {measured @ measured / overlap:.3g} times the solution: check its "
        hint += "unit or scale" if overlap > 0 else "sign and its axis"
    elif share > _FAR:
        hint = "unlike the solution: check the axes, the origin and the scales"
    return [f"{difference:.3g} ({share:.1%})", hint]


def _compare(
    report: MeasurementReport,
    series: "list[Series]",
    table: Measurements | None,
    fields: "Fields | None",
) -> None:
    rows = [["quantity", "used", "r.m.s. distance from the stored solution", ""]]
    for part in series:
        used = str(len(part.values))
        if table:
            offered = ~np.isnan(table.values[part.quantity]) & ~only_zeros(table.values)
            used += f" of {offered.sum()} points"
        family = part.quantity[0] if part.quantity[0] in "UR" else None
        kin = [other for other in series if other is part or other.quantity[0] == family]
        size = float(np.sqrt(sum(np.mean(other.values**2) for other in kin)))
        distance = ["none is stored", ""] if fields is None else _distance(part, fields, size)
        rows.append([part.quantity, used, *distance])
    report.add_table(rows)


def _place(report: MeasurementReport, context: "Context", table: Measurements) -> None:
    corners = context.prober.mesh.points
    axes = [axis for axis in context.prober.axes if COORDINATES[axis] in table.coordinates]
    spans = (f"{COORDINATES[axis]} = {_span(corners[:, axis])}" for axis in context.prober.axes)
    report.add(f"  the mesh spans {', '.join(spans)}")
    shares = [np.ptp(table.coordinates[COORDINATES[a]]) / np.ptp(corners[:, a]) for a in axes]
    if 0 < max(shares, default=0) < _TINY:
        report.add(f"  note: the points span {max(shares):.2%} of the mesh; check their unit.")


def compare_with_case(source: Any, context: "Context", flow: "Flow") -> MeasurementReport:
    """Also where the points fall, and how far from `flow.start` the data is. Solves nothing."""
    from eddylearn.forward.observations.sources import observe

    report = MeasurementReport()
    fields = None
    for part in _sources(report, source):
        known = len(context.notes)
        try:
            table = _describe(report, part) if part.kind in ("file", "function") else None
            if part.kind == "function":
                continue
            if table:
                _place(report, context, table)
            else:
                report.add(f"{part.settings[part.kind]}: a {part.kind}")
            series = observe(context, part)
            fields = _stored_fields(context, flow) if fields is None else fields
            _compare(report, series, table, fields)
            fresh = [n for n in context.notes[known:] if not table or n not in table.notes]
            report.add(*(f"  note: {note}" for note in fresh))
        except InputError as error:
            report.obstacles.append(error)
        del context.notes[known:]
    return report
