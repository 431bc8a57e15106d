"""Nearest neighbours in the plane."""

import numpy as np
from pykdtree.kdtree import KDTree

from .._core.arrays import Array


class Neighbours:
    """A search among sites, by their first two columns. It loads far faster than SciPy's."""

    def __init__(self, sites: Array) -> None:
        self._count = len(sites)
        self._tree = KDTree(np.array(sites[:, :2], dtype=float, order="C"))

    def nearest(self, places: Array, count: int = 1) -> tuple[Array, Array]:
        """Distances and site numbers, nearest first, shape (n, count) or as many as there are."""
        count = min(count, self._count)
        distance, index = self._tree.query(np.array(places[:, :2], dtype=float, order="C"), count)
        return distance.reshape(-1, count), index.reshape(-1, count).astype(np.int64)
