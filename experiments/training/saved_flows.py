"""The flows that a model was saved with, from which a prediction of the same flow starts.

Training reaches its last flow in small steps. From the baseline, Newton's method may not find it.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.experiments.outputs.fingerprint import changes, of_flow
from eddylearn.experiments.outputs.run_folder import CHECKPOINT, STATES
from eddylearn.experiments.setup.forward_model import Part
from eddylearn.experiments.training import checkpoint
from eddylearn.forward.errors import InputError, SolverError
from eddylearn.forward.models.flow_model import same_weights
from eddylearn.forward.support.archive import read_archive, write_archive

FORMAT_VERSION = 1
_NUDGE = 1e-9  # makes a stored flow a start that is checked, and not an answer that is believed

Weights = Float[np.ndarray, " weights"]
State = Float[np.ndarray, " unknowns"]


def save_flows(
    folder: Path, parts: Sequence[Part], weights: Weights, states: Sequence[State], forward: str
) -> None:
    """Each as our solver's state, and in the form of the forward model that solved it."""
    arrays = {}
    for index, (part, state) in enumerate(zip(parts, states, strict=True)):
        arrays[f"jax.{index}"] = state
        for anchor in part.model.anchors:
            if same_weights(anchor.weights, weights):
                arrays[f"{forward}.{index}"] = anchor.solution
    meta = {"flows": [of_flow(part.case.solver.flow) for part in parts]}
    write_archive(folder / STATES, FORMAT_VERSION, arrays, meta)


def _starts(folder: Path, part: Part, weights: Weights, forward: str) -> Iterator[State]:
    if (folder / STATES).is_file():
        arrays, meta = read_archive(folder / STATES, FORMAT_VERSION)
        flow = of_flow(part.case.solver.flow)
        for index, stored in enumerate(meta["flows"]):
            if f"{forward}.{index}" in arrays and not changes(stored, flow):
                yield arrays[f"{forward}.{index}"]
    elif (folder / CHECKPOINT).is_file() and forward == "jax":
        # The first release kept only its warm starts. One that nearly solves this flow will do.
        arrays = read_archive(folder / CHECKPOINT, checkpoint.FORMAT_VERSION)[0]
        for name in (name for name in arrays if name.startswith("warm.")):
            if name.endswith(".weights"):
                solutions = arrays[name.removesuffix("weights") + "solutions"]
                for kept, state in zip(arrays[name], solutions, strict=True):
                    if same_weights(kept, weights) and _nearly_solves(part, weights, state):
                        yield state


def _nearly_solves(part: Part, weights: Weights, state: State) -> bool:
    def defect(state: State) -> float:
        return float(np.linalg.norm(part.model.solver.residual(part.model.closure, weights, state)))

    baseline = part.model.baseline
    return state.shape == baseline.shape and defect(state) < 0.1 * defect(baseline)


def restore_saved(model: Path, part: Part, weights: Weights, forward: str) -> bool:
    """Let the next solve start from the flow saved beside `model`, if it is this one."""
    folder = model.parent if model.is_file() else model
    try:
        start = next(_starts(folder, part, weights, forward), None)
    except (InputError, LookupError, TypeError, ValueError):
        return False  # the model itself is whole
    if start is None or (forward == "jax" and start.shape != part.model.baseline.shape):
        return False
    part.model.restore({"weights": weights[None] + _NUDGE, "solutions": start[None]})
    return True


def solve_from_saved(model: Path, part: Part, weights: Weights, forward: str) -> State:
    """From the saved flow if there is one and it serves, and else from the baseline."""
    if restore_saved(model, part, weights, forward):
        try:
            return part.model.state(weights)
        except SolverError:
            part.model.restore({"weights": np.zeros(0), "solutions": np.zeros(0)})
    return part.model.state(weights)
