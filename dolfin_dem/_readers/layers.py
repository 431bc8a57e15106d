"""The layers of a vector file, as shapely geometries with their attributes."""

import io
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.crs import in_degrees, parse_crs
from .files import Source, counted, parsing
from .text import crs_beside, decode

POINTS, LINES, POLYGONS = 0, 1, 2
_FARTHEST = 1e15
# In WKB a polyface mesh, which GEOS refuses, differs from a multipolygon by its code alone.
_POLYFACE, _MULTIPOLYGON = (b"\1" + code.to_bytes(4, "little") for code in (1015, 1006))
_ANNOTATION = re.compile(r"AcDb(M?Text|Attribute|Dimension|M?Leader|Hatch|Wipeout)")


@dataclass(frozen=True, eq=False)
class Layer:
    """Single points, lines or polygons; the parts of a multi-geometry share its attributes."""

    name: str
    """The file and, where it has several, the layer."""
    shapes: Array
    ids: Array
    fields: dict[str, Array]
    crs: Any

    def __getitem__(self, kept: Array) -> "Layer":
        fields = {name: values[kept] for name, values in self.fields.items()}
        return replace(self, shapes=self.shapes[kept], ids=self.ids[kept], fields=fields)

    def __len__(self) -> int:
        return len(self.shapes)

    def only(self, *dimensions: int) -> "Layer":
        """Its `POINTS`, `LINES` or `POLYGONS`."""
        return self[np.isin(shapely.get_dimensions(self.shapes), dimensions)]

    def split(self) -> "Layer":
        """One shape for each part."""
        parts, owner = shapely.get_parts(self.shapes, return_index=True)
        return self[owner].with_shapes(parts)

    def with_shapes(self, shapes: Array) -> "Layer":
        """The same features, drawn otherwise."""
        return replace(self, shapes=shapes)

    def outlines(self) -> "Layer":
        """Its lines, and the rings of its polygons."""
        layer = self.only(LINES, POLYGONS)
        is_area = shapely.get_dimensions(layer.shapes) == POLYGONS
        layer.shapes[is_area] = shapely.boundary(layer.shapes[is_area])
        return layer.split()

    def area(self) -> Any:
        """What its polygons cover and its lines enclose. A ring inside another is a hole."""
        flat = self.with_shapes(shapely.force_2d(self.shapes))
        enclosed = shapely.build_area(shapely.union_all(flat.only(LINES).shapes))
        polygons = flat.only(POLYGONS).shapes
        valid = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
        return shapely.union_all([*valid, enclosed])

    def z_range(self) -> tuple[Array, Array]:
        """Each shape's lowest and highest Z; NaN where it has none."""
        xyz, owner = shapely.get_coordinates(self.shapes, include_z=True, return_index=True)
        starts = np.searchsorted(owner, np.arange(len(self)))
        return np.fmin.reduceat(xyz[:, 2], starts), np.fmax.reduceat(xyz[:, 2], starts)


def read_layers(source: Source) -> list[Layer]:
    """The wanted layers that hold any shapes. In a drawing, these are the CAD layers."""
    import pyogrio

    if "!" in str(source.path.absolute()) and not source.suffix.endswith("json"):
        raise DemError(f"{source.path.absolute()}: '!' in a path marks an archive. Rename it.")
    with parsing(source.path, "a vector file"):
        if source.suffix == ".dxf":
            layers = _drawing(source)
        elif source.suffix.endswith("json"):
            source.chosen([])
            text = io.BytesIO(decode(source.path.read_bytes()).encode())
            layers = [_read(source, str(source.path), text)]
        else:
            names = [name for name, kind in pyogrio.list_layers(source.path.absolute()) if kind]
            layers = [
                _read(source, f"{source.path}:{name}" if names[1:] else str(source), layer=name)
                for name in source.chosen(names)
            ]
    return [layer for layer in layers if len(layer)]


def _read(source: Source, name: str, text: io.BytesIO | None = None, **options: Any) -> Layer:
    import pyogrio

    file = text or source.path.absolute()
    read = partial(pyogrio.raw.read, file, return_fids=True, datetime_as_string=True, **options)
    try:
        meta, ids, wkb, columns = read()
    except UnicodeDecodeError:  # A wrongly declared code page spoils only the descriptions.
        meta, ids, wkb, columns = read(encoding="ISO-8859-1")
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    for index in np.flatnonzero(shapely.is_missing(shapes)):
        if wkb[index] and wkb[index].startswith(_POLYFACE):
            shapes[index] = shapely.from_wkb(_MULTIPOLYGON + wkb[index][5:], on_invalid="fix")
    layer = Layer(name, shapes, ids, dict(zip(meta["fields"], columns, strict=True)), None)
    if lost := int(shapely.is_missing(shapes).sum()):
        log.warn(f"{name}: skipped {counted(lost, 'feature')} with no geometry that can be read.")
    while (shapely.get_type_id(layer.shapes) >= shapely.GeometryType.MULTIPOINT).any():
        layer = layer.split()
    layer = layer[shapely.get_num_coordinates(layer.shapes) > 0]
    xy, owner = shapely.get_coordinates(layer.shapes, return_index=True)
    if len(broken := owner[~(abs(xy) < _FARTHEST).all(axis=1)]):
        raise DemError(
            f"{name}, feature {layer.ids[broken[0]]} has a vertex with no position. "
            "Correct or delete it."
        )
    return replace(layer, crs=_crs(source, meta["crs"], layer))


def _crs(source: Source, stated: str | None, layer: Layer) -> Any:
    crs = parse_crs(stated)
    if crs is None or crs.name.lower().startswith("undefined"):
        return crs_beside(source.path) if source.suffix == ".dxf" else None
    # GeoJSON with no CRS is in degrees by its standard, but many programs write metres in it.
    if source.suffix.endswith("json") and in_degrees(crs) and len(layer):
        left, bottom, right, top = shapely.total_bounds(layer.shapes)
        if max(-left, right) > 360 or max(-bottom, top) > 90:
            log.note(f"{layer.name} is not in degrees, as GeoJSON should be, so it has no CRS.")
            return None
        return crs.to_2d()  # Nor can they be trusted to give heights in metres.
    return crs


def _drawing(source: Source) -> list[Layer]:
    """A block counts as the point where it is inserted: its own lines draw a symbol."""
    drawing = _read(source, str(source.path), layer="entities", INLINE_BLOCKS="NO")
    kinds, kind = np.unique(drawing.fields["SubClasses"].astype(str), return_inverse=True)
    drawn = np.array([not _ANNOTATION.search(name) for name in kinds], bool)[kind]
    drawn &= np.equal(drawing.fields["Text"], np.array(None))
    drawn &= drawing.fields.get("PaperSpace", 0) != 1
    on = drawing.fields["Layer"].astype(str)
    names = np.unique(on[drawn]).tolist()
    return [
        replace(drawing[drawn & (on == name)], name=f"{source.path}:{name}", fields={})
        for name in source.chosen(names)
    ]
