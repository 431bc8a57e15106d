"""Cutting triangles at an outline, each within its own plane."""

import numpy as np
import shapely

from .._core.arrays import Array
from .._surfaces.topology import anticlockwise, vertical

_HAIR = 1e-7
"""Of the extent: a triangle that reaches no further over the outline is not cut."""


def cut(vertices: Array, triangles: Array, region: shapely.Geometry) -> tuple[Array, Array]:
    """The parts of the triangles that lie in `region`. New vertices follow the old."""
    hair = _HAIR * np.ptp(vertices[:, :2], axis=0).max()
    wide, narrow = shapely.buffer(region, [hair, -hair], join_style="mitre")
    shapely.prepare([wide, narrow])
    is_wall, plans = vertical(vertices, triangles), shapely.polygons(vertices[triangles, :2])
    plans[is_wall] = shapely.convex_hull(plans[is_wall])
    whole = shapely.covers(wide, plans)
    crossing = np.flatnonzero(~whole & shapely.intersects(narrow, plans))
    pieces = [
        (_of_a_wall if is_wall[k] else _of_the_ground)(vertices[triangles[k]], plans[k] & region)
        for k in crossing
    ]
    # Neighbours share the vertex at which their edge was cut, and keep those that they had.
    old = np.unique(triangles[crossing])
    corners = np.concatenate([vertices[old], *(piece.reshape(-1, 3) for piece in pieces)])
    number = np.append(old, len(vertices) + np.arange(len(corners) - len(old)))
    _, first, same = np.unique(
        ((corners - corners[:1]) / hair).round(), axis=0, return_index=True, return_inverse=True
    )
    parts = number[first[same]][len(old) :].reshape(-1, 3)
    parts = parts[(parts != np.roll(parts, 1, axis=1)).all(axis=1)]
    vertices = np.concatenate([vertices, corners[len(old) :]])
    return vertices, np.concatenate([triangles[whole], anticlockwise(vertices, parts)])


def _of_the_ground(corners: Array, inside: shapely.Geometry) -> Array:
    return _lifted(inside, corners[:, :2], corners)


def _of_a_wall(corners: Array, inside: shapely.Geometry) -> Array:
    """A wall is cut as it is seen from the side."""
    axis = int(np.ptp(corners[:, :2], axis=0).argmax())
    seen, (low, high) = corners[:, [axis, 2]], np.sort(corners[:, 2])[[0, -1]]
    spans = shapely.bounds(shapely.get_parts(inside))
    strips = shapely.union_all(shapely.box(spans[:, axis], low, spans[:, axis + 2], high))
    return _lifted(shapely.Polygon(seen) & strips, seen, corners)


def _lifted(part: shapely.Geometry, seen: Array, corners: Array) -> Array:
    """The triangles in space of a `part` of a face, in a view that has its corners at `seen`."""
    polygons = [each for each in shapely.get_parts(part) if each.area]
    if not polygons:
        return np.empty((0, 3, 3))
    rings = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygons))
    to_space = np.linalg.solve(seen[1:] - seen[0], corners[1:] - corners[0])
    return corners[0] + (rings.reshape(-1, 4, 2)[:, :3] - seen[0]) @ to_space
