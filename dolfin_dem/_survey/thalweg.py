"""The deepest line of a channel, from the lowest point of each cross-section to the next."""

from itertools import pairwise

import numpy as np

from .._core.arrays import Array
from .lines import distances_along
from .neighbours import Neighbours

_SHARES = np.linspace(0, 1, 41)
"""Of the way from one bank to the other."""
_VERGE = 0.15
"""Heights within this share of the width from a bank may be those of the land."""
_LEAST_GAP, _LONGEST_SECTION = 0.3, 1.5
"""In widths along the flow. A section may be oblique, but is not a whole surveyed reach."""
_LEAST_SPAN, _FEWEST_HEIGHTS = 0.3, 3
"""Between the verges, a section covers this share of the width, with so many heights."""


def rungs_between(left: Array, right: Array) -> Array:
    """Pairs of facing positions, shape (n, 2, 2), on finely drawn banks that run the same way."""
    to_right, to_left = Neighbours(right).nearest(left)[1], Neighbours(left).nearest(right)[1]
    # Sorted, so that no rung crosses another.
    on_left = np.sort(np.append(np.arange(len(left)), to_left))
    on_right = np.sort(np.append(to_right, np.arange(len(right))))
    return np.stack([left[on_left], right[on_right]], axis=1)


def thalweg(rungs: Array, heights: Array, width: float, step: float) -> Array:
    """Rows of x, y and height, `step` apart, in each gap between two cross-sections.

    The height and the share of the way across both change evenly from one lowest point to the next.
    """
    stations = distances_along(rungs.mean(axis=1))
    places = rungs[:, :1] + _SHARES[:, None] * (rungs[:, 1:] - rungs[:, :1])
    nearest = Neighbours(places.reshape(-1, 2)).nearest(heights)[1][:, 0]
    station, share = stations[nearest // len(_SHARES)], _SHARES[nearest % len(_SHARES)]
    rows = np.column_stack([station, share, heights[:, 2]])
    rows = rows[np.lexsort(rows.T[::-1])]
    inner = rows[abs(rows[:, 1] - 0.5) < 0.5 - _VERGE]
    groups = np.split(inner, np.flatnonzero(np.diff(inner[:, 0]) > _LEAST_GAP * width) + 1)
    lows = [_lowest(group, rows, width) for group in groups]
    path = [
        np.linspace(start, stop, int((stop[0] - start[0]) / step) + 1)[1:-1]
        for start, stop in pairwise(lows)
        if start is not None and stop is not None and stop[0] > start[0]
    ]
    station, share, z = np.concatenate([np.empty((0, 3)), *path]).T
    left, right = (np.interp(station, stations, bank @ [1, 1j]) for bank in rungs.swapaxes(0, 1))
    xy = left + share * (right - left)
    return np.column_stack([xy.real, xy.imag, z])


def _lowest(group: Array, rows: Array, width: float) -> Array | None:
    """The lowest of the rows beside a group, if that is a cross-section."""
    if len(group) < _FEWEST_HEIGHTS:
        return None
    length, span, _ = np.ptp(group, axis=0)
    if length > _LONGEST_SECTION * width or span < _LEAST_SPAN:
        return None
    margin = _LEAST_GAP * width / 2
    first, last = rows[:, 0].searchsorted([group[0, 0] - margin, group[-1, 0] + margin])
    beside = rows[first:last]
    # Of a level bed, the middle.
    lowest = beside[beside[:, 2] == beside[:, 2].min()]
    return lowest[abs(lowest[:, 1] - lowest[:, 1].mean()).argmin()]
