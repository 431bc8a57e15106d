"""Height and colour as weighted means of the nearest points."""

from collections.abc import Callable

import numpy as np

from .._core.arrays import Array
from .._survey.neighbours import Neighbours
from .interpolant import Interpolant, differenced

type LogKernel = Callable[[Array], Array]
"""The logarithm of the weight, which falls with distance."""

_BLOCK_WEIGHTS = 200_000
_STEP = 1e-3
"""The step of finite differences, as a share of the points' spacing."""


class WeightedMean:
    """Σ w v / Σ w over the nearest points, with w = g(r) (1 - g(R) / g(r))².

    g is the kernel and R the distance of the first point left out. So a point's weight fades to
    zero before another takes its place, and the mean has no seams.
    """

    def __init__(self, sites: Array, values: Array, kernel: LogKernel, neighbours: int) -> None:
        self._search, self._values, self._kernel = Neighbours(sites), values, kernel
        self._count = min(neighbours + 1, len(sites))
        self._fades = neighbours < len(sites)

    def __call__(self, x: Array, y: Array) -> Array:
        """The means, one row a place."""
        means = np.full((len(x), self._values.shape[1]), np.nan)
        places = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        step = max(1, _BLOCK_WEIGHTS // self._count)
        for start in range(0, len(places), step):
            block = places[start : start + step]
            distance, site = self._search.nearest(
                np.column_stack([x[block], y[block]]), self._count
            )
            means[block] = (self._weights(distance)[:, None] @ self._values.take(site, axis=0))[
                :, 0
            ]
        return means

    def _weights(self, distance: Array) -> Array:
        log_g = self._kernel(distance)
        # Relative to the nearest point's, weights neither underflow far away nor overflow on it.
        weights = np.exp(log_g - log_g[:, :1])
        if self._fades:
            # The small term shares the weight evenly where all are equally far.
            weights *= np.expm1(log_g[:, -1:] - log_g) ** 2 + 1e-20
        return weights / weights.sum(axis=1, keepdims=True)


class Weighted(Interpolant):
    """A `WeightedMean` of heights; its derivatives are central differences."""

    def __init__(self, heights: WeightedMean, colour: WeightedMean | None, spacing: float) -> None:
        self._mean, self.colour, self._step = heights, colour, _STEP * spacing

    def at(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        return differenced(lambda x, y: self._mean(x, y)[:, 0], x, y, dx, dy, self._step)
