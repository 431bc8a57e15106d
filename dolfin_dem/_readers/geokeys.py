"""The CRS of a LAS file, from its WKT record or its GeoTIFF keys (OGC GeoTIFF 1.1, LAS 1.4)."""

import struct
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from .._core import log
from .._core.errors import DemError
from .._survey.crs import (
    METRES,
    compound,
    crs_name,
    differ,
    epsg_code,
    ground_unit,
    heights_above,
    in_degrees,
    parse_crs,
    points_down,
    vertical_axis,
    vertical_unit,
)
from .files import Source
from .text import crs_beside

_WKT, _KEYS, _DOUBLES, _TEXT = 2112, 34735, 34736, 34737
"""The ids of the records. The last three are also the TIFF tags of the same content."""
_MODEL, _PROJECTED_CRS = 1024, 3072
_PROJECTION, _METHOD = 3074, 3075
_VERTICAL_CRS, _VERTICAL_DATUM, _VERTICAL_UNIT = 4096, 4098, 4099
_UNIT_CODES = {9001: "m", 9002: "ft", 9003: "us-ft", 9014: "fathom", 1025: "mm", 1033: "cm"}
_ELLIPSOIDS = range(5001, 5034)
"""GeoTIFF 1.0's vertical codes for heights above an ellipsoid."""
_DATUMS = range(5100, 5400)
"""EPSG's vertical datums, which GeoTIFF 1.0 put where the code of a vertical CRS now goes."""


def las_crs(source: Source, header: Any) -> tuple[Any, str | None]:
    """The CRS, and the unit of heights if the file states one."""
    records = {
        record.record_id: bytes(record.record_data_bytes())
        for record in (*header.vlrs, *(header.evlrs or ()))
        if record.user_id == "LASF_Projection"
    }
    entries = _entries(records.get(_KEYS, b""))
    keys = {key: value for key, tag, _, value in entries if tag == 0}
    written = _parsed(records.get(_WKT, b"").decode(errors="replace").strip("\0 \r\n"))
    if written is not None and header.global_encoding.wkt:
        crs = written
    else:
        crs = _keyed_plan(entries, records)
        # Keys that leave out the projection give the degrees beneath it.
        if in_degrees(crs) and abs(header.maxs[1]) > 90:
            crs = None
        if differ(crs, written):
            log.warn(
                f"{source} states {crs_name(crs)} in its keys, which are used, and "
                f"{crs_name(written)} in its WKT. Check which is right."
            )
        else:
            crs = written or crs
    crs = crs or crs_beside(source.path)
    if crs is None and records:
        log.warn(f"{source} states a CRS that cannot be read. Give it with --crs.")
    if vertical_axis(crs) is not None:
        return crs, vertical_unit(crs)
    return _with_keyed_heights(crs, keys)


def _entries(directory: bytes) -> list[list[int]]:
    """Each key's id, the tag that holds its value or else 0, a count, and a value or an offset."""
    table = np.frombuffer(directory[: len(directory) // 8 * 8], "<u2").reshape(-1, 4)
    return sorted(entry for entry in table[1:].tolist() if entry[0])


def _parsed(definition: object) -> Any:
    with suppress(DemError):
        return parse_crs(definition or None)
    return None


def _keyed_plan(entries: list[list[int]], records: dict[int, bytes]) -> Any:
    """The CRS of x and y. GDAL knows every way to give it in parts, so it gets them as a TIFF."""
    ids = {entry[0] for entry in entries}
    entries = [entry for entry in entries if entry[0] < _VERTICAL_CRS]
    if not entries:
        return None
    if _MODEL not in ids:
        is_projected = ids & {_PROJECTED_CRS, _PROJECTION, _METHOD}
        entries.insert(0, [_MODEL, 0, 1, 1 if is_projected else 2])
    from rasterio.errors import RasterioError
    from rasterio.io import MemoryFile

    with (
        suppress(RasterioError, ValueError),
        warnings.catch_warnings(action="ignore"),
        MemoryFile(_tiff(entries, records)) as image,
        image.open() as dataset,
    ):
        crs = _parsed(dataset.crs and dataset.crs.to_wkt(version="WKT2_2019"))
        if crs is not None and (crs.is_projected or crs.is_geographic):
            return parse_crs(epsg_code(crs)) or crs
    return None


def _tiff(entries: list[list[int]], records: dict[int, bytes]) -> bytes:
    """A TIFF of one cell that has these keys."""
    ascii_type, short, double = 2, 3, 12
    sizes = {ascii_type: 1, short: 2, double: 8}
    width, length, bits, photometric, strip_offset, strip_bytes = 256, 257, 258, 262, 273, 279
    image = {width: 1, length: 1, bits: 8, photometric: 1, strip_offset: 1, strip_bytes: 1}
    tags = {tag: (short, struct.pack("<H", value)) for tag, value in image.items()}
    tags[_KEYS] = short, np.array([[1, 1, 0, len(entries)], *entries], "<u2").tobytes()
    if len(doubles := records.get(_DOUBLES, b"")) >= sizes[double]:
        tags[_DOUBLES] = double, doubles
    # LAS ends each string with a null, and TIFF with a bar.
    tags[_TEXT] = ascii_type, records.get(_TEXT, b"").replace(b"\0", b"|") + b"|\0"
    head, data = b"II*\0" + struct.pack("<IH", 8, len(tags)), b""
    start = len(head) + 12 * len(tags) + 4
    for tag, (kind, value) in tags.items():
        field = value if len(value) <= 4 else struct.pack("<I", start + len(data))
        head += struct.pack("<HHI4s", tag, kind, len(value) // sizes[kind], field)
        data += value
    return head + bytes(4) + data


def _with_keyed_heights(crs: Any, keys: dict[int, int]) -> tuple[Any, str | None]:
    """The key for the unit overrules the vertical CRS: NAVD88 in feet is often given as 5703."""
    code, unit = keys.get(_VERTICAL_CRS, 0), _UNIT_CODES.get(keys.get(_VERTICAL_UNIT, 0))
    stated = None if code in _ELLIPSOIDS or code in _DATUMS else _parsed(code)
    if code in _ELLIPSOIDS or (stated and stated.is_geographic and vertical_axis(stated)):
        return crs.to_3d() if crs and unit == "m" else crs, unit
    vertical = stated if stated and stated.is_vertical and not stated.is_compound else None
    unit = unit or vertical_unit(vertical)
    vertical = vertical or _above_datum(code if code in _DATUMS else keys.get(_VERTICAL_DATUM))
    if crs is None or vertical is None:
        return crs, unit
    if not points_down(vertical):
        vertical = heights_above(vertical, unit if unit in METRES else ground_unit(crs) or "m")
    return compound(crs, vertical), unit


def _above_datum(code: int | None) -> Any:
    from pyproj.crs import Datum, VerticalCRS
    from pyproj.exceptions import CRSError

    with suppress(CRSError):
        datum = Datum.from_epsg(code or 0)
        return parse_crs(VerticalCRS(f"{datum.name} height", datum).to_wkt())
    return None
