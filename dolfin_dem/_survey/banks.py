"""A river's banks: joined from pieces, paired, or found on a polygon."""

from collections.abc import Sequence

import numpy as np
import shapely

from .._core.arrays import Array
from .lines import distances_along, rings, to_shapely
from .triangulation import Triangulation

_END = 0.1
"""The share of a piece that shows which way its end points."""
_PROBES = np.linspace(0, 1, 101)
_FARTHEST_BANK, _MOST_WIDENING = 0.5, 6
"""Two banks are within this share of their length, and their distance varies by at most so much."""
_EDGES_TO_A_WIDTH = 4
_END_ZONE = 2
"""In widths: so far from a polygon's tip, its edges may be its end and not its banks."""
_ACROSS = 0.6
"""The cosine of the angle to the flow below which an edge runs across it."""


def width_of(water: shapely.Geometry) -> float:
    """The width of the rectangle with the same area and perimeter."""
    half = water.length / 2
    return float(half - np.sqrt(max(half**2 - 4 * water.area, 0))) / 2


def evenly(line: Array, step: float) -> Array:
    """Positions along a line, both ends included, at most `step` apart."""
    along = distances_along(line)
    wanted = np.linspace(0, along[-1], max(int(np.ceil(along[-1] / step)), 2) + 1)
    return np.column_stack([np.interp(wanted, along, line[:, axis]) for axis in (0, 1)])


def joined(lines: Sequence[Array]) -> list[shapely.LineString]:
    """Whole lines from pieces, with the gaps closed where two ends face each other."""
    drawn = shapely.multilinestrings(to_shapely(lines))
    pieces = shapely.get_parts(shapely.line_merge(drawn))
    loose = pieces[~shapely.is_closed(pieces)]
    if len(loose) < 2:
        return list(pieces)
    at = shapely.line_interpolate_point(loose[:, None], [0, 1, _END, 1 - _END], normalized=True)
    ends, behind = (shapely.get_coordinates(each) @ [1, 1j] for each in (at[:, :2], at[:, 2:]))
    owner, outward = np.arange(len(ends)) // 2, ends - behind
    gap, length = abs(ends - ends[:, None]), shapely.length(loose)[owner]
    facing = ((outward * outward[:, None].conj()).real < 0) & (owner != owner[:, None])
    gap[~facing | (gap > np.minimum(length, length[:, None]) / 2)] = np.inf
    first, second = _mutually_nearest(gap)
    links = np.column_stack([ends[first], ends[second]])
    bridges = shapely.linestrings(np.stack([links.real, links.imag], axis=2))
    return list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString([*pieces, *bridges]))))


def paired(lines: Sequence[shapely.LineString]) -> list[list[Array]]:
    """The lines in groups that run one way: two banks, or a centreline alone."""
    outlines = [shapely.make_valid(shapely.Polygon(line)) for line in lines if _is_ring(line)]
    loose = np.array([line for line in lines if not line.is_closed], dtype=object)
    groups = [[shapely.get_coordinates(line)] for line in loose]
    pairs = np.transpose(_mutually_nearest(_bank_distances(loose))) if len(loose) else np.empty(0)
    for one, other in pairs:
        (left,), (right,) = groups[one], groups[other]
        along = shapely.line_locate_point(loose[one], shapely.points(right))
        groups[one], groups[other] = [left, right if along[0] < along[-1] else right[::-1]], []
    between = shapely.union_all([area_between(*group) for group in groups if len(group) == 2])
    for water in shapely.get_parts(shapely.union_all(outlines)):
        # A ring between two banks is an island.
        if water.area and not between.contains(water.representative_point()):
            groups.append(Water(shapely.Polygon(water.exterior)).banks())
    return [group for group in groups if group]


def area_between(left: Array, right: Array) -> shapely.Geometry:
    """The ground between two banks that run the same way."""
    return shapely.make_valid(shapely.Polygon([*left, *right[::-1]])).buffer(0)


