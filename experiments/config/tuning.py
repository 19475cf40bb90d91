"""`conf/tuning/table.csv`: each learner's settings and steps, by preset, flow and forward model.

A row applies where its filled columns match the choices. One that names a case overrides one that
does not, and one that names a forward model overrides both.
"""

import csv
import io
from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import NamedTuple

from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

TABLE = "table.csv"


class Row(NamedTuple):
    """As text. `settings` holds the learner's, as KEY=VALUE separated by spaces."""

    tuning: str
    case: str
    forward: str
    learner: str
    steps: str
    settings: str
    note: str = ""

    @property
    def values(self) -> dict[str, str]:
        return dict(pair.split("=") for pair in self.settings.split())

    def with_values(self, values: Mapping[str, object]) -> "Row":
        pairs = (self.values | dict(values)).items()
        return self._replace(settings=" ".join(f"{key}={value}" for key, value in pairs))

    def overrides(self) -> list[str]:
        steps = [f"steps={self.steps}"] if self.steps else []
        return [*steps, *(f"learner.{pair}" for pair in self.settings.split())]


def read_table() -> list[Row]:
    text = (files("eddylearn.conf") / "tuning" / TABLE).read_text(encoding="utf-8")
    return [Row(**row) for row in csv.DictReader(io.StringIO(text))]


def as_text(rows: Iterable[Row]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([Row._fields, *rows])
    return buffer.getvalue()


def register_tuning() -> None:
    """Offer each row in the layer of `conf/train.yaml` that it belongs to."""
    for row in read_table():
        layer = "forward" if row.forward else "preset" if row.case else "learner"
        name = "_".join(filter(None, row[:4]))
        node = OmegaConf.from_dotlist(row.overrides())
        ConfigStore.instance().store(name, node, group=f"tuning/{layer}", package="_global_")
