"""Quadratic B-splines on a regular lattice: the smallest basis with continuous slopes."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from .._core.arrays import Array, Bounds
from .interpolant import Interpolant

BASIS = np.array([[1, -2, 1], [1, 2, -2], [0, 0, 1]]) / 2
"""`BASIS[k, p]` is the coefficient of t^p in the k-th of the three splines over a span."""
_BLOCK = 50_000


@dataclass(frozen=True)
class Axis:
    """Equal spans from `start` to `stop`; span i carries splines i, i + 1 and i + 2."""

    start: float
    stop: float
    spans: int

    @property
    def step(self) -> float:
        return (self.stop - self.start) / self.spans

    @property
    def peaks(self) -> Array:
        """Where each spline is highest; a plane's coefficients are its heights there."""
        return self.start + (np.arange(self.spans + 2) - 0.5) * self.step

    @property
    def centres(self) -> Array:
        """The middle of each span."""
        return self.peaks[1:-1]

    def locate(self, x: Array) -> tuple[Array, Array]:
        """Each position's span, and its place there from 0 to 1; NaN off the axis."""
        t = (x - self.start) / self.step
        t[~((t > -1e-6) & (t < self.spans + 1e-6))] = np.nan
        span = np.fmin(t, self.spans - 1).astype(np.int64)
        return span, t - span

    def weights(self, x: Array, derivative: int) -> tuple[Array, list[Array]]:
        """Each position's span, and a derivative of the three splines there."""
        span, t = self.locate(x)
        basis = polynomial.polyder(BASIS, derivative, 1 / self.step, axis=1)
        return span, [polynomial.polyval(t, spline) for spline in basis]


def lattice_over(bounds: Bounds, step: float) -> tuple[Axis, Axis]:
    """The x and y axes with spans of about `step`."""
    x, y = (
        Axis(start, stop, max(3, round((stop - start) / step)))
        for start, stop in zip(bounds[:2], bounds[2:], strict=True)
    )
    return x, y


class Splines(Interpolant):
    """`coefficients[j, i]` weighs spline j in y, from the south, times spline i in x."""

    def __init__(self, x: Axis, y: Axis, coefficients: Array) -> None:
        self._x, self._y, self._coefficients = x, y, coefficients

    def at(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        result, flat = np.empty(len(x)), self._coefficients.ravel()
        width = self._coefficients.shape[1]
        for start in range(0, len(x), _BLOCK):
            block = slice(start, start + _BLOCK)
            column, across = self._x.weights(x[block], dx)
            row, up = self._y.weights(y[block], dy)
            first = row * width + column
            result[block] = sum(
                up[j] * sum(across[i] * flat[j * width + i :].take(first) for i in range(3))
                for j in range(3)
            )
        return result

    def on_axes(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        column, across = self._x.weights(x, dx)
        row, up = self._y.weights(y, dy)
        rows = np.sum([up[j][:, None] * self._coefficients[row + j] for j in range(3)], axis=0)
        return np.sum([across[i] * rows.take(column + i, axis=1) for i in range(3)], axis=0)
