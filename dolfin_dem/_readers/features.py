"""What the shapes of a vector file mean as terrain, as breaklines, as faults or as a boundary."""

from collections.abc import Iterator

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.survey import Survey
from .attributes import field_heights, has_z, numbers
from .files import Source, counted, listed
from .heights import missing
from .layers import LINES, POINTS, POLYGONS, Layer, read_layers
from .points import point_survey
from .request import Request

_LEVEL = 1e-4
"""A line whose heights differ by no more than this has one height."""


def read_terrain(source: Source, request: Request) -> Iterator[Survey]:
    """Points, contours and 3-D lines from every layer that has heights."""
    layers = read_layers(source)
    flat = []
    for layer in layers:
        for part in filter(len, (layer.only(POINTS), layer.only(LINES, POLYGONS))):
            stated = field_heights(part, request)
            if stated is None and not has_z(part).any():
                flat.append(part)
                continue
            if source.suffix == ".dxf" and _zero_is_stray(part):
                flat.append(part[~has_z(part)])
                part = part[has_z(part)]
            part, z_unit = _raised(part, stated)
            if len(part.only(POINTS)):
                xyz = shapely.get_coordinates(part.shapes, include_z=True)
                yield point_survey(part.name, "feature", xyz, part.ids, crs=part.crs, z_unit=z_unit)
            else:
                yield from _lines_and_faces(part, z_unit, request)
    if sum(map(len, flat)) == sum(map(len, layers)):
        fields = list(dict.fromkeys(name for layer in layers for name in layer.fields))
        choice = f"Choose among {listed(fields)} with --z-field. " if fields else ""
        raise DemError(
            f"{source} has no shapes with a height, in Z or in a field named like one. {choice}"
            "Lines with no heights can be given as --breaklines, --faults or --boundary."
        )
    for part in flat:
        log.warn(f"{part.name}: skipped {counted(len(part), 'shape')} with no height.")


def read_breaklines(source: Source, request: Request) -> Iterator[Survey]:
    """Lines and polygon outlines, with heights where they have them."""
    for layer in read_layers(source):
        if len(layer := layer.outlines()):
            stated = field_heights(layer, request)
            layer, z_unit = _raised(layer, stated)
            if stated is None:
                layer.shapes[~has_z(layer)] = shapely.force_2d(layer.shapes[~has_z(layer)])
            yield Survey(breaklines=_vertices(layer), crs=layer.crs, z_unit=z_unit)


def read_faults(source: Source, request: Request) -> Iterator[Survey]:
    """Lines and polygon outlines. Heights are left out, as a fault has two at each place."""
    for layer in read_layers(source):
        if len(layer := layer.outlines()):
            yield Survey(faults=[line[:, :2] for line in _vertices(layer)], crs=layer.crs)


def read_boundary(source: Source, request: Request) -> Iterator[Survey]:
    """Polygons and closed lines; those with one height are lakes."""
    for layer in read_layers(source):
        if not len(layer := layer.only(LINES, POLYGONS)):
            continue
        low, high = layer.z_range()
        own = np.where(has_z(layer) & (high - low <= _LEVEL), low, np.nan)
        levels, z_unit = field_heights(layer, request) or (own, None)
        lakes = [
            (shore, level)
            for level in np.unique(levels[~np.isnan(levels)])
            for shore in shapely.get_parts(layer[levels == level].area())
            if shore.area
        ]
        if lakes:
            log.note(f"{layer.name}: {counted(len(lakes), 'polygon')} with a height, read as lake.")
        area = layer[np.isnan(levels)].area()
        yield Survey(boundary=area or None, lakes=lakes, crs=layer.crs, z_unit=z_unit)


def _zero_is_stray(layer: Layer) -> bool:
    """Whether shapes at Z = 0 lie far from the rest, as a drawing's frame and symbols do."""
    raised = has_z(layer)
    levels = np.unique(np.concatenate(layer[raised].z_range()))
    if raised.all() or len(levels) < 2:
        return False
    return bool(abs(levels).min() > max(3 * np.median(np.diff(levels)), np.ptp(levels) / 4))


def _raised(layer: Layer, stated: tuple[Array, str | None] | None) -> tuple[Layer, str | None]:
    """The layer with the heights of a field, if any, as its Z."""
    if stated is None:
        return layer, None
    heights, z_unit = stated
    xyz, owner = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    xyz[:, 2] = heights[owner]
    return layer.with_shapes(shapely.set_coordinates(shapely.force_3d(layer.shapes), xyz)), z_unit


def _lines_and_faces(layer: Layer, z_unit: str | None, request: Request) -> Iterator[Survey]:
    corners = shapely.get_num_coordinates(layer.shapes)
    is_face = (shapely.get_dimensions(layer.shapes) == POLYGONS) & (corners <= 5)
    low, high = layer.z_range()
    # Triangles and quadrilaterals are a mesh unless all are level, and so are rings of contours.
    if (high - low)[is_face].max(initial=0) > _LEVEL:
        faces = layer[is_face]
        xyz, owner = shapely.get_coordinates(faces.shapes, include_z=True, return_index=True)
        xyz, first = np.unique(xyz, axis=0, return_index=True)
        log.note(f"{layer.name}: the corners of its faces are read as points.")
        ids = faces.ids[owner[first]]
        yield point_survey(layer.name, "feature", xyz, ids, crs=layer.crs, z_unit=z_unit)
        layer = layer[~is_face]
    if not len(layer := layer.outlines()):
        return
    low, high = layer.z_range()
    level, sloping = (high - low <= _LEVEL) & ~missing(low), high - low > _LEVEL
    if count := int(sloping.sum()):
        log.note(f"{layer.name}: {counted(count, 'line')} of varying height, read as breakline.")
    if count := int((~level & ~sloping).sum()):
        log.warn(f"{layer.name}: skipped {counted(count, 'line')} with no height.")
    contours, _ = _raised(layer[level], (low[level], None))
    slope_field = request.find(request.slope_field, layer.fields)
    yield Survey(
        contours=_vertices(contours),
        slopes=numbers(contours, slope_field) if slope_field else None,
        breaklines=_vertices(layer[sloping]),
        crs=layer.crs,
        z_unit=z_unit,
    )


def _vertices(lines: Layer) -> list[Array]:
    xyz = shapely.get_coordinates(lines.shapes, include_z=True)
    xyz[missing(xyz[:, 2]), 2] = np.nan
    return np.split(xyz, np.cumsum(shapely.get_num_coordinates(lines.shapes)))[:-1]
