"""A surface with a raster of small changes added."""

import numpy as np

from .._core.arrays import Array
from .._survey.grid import Raster
from .fields import values_of
from .interpolant import Interpolant, differenced

_STEP = 1e-3
"""Of a cell: the length over which the changes' slope is measured."""


class Corrected(Interpolant):
    """`inner` plus `changes`, which are read bilinearly, and are zero off their raster."""

    def __init__(self, inner: Interpolant, changes: Raster) -> None:
        self._inner, self._changes = inner, changes
        self.function, self.colour = inner.function, inner.colour

    def at(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        step = _STEP * min(self._changes.grid.resolution)
        return self._inner.at(x, y, dx, dy) + differenced(self._change, x, y, dx, dy, step)

    def on_axes(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        if dx or dy:
            return super().on_axes(x, y, dx, dy)
        change = self._change(np.tile(x, len(y)), np.repeat(y, len(x)))
        return self._inner.on_axes(x, y) + change.reshape(len(y), len(x))

    def _change(self, x: Array, y: Array) -> Array:
        return np.nan_to_num(values_of(self._changes, x, y, None))
