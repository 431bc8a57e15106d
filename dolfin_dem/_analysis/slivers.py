"""The area between two zero contours inside a square, and their lengths.

Each square is two triangles, on which heights are linear and both measures are exact.
"""

import numpy as np

from .._core.arrays import Array


def measure_squares(a: Array, b: Array, width: Array, height: Array) -> Array:
    """Each square's share where just one of a and b is positive, and each one's contour length.

    `a` and `b` hold the values, none of them zero, at the four corners in turn: shape (4, n).
    """
    total = np.zeros((3, a.shape[1]))
    # Each triangle is its right angle, then the corner beside it, then the one above or below.
    for corners in ([0, 1, 3], [2, 3, 1]):
        gap = (a - b)[corners]
        share = _far_side(a[corners], b[corners])
        for row, values, sign in ((1, a[corners], 1), (2, b[corners], -1)):
            above = values > 0
            cut = np.flatnonzero(above.any(axis=0) & ~above.all(axis=0))
            start, end = _segment(values[:, cut])
            total[row, cut] += np.hypot(*((end - start) * (width[cut], height[cut])))
            share[cut] += sign * _swept(start, end, gap[:, cut])
        total[0] += np.clip(share, 0, 1) / 2
    return total


def _segment(values: Array) -> tuple[Array, Array]:
    """The zero contour's ends in the triangle (0, 0), (1, 0), (0, 1); positive is on its left."""
    above, each = values > 0, np.arange(values.shape[1])
    corners = np.array([[0.0, 1, 0], [0, 0, 1]])

    def crossing(side: Array) -> Array:
        here, there = values[side, each], values[(side + 1) % 3, each]
        t = here / (here - there)
        return corners.take(side, axis=1) * (1 - t) + corners.take((side + 1) % 3, axis=1) * t

    leaves, enters = above & ~above[[1, 2, 0]], ~above & above[[1, 2, 0]]
    return crossing(leaves[1] + 2 * leaves[2]), crossing(enters[1] + 2 * enters[2])


def _swept(start: Array, end: Array, gap: Array) -> Array:
    """A contour's term in Green's theorem about (0, 0), as a share of the triangle.

    It counts forwards where a - b is positive along it, and backwards where that is negative.
    """
    first, last = (gap[0] + (point * (gap[1:] - gap[0])).sum(axis=0) for point in (start, end))
    mean_sign = (first + last) / np.maximum(np.abs(first) + np.abs(last), np.finfo(float).tiny)
    return (start[0] * end[1] - start[1] * end[0]) * mean_sign


def _far_side(a: Array, b: Array) -> Array:
    """The only side's term that is not zero: its share where just one of a and b is positive."""
    # From the side's first corner, each keeps its sign up to its root, or else to the far end.
    root_a, root_b = (
        np.divide(f[1], f[1] - f[2], out=np.ones(f.shape[1]), where=(f[1] > 0) != (f[2] > 0))
        for f in (a, b)
    )
    apart = np.abs(root_a - root_b)
    return np.where((a[1] > 0) == (b[1] > 0), apart, 1 - apart)
