"""GMRES, stopped early: a Newton step needs only a digit or two."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

Vector = Float[np.ndarray, " unknowns"]


class Solution(NamedTuple):
    x: Vector
    remainder: float  # of the residual, relative to the right-hand side
    iterations: int


def gmres(
    operator: Callable[[Vector], Vector],
    right: Vector,
    enough: Callable[[Solution], bool],
    iterations: int,
) -> Solution:
    """SciPy's would apply the operator once more at the end, which is a third of the work here."""
    size = float(np.linalg.norm(right))
    if not 0 < size < np.inf:
        return Solution(right, 0.0, 0)
    basis = np.empty((iterations + 1, len(right)), np.float32)
    basis[0] = right / size
    hessenberg = np.zeros((iterations + 1, iterations))
    best = Solution(right, 1.0, 0)
    for count in range(1, iterations + 1):
        image = operator(basis[count - 1]).astype(np.float32)
        for _ in range(2):
            along = basis[:count] @ image
            image -= along @ basis[:count]
            hessenberg[:count, count - 1] += along
        hessenberg[count, count - 1] = length = np.linalg.norm(image)
        if not np.isfinite(length):
            break
        target = np.eye(count + 1)[0]
        mixture = np.linalg.lstsq(hessenberg[: count + 1, :count], target)[0]
        remainder = np.linalg.norm(hessenberg[: count + 1, :count] @ mixture - target)
        x = (size * mixture).astype(np.float32) @ basis[:count]
        best = Solution(x, float(remainder), count)
        if enough(best) or length == 0:
            break
        basis[count] = image / length
    return best._replace(x=best.x.astype(float))