class Water:
    """A long polygon, in triangles that reach from bank to bank.

    Attributes:
        rings: The outline and then the islands, with short edges.
        xy: The vertices of the triangles.
        of_rings: The vertex of each position of the rings, one ring after another.
    """

    def __init__(self, polygon: shapely.Polygon) -> None:
        from scipy.sparse import coo_array

        self.width = width_of(polygon)
        fine = shapely.remove_repeated_points(shapely.force_2d(polygon))
        self.rings = rings(shapely.segmentize(fine, self.width / _EDGES_TO_A_WIDTH))
        tin = Triangulation(np.concatenate(self.rings), self.rings)
        self.xy, self.of_rings = tin.xy, tin.of_points
        self._cells = tin.cells[shapely.contains_xy(polygon, *tin.xy[tin.cells].mean(axis=1).T)]
        start, stop = self._cells.ravel(), np.roll(self._cells, 1, axis=1).ravel()
        length = np.hypot(*(self.xy[start] - self.xy[stop]).T)
        self._paths = coo_array((length, (start, stop)), shape=(len(self.xy),) * 2).tocsr()
        self._outline = self.of_rings[: len(self.rings[0]) - 1]
        tip = self._farthest(self._farthest(self._outline[0]))
        self._ends = self._end_at(tip), self._end_at(self._farthest(tip))

    def banks(self) -> list[Array]:
        """The outline less its two ends, both parts running from the first end to the second."""
        (a, b), (c, d) = (end[[0, -1]] for end in self._ends)
        count = len(self._outline)
        left, right = b + np.arange((c - b) % count + 1), a - np.arange((a - d) % count + 1)
        return [self.xy[self._outline[bank % count]] for bank in (left, right)]

    def stations(self) -> Array:
        """For each position of the rings, the potential of a flow from one end, 0, to the other, 1.

        div grad φ = 0, with no flow through a bank, so the lines of equal φ meet both squarely.
        """
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import spsolve

        corners = self.xy[self._cells] @ [1, 1j]
        sides = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        products = sides[:, :, None] * sides[:, None].conj()
        local = products.real / abs(products[:, :1, 1:2].imag).clip(1e-12 * self.width**2)
        rows, columns = np.repeat(self._cells, 3), np.tile(self._cells, 3).ravel()
        matrix = coo_array((local.ravel(), (rows, columns)), shape=self._paths.shape).tocsr()
        first, second = (self._outline[end] for end in self._ends)
        free = np.setdiff1d(self._cells, [*first, *second])
        potential = np.zeros(len(self.xy))
        potential[second] = 1
        potential[free] = spsolve(matrix[free][:, free], -(matrix @ potential)[free])
        return potential[self.of_rings]

    def _distances(self, vertex: int) -> Array:
        """Through the water, to each vertex of the outline."""
        from scipy.sparse.csgraph import dijkstra

        distances = dijkstra(self._paths, directed=False, indices=vertex)[self._outline]
        return np.nan_to_num(distances, posinf=0)

    def _farthest(self, vertex: int) -> int:
        return int(self._outline[self._distances(vertex).argmax()])

    def _end_at(self, tip: int) -> Array:
        """The places in the outline of the stretch by a tip that runs across the flow."""
        count, distance = len(self._outline), self._distances(tip)
        zone = min(_END_ZONE * self.width, distance.max() / 2)
        places = (np.flatnonzero(self._outline == tip)[0] + np.arange(count) - count // 2) % count
        edges = np.diff(self.xy[self._outline[places]] @ [1, 1j])
        near = np.maximum(distance[places[1:]], distance[places[:-1]]) <= zone
        # Squares of complex numbers average directions whichever way they point.
        flow = np.sqrt((edges[near] ** 2 / abs(edges[near])).sum())
        cut = np.flatnonzero(near & (abs((edges * flow.conj()).real) < _ACROSS * abs(edges * flow)))
        runs = np.split(cut, np.flatnonzero(np.diff(cut) > 1) + 1)
        run = max(runs, key=lambda run: abs(edges[run].sum()))
        return places[run[0] : run[-1] + 2] if len(run) else places[[count // 2]]


def _is_ring(line: shapely.LineString) -> bool:
    return bool(line.is_closed and len(line.coords) > 3)


def _bank_distances(lines: Array) -> Array:
    """How far each line is from each other; infinite unless they run side by side."""
    probes = shapely.line_interpolate_point(lines[:, None], _PROBES, normalized=True)
    distances = shapely.distance(probes[:, None], lines[None, :, None])
    least, usual, most = np.quantile(distances, [0.1, 0.5, 0.9], axis=2)
    beside = (most < _FARTHEST_BANK * shapely.length(lines)[:, None]) & (
        most < _MOST_WIDENING * least
    )
    np.fill_diagonal(beside, False)
    usual[~beside] = np.inf
    return np.minimum(usual, usual.T)


def _mutually_nearest(distances: Array) -> tuple[Array, Array]:
    each, nearest = np.arange(len(distances)), distances.argmin(axis=1)
    first = each[(nearest[nearest] == each) & (each < nearest) & (distances.min(axis=1) < np.inf)]
    return first, nearest[first]
