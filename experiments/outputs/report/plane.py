"""The plane in which a flow is drawn: its own, or the mid-plane of a three-dimensional one."""

from typing import Any

import numpy as np
from jaxtyping import Float, Int
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from eddylearn.forward.cases.case import Case

_PIXELS = 60_000

Places = Float[np.ndarray, "*points"]


class Plane:
    """Pixels, each knowing the cell that it lies in."""

    def __init__(self, case: Case) -> None:
        self._prober = case.prober
        points = case.solver.flow.mesh.points
        varying = list(case.prober.axes)
        if len(varying) == 1:  # it goes upwards, so that profiles run along it
            along = [*case.solver.system.axes, 0, 1]
            varying.insert(0, next(axis for axis in along if axis not in varying))
        self.axes = varying[:2]
        self.labels = ["xyz"[axis] for axis in self.axes]
        self._middle = (points.min(axis=0) + points.max(axis=0)) / 2
        low = points.min(axis=0)[self.axes]
        high = points.max(axis=0)[self.axes]
        self.extent = (low[0], high[0], low[1], high[1])
        self.aspect = float(np.clip((high[1] - low[1]) / (high[0] - low[0]), 0.2, 1.5))
        self.cells = self.grid(int((_PIXELS / self.aspect) ** 0.5))[1]

    def points(self, horizontal: Places, vertical: Places) -> Float[np.ndarray, "points 3"]:
        points = np.tile(self._middle, (horizontal.size, 1))
        points[:, self.axes] = np.column_stack([horizontal.ravel(), vertical.ravel()])
        return points

    def grid(self, columns: int) -> tuple[list[Places], Int[np.ndarray, "rows columns"]]:
        """Pixel centres, and the cell of each or -1."""
        counts = (columns, max(2, int(columns * self.aspect)))
        ends = (self.extent[:2], self.extent[2:])
        centres = np.meshgrid(
            *(np.linspace(*span, 2 * n + 1)[1::2] for span, n in zip(ends, counts, strict=True))
        )
        sites = self._prober.at_points(self.points(*centres))
        return list(centres), np.where(sites.found, sites.nodes[:, 0], -1).reshape(centres[0].shape)

    def draw(self, axes: Axes, values: Float[np.ndarray, " cells"], **style: Any) -> AxesImage:
        image = np.ma.masked_where(self.cells < 0, values[self.cells])
        axes.set_facecolor("#d9d9d9")
        axes.set_box_aspect(self.aspect)
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=3)
        return axes.imshow(image, origin="lower", extent=self.extent, aspect="auto", **style)
