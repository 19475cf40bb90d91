"""The ensemble Kalman update, solved in ensemble space: linear in the number of observations."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from eddylearn.forward.interface import Members, Predictions
from eddylearn.forward.problem import Problem
from eddylearn.learners.ensemble import Sample, draw, replenish
from eddylearn.learners.settings.kalman import KalmanSettings

_GAIN_ENTRIES = 4_000_000  # of the gain that localisation holds at a time


@dataclass(frozen=True, kw_only=True)
class EnsembleOptions(KalmanSettings):
    """How all Kalman methods make their members. Jitter lets them leave the first ones' span."""

    def first_members(self, problem: Problem, generator: np.random.Generator) -> Members:
        return problem.prior.mean + draw(
            generator, self.members, self.spread * problem.prior.deviation
        )

    def next_members(
        self, problem: Problem, updated: Members, generator: np.random.Generator
    ) -> Members:
        """Replace the members that failed, then inflate."""
        members = replenish(updated, self.members, generator)
        mean = members.mean(axis=0)
        noise = draw(generator, self.members, self.jitter * problem.prior.deviation)
        return mean + self.inflation * (members - mean) + noise


class Analysis:
    """w_j + K (y_j - H[w_j]) for any gamma, with K = S_w S_y^T (S_y S_y^T + gamma R)^-1.

    S_w and S_y are stored transposed, (members, weights) and (members, observations), and S_y is
    whitened and centred on the prediction of the mean weights. Only survivors take part.

    Args:
        perturbations: (survivors, observations), added to the whitened observations.
    """

    def __init__(
        self, problem: Problem, sample: Sample, perturbations: Predictions, options: EnsembleOptions
    ) -> None:
        self._members = sample.members[sample.ok]
        self._localisation = options.localisation
        predictions = sample.predictions[sample.ok]
        root = np.sqrt(len(self._members) - 1)
        self.S_w = (self._members - sample.centre) / root
        anomalies = (predictions - sample.centre_prediction) / root
        self.S_y = problem.noise.whiten(anomalies)
        self._innovations = problem.residuals(predictions)
        self._innovations += perturbations

        variances, modes = np.linalg.eigh(self.S_y @ self.S_y.T)
        smaller = np.cumsum(np.maximum(variances, 0))
        kept = smaller > max(1 - options.truncation, 1e-15) * smaller[-1]
        self._variances = variances[kept]
        self._modes = modes[:, kept]
        self._projected = self._innovations @ self.S_y.T @ self._modes
        self._trace_ratios = {
            True: smaller[-1] / self.S_y.shape[1],
            False: np.vdot(anomalies, anomalies) / np.sum(problem.noise.deviations**2),
        }

    def trace_ratio(self, whitened: bool) -> float:
        """tr(S_y S_y^T) / tr(R): in units of the noise, or in the data's own as in the paper."""
        return float(self._trace_ratios[whitened])

    def update(self, gamma: float) -> Members:
        loadings = self._modes.T @ self.S_w / (self._variances + gamma)[:, None]
        if not self._localisation:
            return self._members + self._projected @ loadings
        updated = self._members.copy()
        width = max(1, _GAIN_ENTRIES // self.S_w.shape[1])
        threshold = self._localisation / np.sqrt(len(updated))
        unit_w = _unit_columns(self.S_w)
        for start in range(0, self.S_y.shape[1], width):
            S_y = self.S_y[:, start : start + width]
            power = (_unit_columns(S_y).T @ unit_w) ** 4
            gain = (S_y.T @ self._modes @ loadings) * power / (power + threshold**4)
            updated += self._innovations[:, start : start + width] @ gain
        return updated


def _unit_columns(matrix: Float[np.ndarray, "m n"]) -> Float[np.ndarray, "m n"]:
    centred = matrix - matrix.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def analyse(
    problem: Problem,
    sample: Sample,
    generator: np.random.Generator,
    options: EnsembleOptions,
    scale: float = 1.0,
) -> Analysis:
    """With observations perturbed by `scale` times their noise."""
    perturbations = draw(generator, int(sample.ok.sum()), np.full(len(problem.observations), scale))
    return Analysis(problem, sample, perturbations, options)


def laplace_members(
    problem: Problem, sample: Sample, generator: np.random.Generator, prior_width: float = 1.0
) -> Members:
    """Draws from the linearised posterior about the centre, within the span of the members."""
    deviation = prior_width * problem.prior.deviation
    departures = (sample.members[sample.ok] - sample.centre) / deviation
    mixtures, lengths, directions = np.linalg.svd(departures, full_matrices=False)
    spanned = lengths > 1e-6 * lengths[0]
    responses = problem.noise.whiten(sample.predictions[sample.ok] - sample.centre_prediction)
    to_directions = mixtures[:, spanned] / lengths[spanned]
    curvatures, axes = np.linalg.eigh(to_directions.T @ (responses @ responses.T) @ to_directions)
    draws = draw(generator, len(sample.members), np.ones(len(axes)))
    root = axes * (1 + np.maximum(curvatures, 0)) ** -0.5 @ axes.T
    return sample.centre + draws @ root @ directions[spanned] * deviation
