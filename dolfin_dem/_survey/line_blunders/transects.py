"""The order in which straight transects meet contours, which tells each one's neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array
from ..lines import group_members, lengths, segments

_PER_SPACING = 6
_MOST_MEETINGS = 150_000
_FARTHEST = 25
"""In spacings. Contours that are farther apart than this are not neighbours."""
_ANGLE = 0.3
"""In radians from the axes, along which the edges of maps and many test surfaces lie."""


@dataclass(frozen=True)
class Transects:
    """Each meeting's contour, in order along the transects, and its unbroken `stretch` of one."""

    line: Array
    stretch: Array

    @classmethod
    def across(cls, contours: Sequence[Array], spacing: float) -> "Transects":
        """Two sets of parallel transects, at right angles."""
        ends, line = segments(contours)
        step = max(spacing / _PER_SPACING, lengths(ends).sum() / _MOST_MEETINGS)
        turned = ((ends[..., 0] + 1j * ends[..., 1]) - complex(*ends[0, 0, :2])) / step
        turned *= np.exp(1j * _ANGLE)
        lines, breaks = [], []
        for across, along in ((turned.real, turned.imag), (turned.imag, turned.real)):
            first, last = np.ceil(across.min(axis=1)), np.ceil(across.max(axis=1))
            segment, place = group_members((last - first).astype(np.int64))
            transect = first[segment] + place
            (a, b), (c, d) = across[segment].T, along[segment].T
            position = c + (transect - a) / (b - a) * (d - c)
            order = np.lexsort([position, transect])
            is_far = np.diff(position[order], prepend=0) * step > _FARTHEST * spacing
            breaks.append(is_far | (np.diff(transect[order], prepend=np.inf) != 0))
            lines.append(line[segment[order]])
        return cls(np.concatenate(lines), np.cumsum(np.concatenate(breaks)))

    def neighbours(self, levels: Array, key: Array) -> Array:
        """For each meeting, the levels two before, one before, one after and two after.

        Meetings in a row whose contours have one `key` count as one. Contours whose level is
        NaN are looked past. Where the transect ends, the result is NaN.
        """
        own, keys = levels[self.line], key[self.line]
        known = np.flatnonzero(~np.isnan(own))
        is_new = np.diff(keys[known], prepend=np.inf) != 0
        is_new |= np.diff(self.stretch[known], prepend=-1) != 0
        is_new |= np.diff(known, prepend=-1) > 1
        starts = known[is_new]
        run = starts.searchsorted(np.arange(len(own)), "right") - 1
        # An unknown contour stands between two runs, and is in neither.
        shifts = np.array([-2, -1, 1, 2]) + np.isnan(own)[:, None] * np.array([1, 1, 0, 0])
        others = run[:, None] + shifts
        other = np.append(starts, 0)[others.clip(0, len(starts))]
        exists = (others >= 0) & (others < len(starts))
        return np.where(exists & (self.stretch[other] == self.stretch[:, None]), own[other], np.nan)
