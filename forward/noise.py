"""The covariance R of the observation errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Bool, Float
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from eddylearn.forward.errors import InputError

MAX_CORRELATED = 10_000  # a dense factor of this size takes 800 MB

Block = tuple[int, Float[np.ndarray, "size size"]]
Deviations = Float[np.ndarray, " observations"]
Rows = Float[np.ndarray, "*rows observations"]


@dataclass(frozen=True, eq=False)
class Noise:
    """R = D C D: standard deviations D, and correlations C within blocks of observations.

    Attributes:
        blocks: the first index and the lower Cholesky factor of each block of C.
    """

    deviations: Deviations
    blocks: tuple[Block, ...] = ()

    def __post_init__(self) -> None:
        deviations = np.atleast_1d(np.asarray(self.deviations, float))
        if deviations.ndim > 1 or not (np.isfinite(deviations) & (deviations > 0)).all():
            raise InputError(
                "The observation errors are not valid.",
                "one positive, finite standard deviation an observation",
                f"shape {deviations.shape}, smallest {deviations.min()}",
                "correct them; give a covariance matrix with Noise.from_covariance",
            )
        object.__setattr__(self, "deviations", deviations)

    @classmethod
    def from_covariance(cls, covariance: Float[np.ndarray, "size size"]) -> Self:
        matrix = np.asarray(covariance, float)
        try:
            if (
                matrix.ndim != 2
                or matrix.shape != matrix.T.shape
                or not np.allclose(matrix, matrix.T)
            ):
                raise np.linalg.LinAlgError
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            expected = "a symmetric, positive definite matrix"
            found = f"one of shape {matrix.shape} that is not"
            raise InputError(
                "The covariance is not valid.", expected, found, "correct it"
            ) from None
        deviations = np.sqrt(matrix.diagonal())
        return cls(deviations, ((0, factor / deviations[:, None]),))

    @classmethod
    def correlated(
        cls, deviations: Deviations, points: Float[np.ndarray, "observations 3"], length: float
    ) -> Self:
        """Correlation exp(-distance / length); a length of 0 means none."""
        if not length:
            return cls(deviations)
        if len(points) > MAX_CORRELATED:
            expected = f"at most {MAX_CORRELATED} points"
            remedy = "thin the data, or set it to 0"
            raise InputError(
                "correlation_length needs fewer points.", expected, str(len(points)), remedy
            )
        nugget = 1e-6  # keeps repeated points apart
        matrix = (1 - nugget) * np.exp(-cdist(points, points) / length) + nugget * np.eye(
            len(points)
        )
        return cls(deviations, ((0, np.linalg.cholesky(matrix)),))

    @classmethod
    def concatenate(cls, parts: Sequence["Noise"]) -> Self:
        starts = np.cumsum([0, *(len(part.deviations) for part in parts)])
        blocks = [
            (int(start) + offset, factor)
            for start, part in zip(starts, parts, strict=False)
            for offset, factor in part.blocks
        ]
        return cls(np.concatenate([part.deviations for part in parts]), tuple(blocks))

    def scaled(self, factor: float) -> "Noise":
        return Noise(self.deviations * factor, self.blocks)

    def subset(self, kept: Bool[np.ndarray, " observations"]) -> "Noise":
        """The errors of these observations alone."""
        blocks = []
        for start, factor in self.blocks:
            if len(rows := factor[kept[start : start + len(factor)]]):
                own = factor if len(rows) == len(factor) else np.linalg.cholesky(rows @ rows.T)
                blocks.append((int(kept[:start].sum()), own))
        return Noise(self.deviations[kept], tuple(blocks))

    def _decorrelate(self, values: Rows, transposed: bool) -> Rows:
        for start, factor in self.blocks:
            part = values[..., start : start + len(factor)]
            part[...] = solve_triangular(
                factor, part.T, int(transposed), True, check_finite=False
            ).T
        return values

    def whiten(self, values: Rows) -> Rows:
        """L^-1 times each row, where R = L L^T."""
        return self._decorrelate(values / self.deviations, transposed=False)

    def whiten_transposed(self, values: Rows) -> Rows:
        """L^-T times each row."""
        return self._decorrelate(np.array(values, float), transposed=True) / self.deviations
