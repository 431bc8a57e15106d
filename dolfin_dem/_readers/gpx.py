"""GPX 1.0 and 1.1: positions in WGS 84, with elevations in metres."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from .._core.errors import DemError
from .._survey.crs import parse_crs
from .files import Source
from .layers import Layer
from .markup import parse_xml

_LAYERS = {"waypoints": "wpt", "routes": "rtept", "tracks": "trkpt"}
_LINES = {"routes": "rte", "tracks": "trkseg"}


def read_gpx(source: Source) -> list[Layer]:
    """Waypoints and the points of routes and tracks, which are samples and not breaklines."""
    root = parse_xml(source, "GPX")
    found = {name: points for name, tag in _LAYERS.items() if (points := list(root.iter(tag)))}
    layers = []
    for name in source.chosen(list(found)):
        shown = f"{source.file}:{name}" if len(found) > 1 else str(source)
        xyz = [_position(point, shown, number) for number, point in enumerate(found[name], 1)]
        layer = Layer.of(shown, shapely.points(xyz), np.arange(1, len(xyz) + 1))
        layers.append(replace(layer, crs=parse_crs("EPSG:4326"), z_unit="m"))
    return layers


def read_gpx_lines(source: Source) -> list[Layer]:
    """Each route, and each segment of a track, as a line."""
    root = parse_xml(source, "GPX")
    found = {name: lines for name, tag in _LINES.items() if (lines := list(root.iter(tag)))}
    layers = []
    for name in source.chosen(list(found)):
        shown = f"{source.file}:{name}" if len(found) > 1 else str(source)
        walks = {
            number: [_position(point, shown, number) for point in line.iter(_LAYERS[name])]
            for number, line in enumerate(found[name], 1)
        }
        shapes = {number: shapely.LineString(xyz) for number, xyz in walks.items() if xyz[1:]}
        layer = Layer.of(shown, list(shapes.values()), list(shapes))
        layers.append(replace(layer, crs=parse_crs("EPSG:4326"), z_unit="m"))
    return [layer for layer in layers if len(layer)]


def _position(point: Element, name: str, number: int) -> list[float]:
    texts = [point.get("lon", ""), point.get("lat", ""), point.findtext("ele", "").strip() or "nan"]
    try:
        return [float(text) for text in texts]
    except ValueError:
        raise DemError(
            f"{name}, feature {number}: lon, lat and ele must be numbers, not {texts!r:.80}. "
            "Correct or delete it."
        ) from None
