"""Whether `general` converges on every public case that is solved with k-omega SST."""

import time

import numpy as np
from cold import folders, read
from reporting import show, target

from eddylearn.experiments.outputs.scores import relative_error
from eddylearn.experiments.setup.runtime import enable_compilation_cache
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.closure.storage import load_model
from eddylearn.forward.errors import InputError
from eddylearn.forward.interface import Failure
from eddylearn.forward.models.jax_model import JaxModel
from eddylearn.forward.observations.operators.observables import Stack
from eddylearn.forward.openfoam.read.case import survey_case
from eddylearn.forward.rans.solver import Solver

_SST = "kOmegaSST"


def measure() -> None:
    """As `predict` does it. Cases whose own model we lack are converted to SST."""
    enable_compilation_cache()
    general = load_model("general")
    rows = []
    for folder in folders():
        own = survey_case(folder, None).flow
        if folder.parent.name != "public-cases" or (own and own.transport != _SST):
            continue
        try:
            solver = Solver(read(folder, _SST), 1e-5)
        except InputError:
            continue
        baseline = solver.solve_cold(Linear(), np.zeros(0))
        start = time.process_time()
        anchor = JaxModel(solver, general.closure, Stack(), baseline).settle(general.weights)
        seconds = time.process_time() - start
        target(not isinstance(anchor, Failure), f"general on {folder.name}")
        if isinstance(anchor, Failure):
            rows.append((folder.name, seconds, anchor.reason))
        else:
            velocities = (solver.system.unpack(s)["U"] for s in (anchor.solution, baseline))
            rows.append((folder.name, seconds, 100 * relative_error(*velocities)))
    show("Public cases with general", ("case", "processor s", "change in U %"), rows)
