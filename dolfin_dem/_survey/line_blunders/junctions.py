"""Breaklines that cross or meet at different heights."""

import numpy as np
import shapely

from ..._core.arrays import Array
from ..lines import distances_along, lengths, segments, to_shapely
from ..neighbours import Neighbours
from ..survey import Survey, origins_of_lines
from .record import LineBlunder, blunder_at

_LEAST_CONFLICT, _RELIEF_SHARE = 0.1, 1e-3
"""Lines that cross must differ by more than this height, and this share of the relief."""
_ALONGSIDE = 0.1
"""Lines run together if they part by less than this for each unit of length."""
_END = 1e-9
"""As a share of a segment: a crossing this near a vertex is at it."""
_DECIMALS = 4
_AROUND = 32
_THIN = 0.05
"""Heights in a strip narrower than this share of its length give no tilt across it."""


def crossings(survey: Survey, spacing: float) -> list[LineBlunder]:
    """Each conflict, laid to the line that is farther from the ground around it.

    The top and foot of a wall are no conflict, nor is a line that meets a wall or a fault.
    """
    if len(survey.breaklines) < 2:
        return []
    pair, along, xy, z = _meetings(survey)
    if not len(pair):
        return []
    least = max(_LEAST_CONFLICT, _RELIEF_SHARE * np.ptp(survey.heights[:, 2]))
    conflicts = np.flatnonzero(np.ptp(z, axis=1) > least)
    if not len(conflicts):
        return []
    lines = to_shapely(survey.breaklines)
    tree, points = shapely.STRtree(lines), shapely.points(xy)
    faults = shapely.multilinestrings(to_shapely(survey.faults))
    search, found = Neighbours(survey.heights), []
    for at in conflicts:
        reach = min(spacing, *shapely.length(lines[pair[at]]) / 2)
        if shapely.dwithin(faults, points[at], _ALONGSIDE * reach):
            continue
        near = tree.query(points[at], "dwithin", _ALONGSIDE * reach)
        walls = [
            (one, other)
            for one in pair[at]
            for other in near[near != one]
            if _run_together(lines[one], lines[other], points[at], reach)
        ]
        if any(_spans(survey, lines, wall, points[at], z[at], least) for wall in walls):
            continue
        around = survey.heights[search.nearest(xy[at : at + 1], _AROUND)[1][0]]
        own = np.concatenate([survey.breaklines[index] for index in pair[at]])
        around = around[~np.isin(around @ (1, 1j, 0), own @ (1, 1j, 0))]
        wrong = int(abs(z[at] - _ground(around, xy[at])).argmax()) if len(around) else 1
        other = origins_of_lines(survey, "breaklines").place(pair[at, 1 - wrong])
        line, xyz = ("breaklines", pair[at, wrong]), np.append(xy[at], z[at, wrong])
        expected = z[at, 1 - wrong]
        found.append(blunder_at(survey, "crossing", line, xyz, expected, along[at, wrong], other))
    return found


def _meetings(survey: Survey) -> tuple[Array, Array, Array, Array]:
    """Wherever two lines meet: their numbers, how far along each, the place, and both heights."""
    ends, line = segments(survey.breaklines)
    vertex = np.arange(len(line)) - line.searchsorted(line)
    kept = ~np.isnan(ends[:, :, 2]).any(axis=1) & (lengths(ends) > 0)
    ends, line, vertex = ends[kept], line[kept], vertex[kept]
    pieces = shapely.linestrings(ends[:, :, :2])
    pairs = shapely.STRtree(pieces).query(pieces).T
    pairs = pairs[line[pairs[:, 0]] < line[pairs[:, 1]]]
    start, run = ends[pairs, 0], ends[pairs, 1] - ends[pairs, 0]
    offset = start[:, 1] - start[:, 0]
    with np.errstate(all="ignore"):
        share = np.column_stack([_cross(offset, run[:, 1]), _cross(offset, run[:, 0])])
        share /= _cross(run[:, 0], run[:, 1])[:, None]
    met = (abs(share - 0.5) <= 0.5 + _END).all(axis=1)
    pairs, share = pairs[met], share[met]
    share = np.where(abs(share - share.round()) <= _END, share.round(), share)
    xyz = start[met] + share[..., None] * run[met]
    # At a vertex several segments meet, and a line may step there. The nearest heights count.
    order = np.argsort(np.ptp(xyz[..., 2], axis=1), kind="stable")
    places = np.column_stack([line[pairs], xyz[:, 0, :2].round(_DECIMALS)])[order]
    once = order[np.unique(places, axis=0, return_index=True)[1]]
    return line[pairs[once]], (vertex[pairs] + share)[once], xyz[once, 0, :2], xyz[once, :, 2]


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _run_together(
    line: shapely.LineString, other: shapely.LineString, point: shapely.Point, reach: float
) -> bool:
    """Whether `line` keeps beside `other` for `reach`, one way or the other from `point`."""
    along = line.project(point) + np.array([-reach, reach])
    along = along % line.length if line.is_closed else along[(along >= 0) & (along <= line.length)]
    return bool(shapely.dwithin(line.interpolate(along), other, _ALONGSIDE * reach).any())


def _spans(
    survey: Survey,
    lines: Array,
    wall: tuple[int, int],
    point: shapely.Point,
    z: Array,
    slack: float,
) -> bool:
    """Whether the heights `z` lie between those of two lines that run together, near `point`."""
    heights = [
        np.interp(lines[index].project(point), distances_along(line), line[:, 2])
        for index in wall
        for line in [survey.breaklines[index]]
    ]
    return bool(min(heights) - slack <= z.min() and z.max() <= max(heights) + slack)


def _ground(around: Array, xy: Array) -> float:
    """The height at `xy` of the plane that best fits the heights `around` it."""
    mean = around.mean(axis=0)
    tilt = np.linalg.lstsq((around - mean)[:, :2], (around - mean)[:, 2], rcond=_THIN)[0]
    return float(mean[2] + tilt @ (xy - mean[:2]))
