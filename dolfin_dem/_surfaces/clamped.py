"""A surface that keeps its bounds, and the levels of its lakes, to the last digit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .fields import Envelope
from .interpolant import Interpolant, differenced

type Lakes = Sequence[tuple[shapely.Geometry, float]]

_STEP = 1e-3
"""Of the data's spacing: the length over which the slope of a bound is measured."""


class Clamped(Interpolant):
    """`inner`, level within each lake and cut off at the envelope.

    A solve meets its constraints to a tolerance, and a raster of bounds only at the nodes. This
    takes up what is left.
    """

    def __init__(
        self, inner: Interpolant, envelope: Envelope, lakes: Lakes, spacing: float
    ) -> None:
        self._inner, self._envelope, self._lakes = inner, envelope, lakes
        self._step = _STEP * spacing
        self.function, self.colour = inner.function, inner.colour

    def at(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        free = self._inner.at(x, y)
        heights = self._clamp(x, y, free)
        if not (dx or dy):
            return heights
        result, cut = self._inner.at(x, y, dx, dy), (heights != free) & ~np.isnan(free)
        result[cut] = np.nan_to_num(differenced(self.at, x[cut], y[cut], dx, dy, self._step))
        return result

    def on_axes(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        if dx or dy:
            return super().on_axes(x, y, dx, dy)
        free = self._inner.on_axes(x, y)
        heights = self._clamp(np.tile(x, len(y)), np.repeat(y, len(x)), free.ravel())
        return heights.reshape(free.shape)

    def facets(self) -> tuple[Array, Array] | None:
        if (facets := self._inner.facets()) is None:
            return None
        x, y, z = facets[0].T
        return np.column_stack([x, y, self._envelope.clip(x, y, z)]), facets[1]

    def nurbs(self) -> Any:
        """The uncut spline is still the surface where nothing but a lake was levelled."""
        spline = None if self._envelope else self._inner.nurbs()
        if spline is not None:
            log.warn("A NURBS cannot hold a level lake, and only follows its shore. A raster can.")
        return spline

    def _clamp(self, x: Array, y: Array, z: Array) -> Array:
        z, known = z.copy(), np.flatnonzero(~np.isnan(z))
        x, y = x[known], y[known]
        for shore, level in self._lakes:
            left, bottom, right, top = shore.bounds
            near = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
            shapely.prepare(shore)
            z[known[near[shapely.intersects_xy(shore, x[near], y[near])]]] = level
        z[known] = self._envelope.clip(x, y, z[known])
        return z


def clamped(inner: Interpolant, envelope: Envelope, lakes: Lakes, spacing: float) -> Interpolant:
    """`inner` itself where there is nothing to keep. A lake with no level is left as it is."""
    lakes = [(shore, level) for shore, level in lakes if not np.isnan(level)]
    return Clamped(inner, envelope, lakes, spacing) if envelope or lakes else inner
