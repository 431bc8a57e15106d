"""A bicubic NURBS surface through heights on a grid."""

from typing import Any

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

from .._core.arrays import Array
from .interpolant import Interpolant

_DEGREE = 3


class Nurbs(Interpolant):
    """Interpolates `heights[i, j]` at rising `x[i]` and `y[j]`, with every weight 1.

    The parameters are x and y themselves, so a height needs no inverse search.
    """

    def __init__(self, x: Array, y: Array, heights: Array) -> None:
        along_x = make_interp_spline(x, heights, _DEGREE)
        along_y = make_interp_spline(y, along_x.c.T, _DEGREE)
        self._spline = NdBSpline((along_x.t, along_y.t), along_y.c.T, _DEGREE)

    def at(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        return self._spline(np.column_stack(self._inside(x, y)), nu=(dx, dy), extrapolate=False)

    def on_axes(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        (x, y), (x_knots, y_knots) = self._inside(x, y), self._spline.t
        rows = BSpline(y_knots, self._spline.c.T, _DEGREE, extrapolate=False)(y, dy)
        return BSpline(x_knots, rows.T, _DEGREE, extrapolate=False)(x, dx).T

    def _inside(self, *axes: Array) -> list[Array]:
        """The positions, with those that rounding put just past an edge moved onto it."""
        result = []
        for place, knots in zip(axes, self._spline.t, strict=True):
            nearest = np.clip(place, knots[0], knots[-1])
            slack = 1e-8 * (knots[-1] - knots[0])
            result.append(np.where(np.abs(place - nearest) <= slack, nearest, np.nan))
        return result

    def nurbs(self) -> Any:
        """u runs east and v north, from 0 to 1."""
        from geomdl import NURBS

        # A spline with its Greville abscissae as coefficients is the identity.
        x, y = (np.convolve(t[1:-1], np.ones(_DEGREE), "valid") / _DEGREE for t in self._spline.t)
        net = np.stack(np.broadcast_arrays(x[:, None], y, self._spline.c, 1.0), axis=-1)
        surface = NURBS.Surface()
        surface.degree_u = surface.degree_v = _DEGREE
        surface.set_ctrlpts(net.reshape(-1, 4).tolist(), len(x), len(y))
        surface.knotvector_u, surface.knotvector_v = (
            ((t - t[0]) / (t[-1] - t[0])).tolist() for t in self._spline.t
        )
        return surface
