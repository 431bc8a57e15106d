"""Polylines as arrays of segments."""

from collections.abc import Sequence

import numpy as np
import shapely

from .._core.arrays import Array


def segments(lines: Sequence[Array]) -> tuple[Array, Array]:
    """Every segment's two ends, shape (n, 2, 3), and the number of its line."""
    if not len(lines):
        return np.empty((0, 2, 3)), np.empty(0, np.int64)
    vertices = np.concatenate(lines)
    line = np.repeat(np.arange(len(lines)), [len(each) for each in lines])
    inside = line[1:] == line[:-1]
    return np.stack([vertices[:-1][inside], vertices[1:][inside]], axis=1), line[1:][inside]


def lengths(ends: Array) -> Array:
    """The lengths of segments on the map."""
    return np.hypot(*(ends[:, 1, :2] - ends[:, 0, :2]).T)


def ranks_within(counts: Array) -> tuple[Array, Array]:
    """For groups of the given sizes, each member's group and its place in that group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def sample_lines(lines: Sequence[Array], step: float) -> Array:
    """Points evenly along each line, at most `step` apart, where it has a height."""
    ends, line = segments(lines)
    known = ~np.isnan(ends[:, :, 2]).any(axis=1) & (lengths(ends) > 0)
    ends, line = ends[known], line[known]
    length = lengths(ends)
    reached = np.cumsum(length)
    total = np.bincount(line, length)
    counts = np.where(total > 0, np.maximum(np.ceil(total / step), 3), 0).astype(np.int64)
    owner, place = ranks_within(counts)
    along = (np.cumsum(total) - total)[owner] + (place + 0.5) * total[owner] / counts[owner]
    segment = reached.searchsorted(along)
    back = (reached[segment] - along) / length[segment]
    return ends[segment, 1] + back[:, None] * (ends[segment, 0] - ends[segment, 1])


def to_shapely(lines: Sequence[Array]) -> Array:
    """The lines on the map, as an array of shapely geometries."""
    return np.array([shapely.LineString(line[:, :2]) for line in lines], dtype=object)


def from_shapely(geometries: Array) -> list[Array]:
    """The vertices of each shapely line or ring, with NaN for height."""
    return [shapely.get_coordinates(each, include_z=True) for each in geometries]


def rings(polygon: shapely.Geometry) -> list[Array]:
    """The outlines and holes of a polygon or multipolygon."""
    return from_shapely(shapely.get_rings(shapely.get_parts(shapely.force_2d(polygon))))


def contour_interval(contours: Sequence[Array]) -> float:
    """The usual step between levels; 0 if there is only one."""
    steps = np.diff(np.unique([line[0, 2] for line in contours]))
    return float(np.median(steps)) if len(steps) else 0.0
