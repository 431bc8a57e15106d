"""Stream lines, drawn any way, as a network of reaches that run downhill.

Water leaves each part of the network by its lowest end. Flooding the network from there gives every
reach a direction, and no circuit, however it is braided. An end that this would leave deep under
water is another outlet.
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..._core.arrays import Array
from ..lines import at_level, lengths, segments, to_shapely
from ..survey import Survey

_SNAP = 1e-6
"""Of the extent."""
_INLAND = 3
"""An end inside the map must lie so many times lower than one on its edge to be an outlet."""


@dataclass(frozen=True, eq=False)
class Network:
    """Reaches from upstream to downstream, each before all that it flows into.

    A lake is one node, at which all the reaches on its shore meet.
    """

    reaches: list[Array]
    nodes: Array
    """For each reach, the numbers of its two ends. Those of the lakes come first."""


def network_of(
    survey: Survey,
    area: shapely.Geometry,
    ground: Callable[[Array], Array],
    gap: float,
    doubt: float,
) -> Network:
    """The network of the survey's streams within `area`.

    Args:
        ground: Rough heights at positions (n, 2), which may be off by about `doubt`.
        gap: A line that ends so near another, or near a lake, flows into it.
    """
    water = np.array([shapely.force_2d(shore) for shore, _ in survey.lakes], dtype=object)
    pieces = _pieces(to_shapely(survey.streams), water, area, gap)
    if not len(pieces):
        return Network([], np.empty((0, 2), np.int64))
    tips = shapely.get_coordinates(shapely.get_point(pieces[:, None], [0, -1]))
    places, node = np.unique(tips, axis=0, return_inverse=True)
    hair = 4 * _SNAP * area.length
    number = np.arange(len(places)) + len(water)
    on_shore, lake = shapely.STRtree(water).query(shapely.points(places), "dwithin", hair)
    number[on_shore] = lake
    ends, count = number[node].reshape(-1, 2), len(water) + len(places)

    heights = np.full(count, np.inf)
    np.minimum.at(heights, number, ground(places))
    levels = np.array([level for _, level in survey.lakes])
    heights[: len(water)] = np.where(np.isnan(levels), heights[: len(water)], levels)
    on_edge = np.zeros(count, bool)
    on_edge[number] = shapely.dwithin(area.boundary, shapely.points(places), 2 * gap)
    is_end = (np.bincount(ends.ravel(), minlength=count) == 1) | (np.arange(count) < len(water))
    margins = doubt * np.where(on_edge, 1, np.where(is_end, _INLAND, 2 * _INLAND))
    turn = _flooding_order(ends, heights, margins)

    # A loop back to one node has no direction, and must only stay level with it.
    kept = np.flatnonzero(ends[:, 0] != ends[:, 1])
    backwards = turn[ends[:, 0]] < turn[ends[:, 1]]
    ends[backwards], pieces[backwards] = ends[backwards, ::-1], shapely.reverse(pieces[backwards])
    kept = kept[np.argsort(-turn[ends[kept, 0]], kind="stable")]
    return Network(at_level(pieces[kept]), ends[kept])


def turned(streams: Sequence[Array], network: Network) -> int:
    """How many of the lines, for most of their length, were drawn against the flow."""
    (drawn, line), flow = segments(streams), segments(network.reaches)[0][:, :, :2]
    if not len(flow):
        return 0
    own, nearest = shapely.STRtree(shapely.linestrings(drawn[:, :, :2])).query_nearest(
        shapely.points(flow.mean(axis=1)), all_matches=False
    )
    along = np.diff(flow[own], axis=1) * np.diff(drawn[nearest, :, :2], axis=1)
    votes = np.sign(along.sum(axis=(1, 2))) * lengths(flow[own])
    return int(np.count_nonzero(np.bincount(line[nearest], votes) < 0))


def _pieces(lines: Array, water: Array, area: shapely.Geometry, gap: float) -> Array:
    """The lines on land, with their gaps bridged, and split wherever they meet."""
    lines = lines[shapely.length(lines) > 0]
    tips, others = shapely.get_point(lines[:, None], [0, -1]).ravel(), np.append(lines, water)
    tip, near = shapely.STRtree(others).query(tips, "dwithin", gap)
    tip, near = tip[tip // 2 != near], near[tip // 2 != near]
    order = np.lexsort((shapely.distance(tips[tip], others[near]), tip))
    order = order[np.unique(tip[order], return_index=True)[1]]
    bridges = shapely.shortest_line(tips[tip[order]], others[near[order]])
    # Snap rounding is exact only near the origin, where its grid has digits to spare.
    origin, snap = np.array(area.bounds[:2]), _SNAP * area.length / 4
    land = area.difference(shapely.union_all(water))
    everything = np.append(lines, bridges[shapely.length(bridges) > snap])
    parts = shapely.get_parts(shapely.intersection(everything, land))
    parts = shapely.transform(parts[shapely.length(parts) > 0], lambda xy: xy - origin)
    pieces = shapely.get_parts(shapely.union_all(parts, grid_size=snap))
    return shapely.transform(pieces[shapely.length(pieces) > 0], lambda xy: xy + origin)


def _flooding_order(ends: Array, heights: Array, margins: Array) -> Array:
    """The turn at which water that rises from the outlets reaches each node.

    A node becomes an outlet itself if the water passes its height by its margin before coming.
    """
    neighbours: list[list[int]] = [[] for _ in heights]
    for a, b in ends.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    queue = [(level, node) for node, level in enumerate((heights + margins).tolist())]
    heapq.heapify(queue)
    turn, reached = np.full(len(heights), -1), 0
    while queue:
        _, node = heapq.heappop(queue)
        if turn[node] < 0:
            turn[node], reached = reached, reached + 1
            for other in neighbours[node]:
                heapq.heappush(queue, (heights[other], other))
    return turn
