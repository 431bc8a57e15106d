"""Heights continued past a raster's border and into its voids, for stencils that reach there."""

import numpy as np

from .._core.arrays import Array

_RINGS = 2
MARGIN = _RINGS + 3
"""Cells added on each side: the rings, and room to look three cells out from them."""


def with_ghosts(values: Array) -> tuple[Array, Array]:
    """The values within a margin, with two rings of ghosts around the data; and which are data."""
    heights = np.pad(np.ascontiguousarray(values, dtype=float), MARGIN, constant_values=np.nan)
    known = filled = np.isfinite(heights)
    heights[~known] = np.nan
    for _ in range(_RINGS):
        wider = _grown(filled)
        ring = np.flatnonzero(wider & ~filled)
        heights.flat[ring] = _continued(heights.ravel(), ring, heights.shape[1])
        filled = wider
    return heights, known


def _grown(mask: Array) -> Array:
    """The mask and its eight neighbours."""
    for axis in (0, 1):
        mask = mask | np.roll(mask, 1, axis) | np.roll(mask, -1, axis)
    return mask


def _continued(heights: Array, ring: Array, width: int) -> Array:
    """The mean of the best guesses at each cell of `ring`, from eight directions.

    A parabola through three heights beats a line through two, and that a single height.
    Between equals, rows and columns beat diagonals.
    """
    best, total, count = np.zeros((3, len(ring)))
    for step, bonus in ((1, 0.5), (width, 0.5), (width - 1, 0), (width + 1, 0)):
        for stride in (step, -step):
            a, b, c = (heights[ring + k * stride] for k in (1, 2, 3))
            guesses = [3 * (a - b) + c, 2 * a - b, a]
            usable = [~np.isnan(guess) for guess in guesses]
            merit = np.select(usable, [3 + bonus, 2 + bonus, 1 + bonus], -1)
            kept, joins = merit <= best, merit >= best
            total = total * kept + np.select(usable, guesses) * joins
            count = count * kept + joins
            best = np.maximum(best, merit)
    return total / count
