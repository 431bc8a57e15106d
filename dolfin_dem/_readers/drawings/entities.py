"""The geometry of one entity, in the coordinates of the space or block that holds it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.arrays import Array

POINT, LINE, FACE = "point", "line", "face"
type Drawn = tuple[str, list[Array]]
"""A kind of shape, and the (n, 3) vertices of each such shape in an entity."""

_ARC_STEP = math.radians(4)
"""A chord over this angle departs from its arc by 0.06% of the radius."""
_SPLINE_STEPS, _LEAST_STEPS = 8, 32
"""Chords between two knots, and in a whole spline."""
DECIMALS = 9
"""Computed heights are rounded, so that a contour keeps its level and a zero stays one."""
_FRAME_VERTEX, _FACE_VERTEX, _MESH_VERTEX = 16, 128, 64
"""Flags of a VERTEX, group 70."""


def geometry(entity: Any) -> Drawn | None:
    """None for a kind of entity that cannot be ground."""
    reader = _READERS.get(entity.dxftype())
    return reader(entity) if reader else None


def _array(points: Any) -> Array:
    return np.array([point.xyz for point in points], float).reshape(-1, 3)


def _in_world(entity: Any, xyz: Array) -> Array:
    """Planar entities are stored in an object coordinate system, whose Z is their extrusion."""
    ocs = entity.ocs()
    return xyz @ _array([ocs.ux, ocs.uy, ocs.uz]) if ocs.transform else xyz


def _closed(xyz: Array, is_closed: bool) -> Array:
    return np.concatenate([xyz, xyz[:1]]) if is_closed and (xyz[:1] != xyz[-1:]).any() else xyz


def _angles(start: float, sweep: float) -> Array:
    return start + np.linspace(0, sweep, math.ceil(abs(sweep) / _ARC_STEP) + 1)


def _with_arcs(xyz: Array, bulges: Array) -> Array:
    """A bulge is the tangent of a quarter of the angle of the arc to the next vertex."""
    arcs = np.flatnonzero(abs(bulges[: len(xyz) - 1]) > _ARC_STEP / 4)
    pieces = np.split(xyz, arcs + 1)
    for number, index in enumerate(arcs):
        start, end = (complex(*xyz[at, :2]) for at in (index, index + 1))
        sweep = 4 * math.atan(bulges[index])
        turns = np.exp(1j * _angles(0, sweep)) - 1
        along = start + (end - start) * turns[1:-1] / turns[-1]
        inner = np.column_stack([along.real, along.imag, np.full(len(along), xyz[index, 2])])
        pieces[number] = np.concatenate([pieces[number], inner])
    return np.concatenate(pieces)


def _lightweight(entity: Any) -> Drawn:
    x, y, _, _, bulges = np.array(entity.lwpoints.values, float).reshape(-1, 5).T
    xyz = _closed(np.column_stack([x, y, np.full(len(x), entity.dxf.elevation)]), entity.closed)
    return LINE, [_in_world(entity, _with_arcs(xyz, bulges))]


def _polyline(entity: Any) -> Drawn:
    if entity.is_poly_face_mesh:
        return _polyface(entity)
    if entity.is_polygon_mesh:
        return _polygon_mesh(entity)
    # A smoothed polyline holds its spline's frame as well as the curve.
    vertices = [each for each in entity.vertices if not each.dxf.flags & _FRAME_VERTEX]
    vertices = vertices or entity.vertices
    xyz = _closed(_array(vertex.dxf.location for vertex in vertices), entity.is_closed)
    if entity.is_3d_polyline:
        return LINE, [xyz]
    # The height belongs in the header, but some programs give it with each vertex.
    if elevation := entity.dxf.elevation[2]:
        xyz[:, 2] = elevation
    bulges = np.array([vertex.dxf.bulge for vertex in vertices], float)
    return LINE, [_in_world(entity, _with_arcs(xyz, bulges))]


def _polyface(entity: Any) -> Drawn:
    """Faces number their corners from 1; a negative number hides an edge, and 0 is none."""
    corners, records = [], []
    for vertex in entity.vertices:
        if vertex.dxf.flags & (_FACE_VERTEX | _MESH_VERTEX) == _FACE_VERTEX:
            records.append([abs(vertex.dxf.get(f"vtx{corner}", 0)) for corner in range(4)])
        else:
            corners.append(vertex.dxf.location)
    xyz = _array(corners)
    return FACE, [xyz[[number - 1 for number in record if number]] for record in records]


def _polygon_mesh(entity: Any) -> Drawn:
    """A smoothed mesh is read by its frame, which holds the heights that were given."""
    frame = [vertex for vertex in entity.vertices if vertex.dxf.flags & _FRAME_VERTEX]
    xyz = _array(vertex.dxf.location for vertex in frame or entity.vertices)
    net = xyz.reshape(entity.dxf.m_count, entity.dxf.n_count, 3)
    net = np.pad(net, [(0, entity.is_m_closed), (0, entity.is_n_closed), (0, 0)], "wrap")
    cells = np.stack([net[:-1, :-1], net[1:, :-1], net[1:, 1:], net[:-1, 1:]], axis=2)
    return FACE, list(cells.reshape(-1, 4, 3))


def _mesh(entity: Any) -> Drawn:
    xyz = np.array(entity.vertices.values, float).reshape(-1, 3)
    return FACE, [xyz[list(face)] for face in entity.faces]


def _face(entity: Any) -> Drawn:
    corners = (entity.dxf.get(f"vtx{corner}") for corner in range(4))
    return FACE, [_array(dict.fromkeys(corner for corner in corners if corner is not None))]


def _arc(entity: Any) -> Drawn:
    start, sweep = 0.0, 360.0
    if entity.dxftype() == "ARC":
        start = entity.dxf.start_angle
        sweep = (entity.dxf.end_angle - start) % 360 or 360
    angles = _angles(math.radians(start), math.radians(sweep))
    around = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    if sweep == 360:
        around[-1] = around[0]
    return LINE, [_in_world(entity, entity.dxf.center.xyz + abs(entity.dxf.radius) * around)]


def _ellipse(entity: Any) -> Drawn:
    curve = entity.construction_tool()
    xyz = _array(curve.vertices(_angles(curve.start_param, curve.param_span)))
    if math.isclose(curve.param_span, math.tau):
        xyz[-1] = xyz[0]
    return LINE, [xyz]


def _spline(entity: Any) -> Drawn:
    """With fit points only, the curve is the cubic through them that CAD programs draw."""
    if not len(entity.control_points):
        fitted = _closed(np.array(entity.fit_points.values, float).reshape(-1, 3), entity.closed)
        entity.fit_points = fitted[np.diff(fitted, axis=0, prepend=np.nan).any(axis=1)]
    curve = entity.construction_tool()
    knots = curve.knots()
    # An unclamped curve, as a periodic one is, spans only its inner knots.
    spans = np.unique(knots[curve.degree : curve.count + 1])
    each = max(_SPLINE_STEPS, math.ceil(_LEAST_STEPS / (len(spans) - 1)))
    steps = np.arange(each * (len(spans) - 1) + 1) / each
    xyz = _array(curve.points(np.interp(steps, np.arange(len(spans)), spans).tolist()))
    if entity.closed:
        xyz[-1] = xyz[0]
    xyz[:, 2] = xyz[:, 2].round(DECIMALS)
    return LINE, [xyz]


_READERS: dict[str, Callable[[Any], Drawn]] = {
    "POINT": lambda entity: (POINT, [_array([entity.dxf.location])]),
    "LINE": lambda entity: (LINE, [_array([entity.dxf.start, entity.dxf.end])]),
    "LWPOLYLINE": _lightweight,
    "POLYLINE": _polyline,
    "ARC": _arc,
    "CIRCLE": _arc,
    "ELLIPSE": _ellipse,
    "SPLINE": _spline,
    "3DFACE": _face,
    "MESH": _mesh,
}
