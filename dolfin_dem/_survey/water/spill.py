"""The ways by which water leaves a raster: the tree of lowest passes.

It is the minimum spanning tree of the cells and their eight neighbours, in which a link is as high
as its higher cell. The path in it from any cell to an outlet climbs as little as any can.
"""

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array, csgraph

from ..._core.arrays import Array

EIGHT = np.ones((3, 3), bool)


class Spill:
    """Cells are numbered row by row. One more number, the last, stands for the outside.

    Attributes:
        heights: With minus infinity for nodata and the outside.
        below: The next cell on the way out.
        level: How high water rises over each cell before it leaves.
    """

    def __init__(self, values: Array, sinks: Array | tuple[()] = ()) -> None:
        """Water leaves at the raster's edge, beside nodata, and at the cells `sinks`."""
        self.shape, outside, known = values.shape, values.size, ~np.isnan(values)
        self.heights = np.append(np.where(known, values, -np.inf), -np.inf)
        cell = np.where(known, np.arange(outside).reshape(values.shape), -1)
        rim = cell[known & ~ndimage.binary_erosion(known, EIGHT)]
        pairs = [
            (cell[:, :-1], cell[:, 1:]),
            (cell[:-1], cell[1:]),
            (cell[:-1, :-1], cell[1:, 1:]),
            (cell[:-1, 1:], cell[1:, :-1]),
        ]
        a, b = (np.concatenate([pair[k].ravel() for pair in pairs]) for k in (0, 1))
        outlets = np.union1d(rim, sinks).astype(np.int64)
        on_ground = (a >= 0) & (b >= 0)
        a, b = np.append(a[on_ground], outlets), np.append(b[on_ground], 0 * outlets + outside)
        # By rank, so that the lower end of a link can break ties, and no weight is zero.
        rank = np.argsort(np.argsort(self.heights, kind="stable")).astype(float)
        rank[outside] = 0
        weight = np.maximum(rank[a], rank[b]) * (outside + 1) + np.minimum(rank[a], rank[b]) + 1
        tree = csgraph.minimum_spanning_tree(coo_array((weight, (a, b)), (outside + 1,) * 2))
        self.below = csgraph.breadth_first_order(tree, outside, directed=False)[1].astype(np.int64)
        self.below[self.below < 0] = outside
        self.level = self.highest_on_the_way(self.heights)

    def highest_on_the_way(self, values: Array) -> Array:
        """For each cell, the largest of the values from it to the outside."""
        for ahead in self._leaps():
            values = np.maximum(values, values[ahead])
        return values

    def lowest_behind(self, values: Array) -> Array:
        """For each cell, the least of the values at it and at all that leave through it."""
        values = values.copy()
        for ahead in self._leaps():
            np.minimum.at(values, ahead, values.copy())
        return values

    def distances(self, lengths: Array) -> Array:
        """For each cell, the sum of the `lengths` of the links from it to the outside."""
        for ahead in self._leaps():
            lengths = lengths + lengths[ahead]
        return lengths

    def ponds(self, least: float) -> tuple[Array, Array]:
        """The pond over each cell, from 1, or 0; and the lowest cell of each that is so deep."""
        with np.errstate(invalid="ignore"):
            depth = np.nan_to_num(self.level - self.heights)[:-1]
        pond = ndimage.label((depth > least).reshape(self.shape), EIGHT)[0].ravel()
        wet = np.flatnonzero(pond)
        wet = wet[np.lexsort((-depth[wet], pond[wet]))]
        return pond, wet[np.unique(pond[wet], return_index=True)[1]]

    def _leaps(self) -> list[Array]:
        """The cell 1, 2, 4... links further on, until all are outside."""
        leaps = [self.below]
        while (leaps[-1] != len(self.below) - 1).any():
            leaps.append(leaps[-1][leaps[-1]])
        return leaps
