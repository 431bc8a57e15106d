"""Measured heights on a stream that lie above others further up it."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..._core.arrays import Array
from ..lines import to_shapely
from ..survey import Survey, origins_of_lines, place_of
from .network import Network


@dataclass(frozen=True)
class Contradiction:
    """The height `z` at (`x`, `y`), though the stream was down to `expected` before."""

    place: str
    x: float
    y: float
    z: float
    expected: float
    point: int | None = None
    """Its number, if it is one of the survey's points."""


def contradictions(
    survey: Survey, network: Network, near: float, tolerance: float, steep: float
) -> tuple[list[Contradiction], list[int]]:
    """Of points so `near` a stream, of lines that cross one, and of lakes; worst first.

    A point beside a stream may be as much higher as a `steep` bank allows.
    Also the reaches that would have to climb from one lake's known level to another's.
    """
    reaches = to_shapely(network.reaches)
    reach, xyz, places, points = _on_streams(survey, reaches, near)
    along = shapely.line_locate_point(reaches[reach], shapely.points(xyz[:, :2]))
    allowed = tolerance + steep * shapely.distance(reaches[reach], shapely.points(xyz[:, :2]))
    order = np.lexsort((along, reach))
    starts = reach[order].searchsorted(np.arange(len(reaches) + 1))
    levels = [level for _, level in survey.lakes]
    lowest, lowest_lake = np.full((2, network.nodes.max(initial=0) + len(levels) + 1), np.inf)
    found, impossible = [], []
    for number, (upper, lower) in enumerate(network.nodes.tolist()):
        if upper < len(levels) and not np.isnan(levels[upper]):
            lowest[upper] = lowest_lake[upper] = levels[upper]
        own = order[starts[number] : starts[number + 1]]
        before = np.minimum.accumulate(np.append(lowest[upper], xyz[own, 2]))
        for k in np.flatnonzero(xyz[own, 2] > before[:-1] + allowed[own]):
            x, y, z = xyz[own[k]].tolist()
            point = int(points[own[k]]) if own[k] < len(points) else None
            found.append(Contradiction(places[own[k]], x, y, z, float(before[k]), point))
        lowest[lower] = min(lowest[lower], before[-1])
        if lower < len(levels) and levels[lower] > lowest_lake[upper]:
            x, y, _ = network.reaches[number][-1].tolist()
            place = origins_of_lines(survey, "lakes").place(lower)
            found.append(Contradiction(place, x, y, levels[lower], float(lowest_lake[upper])))
            impossible.append(number)
        else:
            lowest_lake[lower] = min(lowest_lake[lower], lowest_lake[upper])
    return sorted(found, key=lambda each: each.expected - each.z), impossible


def _on_streams(
    survey: Survey, reaches: Array, near: float
) -> tuple[Array, Array, list[str], Array]:
    """Each such height's reach, its position and height, and where a user finds it.

    The points come first, and their numbers are given last.
    """
    tree = shapely.STRtree(reaches)
    band = shapely.buffer(shapely.multilinestrings(reaches), near, quad_segs=1)
    shapely.prepare(band)
    close = np.flatnonzero(shapely.contains_xy(band, *survey.points.T[:2]))
    point, reach = tree.query_nearest(shapely.points(survey.points[close]), all_matches=False)
    numbers, heights = [reach], [survey.points[close[point]]]
    places = [place_of(survey, index) for index in close[point]]
    for kind in ("contours", "breaklines"):
        lines = np.array([shapely.LineString(line) for line in getattr(survey, kind)], dtype=object)
        line, reach = tree.query(lines, "intersects")
        meetings = shapely.intersection(shapely.force_2d(lines[line]), reaches[reach])
        xy, pair = shapely.get_coordinates(meetings, return_index=True)
        crossed = lines[line[pair]]
        on_line = shapely.line_interpolate_point(
            crossed, shapely.line_locate_point(crossed, shapely.points(xy))
        )
        known = ~np.isnan(z := shapely.get_z(on_line))
        numbers.append(reach[pair][known])
        heights.append(np.column_stack([xy, z])[known])
        origins = origins_of_lines(survey, kind)
        places += [origins.place(index) for index in line[pair][known]]
    return np.concatenate(numbers), np.concatenate(heights), places, close[point]
