"""Released module paths, which go on working after their modules have moved."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "experiments.checkpoint": "experiments.training.checkpoint",
    "experiments.cluster": "experiments.setup.cluster",
    "experiments.conformance": "experiments.training.conformance",
    "experiments.console": "experiments.outputs.console",
    "experiments.field_files": "experiments.outputs.field_files",
    "experiments.learner_choice": "experiments.setup.learner_choice",
    "experiments.loop": "experiments.training.loop",
    "experiments.overrides": "experiments.config.overrides",
    "experiments.plugins": "experiments.config.plugins",
    "experiments.prediction": "experiments.training.prediction",
    "experiments.report": "experiments.outputs.report",
    "experiments.results": "experiments.outputs.results",
    "experiments.run_folder": "experiments.outputs.run_folder",
    "experiments.runtime": "experiments.setup.runtime",
    "experiments.scores": "experiments.outputs.scores",
    "experiments.settings": "experiments.config.settings",
    "experiments.solution": "experiments.outputs.solution",
    "experiments.sweep": "experiments.outputs.sweep",
    "experiments.tables": "experiments.studies.tables",
    "forward.allocator": "forward.support.allocator",
    "forward.archive": "forward.support.archive",
    "forward.distributed": "forward.models.distributed",
    "forward.flow": "forward.rans.flow",
    "forward.flow_model": "forward.models.flow_model",
    "forward.observations.columns": "forward.observations.readers.columns",
    "forward.observations.observables": "forward.observations.operators.observables",
    "forward.observations.probes": "forward.observations.operators.probes",
    "forward.observations.table": "forward.observations.readers.table",
    "forward.observations.text": "forward.observations.readers.text",
    "forward.openfoam.case_reader": "forward.openfoam.read.case",
    "forward.openfoam.case_writer": "forward.openfoam.write.case",
    "forward.openfoam.condition_reader": "forward.openfoam.read.conditions",
    "forward.openfoam.coupling": "forward.openfoam.run.coupling",
    "forward.openfoam.dictionary": "forward.openfoam.read.dictionary",
    "forward.openfoam.files": "forward.openfoam.read.files",
    "forward.openfoam.installation": "forward.openfoam.run.installation",
    "forward.openfoam.lists": "forward.openfoam.read.lists",
    "forward.openfoam.mapped_inlet": "forward.openfoam.read.mapped_inlet",
    "forward.openfoam.mesh_reader": "forward.openfoam.read.mesh",
    "forward.openfoam.model": "forward.models.openfoam_model",
    "forward.openfoam.restart": "forward.openfoam.write.restart",
    "forward.openfoam.runner": "forward.openfoam.run.runner",
    "forward.openfoam.scheme_reader": "forward.openfoam.read.schemes",
    "forward.openfoam.sources": "forward.openfoam.write.sources",
    "forward.openfoam.times": "forward.openfoam.read.times",
    "forward.openfoam.writer": "forward.openfoam.write.files",
    "forward.options": "forward.support.options",
    "forward.precision": "forward.support.precision",
    "forward.profile": "forward.support.profile",
    "forward.rans.adjoint": "forward.models.adjoint",
    "forward.rans.boundary": "forward.rans.equations.boundary",
    "forward.rans.chord": "forward.rans.linalg.chord",
    "forward.rans.compilation": "forward.support.compilation",
    "forward.rans.dissection": "forward.rans.linalg.dissection",
    "forward.rans.fields": "forward.rans.equations.fields",
    "forward.rans.grid": "forward.rans.finite_volume.grid",
    "forward.rans.linear": "forward.rans.linalg.linear",
    "forward.rans.model": "forward.models.jax_model",
    "forward.rans.multifrontal": "forward.rans.linalg.multifrontal",
    "forward.rans.nodes": "forward.rans.equations.nodes",
    "forward.rans.operators": "forward.rans.finite_volume.operators",
    "forward.rans.residual": "forward.rans.equations.residual",
    "forward.rans.system": "forward.rans.equations.system",
    "forward.rans.walls": "forward.rans.equations.walls",
    "forward.threads": "forward.support.threads",
}


def present_name(name: str) -> str | None:
    """Where the module that was released as `name` is now, if it or its package has moved."""
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"eddylearn.{old}."):
            return name.replace(old, new, 1)
    return None


class Redirection(MetaPathFinder, Loader):
    """Hands out the present module itself, so that there is one copy of every class."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        present = present_name(name)
        return ModuleSpec(name, self, loader_state=present) if present else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)
