"""LandXML: points, and the points, breaklines, contours and boundaries of a surface."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.crs import METRES, in_degrees, parse_crs
from .._survey.survey import Survey
from .files import Source, listed, parsing
from .heights import unit_named
from .points import point_survey
from .request import Request
from .text import decode

_LENGTHS = {"millimeter": 0.001, "centimeter": 0.01, "kilometer": 1000.0, "inch": 0.0254}


def read_terrain(source: Source, request: Request) -> Iterator[Survey]:
    """Everything that has a height, and the surface's boundary."""
    file = _LandXml(source)
    yield from file.points()
    contours = []
    for contour in file.find("Contour"):
        height = file.numbers(contour, contour.get("elev", ""), 1)[0, 0] * file.z_scale
        contours += [np.column_stack([xyz[:, :2], [height] * len(xyz)]) for xyz in file.of(contour)]
    breaklines = file.breaklines()
    if contours or breaklines or file.boundary():
        yield file.survey(contours=contours, breaklines=breaklines, boundary=file.boundary())


def read_breaklines(source: Source, request: Request) -> Iterator[Survey]:
    """The surface's breaklines alone."""
    file = _LandXml(source)
    yield file.survey(breaklines=file.breaklines())


def read_faults(source: Source, request: Request) -> Iterator[Survey]:
    """The surface's breaklines, as faults."""
    file = _LandXml(source)
    yield file.survey(faults=[line[:, :2] for line in file.breaklines()])


def read_boundary(source: Source, request: Request) -> Iterator[Survey]:
    """The surface's boundary alone."""
    file = _LandXml(source)
    yield file.survey(boundary=file.boundary())


