"""Spikes in the heights of a breakline."""

import numpy as np

from ..._core.arrays import Array
from ..lines import distances_along
from ..neighbours import Neighbours
from ..survey import Survey
from .record import LineBlunder, blunder_at

_LEAST_SPIKE = 2.0
"""Ditches and banks of up to this height are often given by one vertex."""
_STANDS_OUT = 6
"""A spike is so many times as high as any other step within `_WINDOW` vertices of it."""
_WINDOW = 3
_REPOSE = 0.7
"""The steepest slope at which soil stands, 35 degrees."""
_REMOTE = 10.0
"""A spike of this height that also exceeds the whole relief is wrong however gentle it is."""
_AROUND = 8


def spikes(survey: Survey, zeros: bool) -> list[LineBlunder]:
    """Vertices far above or below both neighbours, which no height nearby bears out."""
    lines = survey.breaklines
    if not lines:
        return []
    xyz = np.concatenate(lines)
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    kept = np.flatnonzero(~np.isnan(xyz[:, 2]) & np.diff(xyz, axis=0, prepend=np.nan).any(axis=1))
    if len(kept) < 3:
        return []
    steps = np.where(np.diff(owner[kept]) == 0, np.diff(xyz[kept, 2]), np.nan)
    padded = np.pad(steps, _WINDOW + 1, constant_values=np.nan)
    near = np.lib.stride_tricks.sliding_window_view(padded, 2 * _WINDOW + 2).copy()
    # Steps beyond the end of a vertex's own line do not count.
    for side in (near[:, _WINDOW::-1], near[:, _WINDOW + 1 :]):
        side[np.isnan(side).cumsum(axis=1) > 0] = np.nan
    rise, fall = near[:, _WINDOW], -near[:, _WINDOW + 1]
    others = np.column_stack([np.delete(near, [_WINDOW, _WINDOW + 1], axis=1), rise - fall])
    height = np.where(rise * fall < 0, 0, np.fmin(abs(rise), abs(fall)))
    rough = np.fmax.reduce(abs(others), axis=1)
    suspects = np.flatnonzero((height > _LEAST_SPIKE) & (height > _STANDS_OUT * rough))
    if not len(suspects):
        return []
    is_end = np.isnan(rise + fall)[suspects]
    suspects, height = kept[suspects], height[suspects]
    # The same vertex may stand in several lines, and among the points.
    known = survey.heights[~np.isin(_keys(survey.heights), _keys(xyz[suspects]))]
    if not len(known):
        return []
    distance, nearest = Neighbours(known).nearest(xyz[suspects], _AROUND)
    is_alone = (abs(known[nearest, 2] - xyz[suspects, 2:]) > height[:, None] / 2).all(axis=1)
    is_steep = height > _REPOSE * distance[:, 0]
    is_remote = height > max(np.ptp(known[:, 2]), _REMOTE)
    # A line may well end at the top of a bank.
    is_wrong = is_alone & ((is_steep & ~is_end) | is_remote)
    found = []
    for at in suspects[is_wrong & ~_is_corner(survey, xyz[suspects])]:
        index = int(owner[at])
        line, vertex = lines[index], int(at - owner.searchsorted(index))
        along, sound = distances_along(line), abs(line[:, 2] - xyz[at, 2]) > 0
        likely = np.interp(along[vertex], along[sound], line[sound, 2])
        kind = "placeholder" if zeros and xyz[at, 2] == 0 and abs(likely) > _REMOTE else "spike"
        found.append(blunder_at(survey, kind, ("breaklines", index), xyz[at], likely, vertex))
    return found


def _keys(xyz: Array) -> Array:
    """A number that tells vertices apart."""
    return xyz[:, 0] + xyz[:, 2] + 1j * xyz[:, 1]


def _is_corner(survey: Survey, xyz: Array) -> Array:
    """The corners of a TIN are taken as they are."""
    return np.isin(_keys(xyz), _keys(survey.faces.reshape(-1, 3)))
