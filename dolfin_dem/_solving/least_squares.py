"""The data's share of the lattice's cell terms.

Within a cell, the normal equations depend on the points only through the sums of w u^p v^q and
w z u^p v^q, so each point costs 34 additions rather than 90.
"""

import numpy as np

from .._core.arrays import Array
from .._surfaces.spline import BASIS, Axis

_CROWD = 3
_PRODUCTS = np.array([[np.convolve(a, b) for b in BASIS] for a in BASIS])
TERMS_OF_MOMENTS = np.zeros((90, 34))
TERMS_OF_MOMENTS[:81, :25] = np.einsum("acq,bdp->abcdqp", _PRODUCTS, _PRODUCTS).reshape(81, 25)
TERMS_OF_MOMENTS[81:, 25:] = np.kron(BASIS, BASIS)


class Moments:
    """Weighted heights, sorted by the row of cells that they lie in.

    No point weighs more than `heaviest`, nor any cell more than a few such points.
    """

    def __init__(self, x: Axis, y: Axis, points: Array, weight: Array, heaviest: float) -> None:
        row, v = y.locate(points[:, 1])
        # NumPy sorts small integers by radix.
        order = np.argsort(row.astype(np.min_scalar_type(y.spans)), kind="stable")
        column, u = x.locate(points[:, 0].take(order))
        row = row.take(order)
        self._columns, self._starts = x.spans, row.searchsorted(np.arange(y.spans + 1))
        self._cell = row * x.spans + column
        # A cell full of points would be so stiff that the smoother stalls on it.
        crowding = np.maximum(np.bincount(self._cell).take(self._cell) / _CROWD, 1)
        weight = np.minimum(weight.take(order), heaviest / crowding)
        self._values = u, v.take(order), points[:, 2].take(order), weight

    def of_rows(self, first: int, last: int) -> Array:
        """The 34 sums of each cell in rows `first` up to `last`."""
        part = slice(self._starts[first], self._starts[last])
        cell, count = self._cell[part] - first * self._columns, (last - first) * self._columns
        u, v, z, weight = (values[part] for values in self._values)
        powers, sums = [1.0, u, u * u, u * u * u, (u * u) ** 2], []
        for term, degree in ((weight, 4), (weight * z, 2)):
            for _ in range(degree + 1):
                sums += [np.bincount(cell, term * power, count) for power in powers[: degree + 1]]
                term = term * v
        return np.array(sums, dtype=float)