class _LandXml:
    """A parsed file, cut down to one surface. Coordinates come out east first, in known units."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.root = root = _parse(source)
        surfaces = root.findall(".//surface")
        names = [surface.get("name", "") for surface in surfaces]
        chosen = source.chosen(names)
        if len(chosen) > 1:
            raise DemError(
                f"{source} holds the surfaces {listed(names)}. "
                f"Name the one to read, as in {source.path}:{names[0]}."
            )
        self.scope = surfaces[names.index(chosen[0])] if source.layer else root
        self.crs = _crs(source, root)
        units = next((unit.attrib for unit in root.iterfind("units/*")), {})
        across = units.get("linearUnit")
        up = units.get("elevationUnit", across)
        self.z_unit = unit_named(up) or ("m" if up in _LENGTHS else None)
        # The schema has one "feet" for heights, which is then the foot that lengths are in.
        if up == "feet" and unit_named(across) == "us-ft":
            self.z_unit = "us-ft"
        self.z_scale = _LENGTHS.get(up or "", 1.0)
        self.scale = self._scale(across)

    def survey(self, **lines: Any) -> Survey:
        return Survey(**lines, crs=self.crs, z_unit=self.z_unit)

    def find(self, tag: str) -> list[Element]:
        return list(self.scope.iter(tag.lower()))

    def points(self) -> Iterator[Survey]:
        """Survey points, and those that the surface was built from or consists of."""
        listed_points = [xyz for data in self.find("DataPoints") for xyz in self.of(data, 1)]
        groups = {
            "CgPoint": self._each(self.find("CgPoint")),
            "data point": np.concatenate([np.empty((0, 3)), *listed_points]),
            "surface point": self._each(self.scope.findall(".//pnts/p")),
        }
        for noun, xyz in groups.items():
            if not np.isnan(xyz[:, 2]).all():
                rows = np.arange(1, len(xyz) + 1)
                name = str(self.source)
                yield point_survey(name, noun, xyz, rows, crs=self.crs, z_unit=self.z_unit)
            elif len(xyz):
                log.warn(f"{self.source}: skipped every {noun}, as none has a height.")

    def breaklines(self) -> list[Array]:
        return [line for element in self.find("Breakline") for line in self.of(element)]

    def boundary(self) -> Any:
        """Inside the outer rings and outside the voids, or on an island; None with no outer."""
        areas: dict[str, Any] = dict.fromkeys(("outer", "void", "island"), shapely.Polygon())
        for element in self.find("Boundary"):
            for ring in self.of(element, 3):
                polygon = shapely.Polygon(ring[:, :2])
                area = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
                kind = element.get("bndType", "outer").lower()
                areas[kind] = area.union(areas.get(kind))
        if areas["void"] and not areas["outer"]:
            log.warn(f"{self.source} has voids but no outer boundary, so they are not kept.")
            return None
        return areas["outer"].difference(areas["void"]).union(areas["island"]) or None

    def of(self, parent: Element, least: int = 2) -> Iterator[Array]:
        """The lists of at least so many positions inside an element."""
        for width in (3, 2):
            for element in parent.iter(f"pntlist{width}d"):
                xyz = self._placed(self.numbers(parent, element.text or "", width, least))
                if not (abs(xyz[:, :2]) < 1e15).all():
                    raise self._refuse(parent, "has a vertex with no position")
                yield xyz

    def numbers(self, element: Element, text: str, width: int, least: int = 1) -> Array:
        try:
            values = np.array(text.split(), float).reshape(-1, width)
        except ValueError:
            values = np.empty((0, width))
        if len(values) < least:
            raise self._refuse(element, f"needs {least} x {width} or more numbers: {text[:60]!r}")
        return np.where(np.isfinite(values), values, np.nan)

    def _each(self, elements: list[Element]) -> Array:
        """One position an element. One that only refers to another point has none."""
        elements = [element for element in elements if (element.text or "").strip()]
        rows = [(element.text or "").split() for element in elements]
        with suppress(ValueError):
            padded = [row if len(row) == 3 else [*row, "nan"] for row in rows]
            return self._placed(np.array(padded, float).reshape(len(rows), 3))
        for element, row in zip(elements, rows, strict=True):
            if len(self.numbers(element, element.text or "", 2 if len(row) == 2 else 3)) > 1:
                break
        raise self._refuse(element, "has more than three numbers")

    def _placed(self, values: Array) -> Array:
        heights = values[:, 2] if values.shape[1] == 3 else np.full(len(values), np.nan)
        with np.errstate(over="ignore"):
            return np.column_stack([values[:, 1::-1] * self.scale, heights * self.z_scale])

    def _scale(self, unit: str | None) -> float:
        """From the file's lengths to those of its CRS, or to metres from an unusual unit."""
        metres = METRES.get(unit_named(unit) or "") or _LENGTHS.get(unit or "")
        if metres is None or in_degrees(self.crs):
            return 1.0
        if self.crs is None:
            scale = _LENGTHS.get(unit or "", 1.0)
        else:
            scale = metres / self.crs.axis_info[0].unit_conversion_factor
        # Programs mix up the two feet, and the CRS is the better witness of which is meant.
        if abs(scale - 1) < 1e-5:
            return 1.0
        log.note(f"{self.source}: x and y are in {unit}, and are multiplied by {scale:.9g}.")
        return scale

    def _refuse(self, element: Element, cause: str) -> DemError:
        name = element.get("name") or element.get("id") or ""
        return DemError(f"{self.source}: <{element.tag}> {name[:40]!r} {cause}. Correct it.")


def _parse(source: Source) -> Element:
    """The tree, with tags in lower case and without namespaces. Entities are refused."""
    from defusedxml import ElementTree

    data = source.path.read_bytes()
    text = decode(data)
    if declared := re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data):
        with suppress(LookupError, ValueError):
            text = data.decode(declared[1].decode())
    with parsing(source.path, "LandXML"):
        root: Element = ElementTree.fromstring(text.lstrip().rstrip("\0\x1a"))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.tag != "landxml":
        raise DemError(f"{source} is XML but not LandXML. Export the survey as LandXML or CSV.")
    return root


def _crs(source: Source, root: Element) -> Any:
    system = root.find("coordinatesystem")
    if system is None:
        return None
    code = system.get("epsgCode", "").upper().removeprefix("EPSG:")
    for stated in (f"EPSG:{code}", system.get("ogcWktCode", "")):
        with suppress(DemError):
            return parse_crs(stated)
    log.warn(f"{source} states a CRS that cannot be read. Give it with --crs.")
    return None
