"""A surface whose heights are those of another, but changed in places."""

from abc import abstractmethod

import numpy as np

from .._core.arrays import Array
from .interpolant import Interpolant, differenced


class Adjusted(Interpolant):
    """Where a height was changed, its derivatives are differences over the length `step`."""

    def __init__(self, inner: Interpolant, step: float) -> None:
        self._inner, self._step = inner, step
        self.function, self.colour = inner.function, inner.colour

    def at(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        free = self._inner.at(x, y)
        heights = self._adjusted(x, y, free)
        if not (dx or dy):
            return heights
        result, k = self._inner.at(x, y, dx, dy), (heights != free) & ~np.isnan(free)
        result[k] = np.nan_to_num(differenced(self.at, x[k], y[k], dx, dy, self._step))
        return result

    def on_axes(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        if dx or dy:
            return super().on_axes(x, y, dx, dy)
        free = self._inner.on_axes(x, y)
        heights = self._adjusted(np.tile(x, len(y)), np.repeat(y, len(x)), free.ravel())
        return heights.reshape(free.shape)

    @abstractmethod
    def _adjusted(self, x: Array, y: Array, z: Array) -> Array:
        """The heights to give for the inner surface's `z`."""
