"""Why a solve failed, and where."""

import numpy as np
from jaxtyping import Float

from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.flow import Flow

_NEGLIGIBLE = 1e-8  # of k, relative to the square of the flow's speed


def laminarised(system: System, state: Float[np.ndarray, " unknowns"]) -> Failure | None:
    """Whether the eddy viscosity has fallen below the molecular one almost everywhere."""
    if system.transport is None:
        return None
    turbulent = system.viscosity_ratio(state) > 1
    if "k" in system.names:
        log_k = system.table(state)[:, system.logarithms][:, system.names.index("k")]
        turbulent &= log_k > np.log(_NEGLIGIBLE * float(system.speed) ** 2)
    if turbulent.mean() > 0.01:
        return None
    return Failure(Status.LAMINARISED, "the turbulence died out")


def unsettled(flow: Flow, change: Float[np.ndarray, " cells"], steps: int, size: float) -> Failure:
    """Names the cell that `change`, the last step's size by cell, is largest in."""
    mesh = flow.mesh
    cell = int(np.argmax(change))
    place = ", ".join(f"{value:.4g}" for value in mesh.centres[cell])
    count = np.count_nonzero(change >= 0.3 * change[cell])

    def gap(faces: slice) -> float:
        return float(np.linalg.norm(mesh.face_centres[faces] - mesh.centres[cell], axis=1).min())

    bounding = [patch for patch in mesh.patches if patch.size and patch.name in flow.boundaries]
    nearest = min(bounding, key=lambda patch: gap(patch.faces), default=None)
    beside = f", nearest to the patch {nearest.name}" if nearest else ""
    return Failure(
        Status.NOT_CONVERGED,
        f"Newton's method did not converge in {steps} steps (last change {size:.1e}); "
        f"{count} cells still move, most of all cell {cell} at ({place}){beside}",
    )
