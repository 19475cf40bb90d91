"""Share a mesh among MPI ranks. Debian's OpenFOAM has neither Scotch nor METIS."""

from pathlib import Path

import numpy as np
from jaxtyping import Float, Int

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.write.files import write_file


def bisected(centres: Float[np.ndarray, "cells 3"], ranks: int) -> Int[np.ndarray, " cells"]:
    """Each cell's rank, by cutting across the longest side again and again."""
    owners = np.zeros(len(centres), int)
    if ranks > 1 and len(centres):
        order = np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")
        half = ranks // 2
        lower, upper = np.split(order, [len(order) * half // ranks])
        owners[lower] = bisected(centres[lower], half)
        owners[upper] = half + bisected(centres[upper], ranks - half)
    return owners


def write_partition(case: Path, mesh: PolyMesh, ranks: int) -> None:
    owners = bisected(mesh.centres, ranks).astype(np.int32)
    write_file(
        case / "constant" / "ranks", b"%d\n(%b)\n" % (len(owners), owners.tobytes()), "labelList"
    )
    method = {"method": "manual", "manualCoeffs": {"dataFile": '"ranks"'}}
    write_file(case / "system" / "decomposeParDict", {"numberOfSubdomains": ranks} | method)
