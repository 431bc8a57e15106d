"""What is taken off the heights before the form sees them."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._surfaces.interpolant import Interpolant
from .._survey.site import Plane


@dataclass(frozen=True, eq=False)
class Trend:
    """A plane, and the streams' valleys as the discretisation can draw them."""

    plane: Plane
    valleys: Interpolant | None = None

    def __call__(self, x: Array, y: Array) -> Array:
        if self.valleys is None:
            return self.plane(x, y)
        x, y = np.broadcast_arrays(x, y)
        valleys = np.nan_to_num(self.valleys.at(x.ravel(), y.ravel()))
        return self.plane(x, y) + valleys.reshape(x.shape)

    def gradient(self, x: Array, y: Array) -> Array:
        """Shape (n, 2), or (2,) if it is the same everywhere."""
        if self.valleys is None:
            return np.array(self.plane.gradient)
        slopes = np.column_stack([self.valleys.at(x, y, 1, 0), self.valleys.at(x, y, 0, 1)])
        return self.plane.gradient + np.nan_to_num(slopes)
