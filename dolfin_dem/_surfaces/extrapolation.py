"""Heights continued past a raster's border and into its voids, for stencils that reach there."""

import numpy as np

from .._core.arrays import Array

MARGIN = 5
"""Cells added on each side: two extrapolated rings, and room to look three cells out from them."""


def extrapolated(values: Array) -> tuple[Array, Array]:
    """The values within a margin, continued two cells past the data; and which are data."""
    heights = np.pad(np.ascontiguousarray(values, dtype=float), MARGIN, constant_values=np.nan)
    known = np.isfinite(heights)
    heights[~known] = np.nan
    flat, near = heights.ravel(), _grown(known)
    # The outer ring comes twice, for the corners of strips too thin to continue diagonally.
    for reach in (near, *[_grown(near)] * 2):
        ring = np.flatnonzero(reach & np.isnan(heights))
        flat[ring] = _continued(flat, ring, heights.shape[1])
    return heights, known


def _grown(mask: Array) -> Array:
    """The mask and its eight neighbours."""
    for axis in (0, 1):
        mask = mask | np.roll(mask, 1, axis) | np.roll(mask, -1, axis)
    return mask


def _continued(heights: Array, ring: Array, width: int) -> Array:
    """The mean of the best guesses at each cell of `ring`, from eight directions.

    A parabola through three heights beats a line through two, and that a single height.
    Between equals, rows and columns beat diagonals; a single diagonal height is no guess.
    """
    best, total, count = np.zeros((3, len(ring)))
    straight, diagonal = (5, 3, 1), (4, 2, -1)
    for step, merits in (
        (1, straight),
        (width, straight),
        (width - 1, diagonal),
        (width + 1, diagonal),
    ):
        for stride in (step, -step):
            a, b, c = (heights[ring + k * stride] for k in (1, 2, 3))
            guesses = [3 * (a - b) + c, 2 * a - b, a]
            usable = [~np.isnan(guess) for guess in guesses]
            merit = np.select(usable, merits, -1)
            kept, joins = merit <= best, merit >= best
            total = total * kept + np.select(usable, guesses) * joins
            count = count * kept + joins
            best = np.maximum(best, merit)
    return total / np.where(count, count, np.nan)
