"""LAS and LAZ point clouds, a chunk at a time."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._core import limits, log
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.crs import parse_crs, vertical_unit
from .._survey.survey import Origins, Survey
from .files import Source, parsing
from .points import unit_colours
from .request import Request
from .text import crs_beside

_GROUND = 2
_CHUNK = 1_000_000
_BYTES_PER_POINT = 100
_VERTICAL_CRS_KEY, _VERTICAL_UNIT_KEY = 4096, 4099
_UNIT_CODES = {9001: "m", 9002: "ft", 9003: "us-ft"}


def read_lidar(source: Source, request: Request) -> Survey:
    """The points of the wanted classes, less those that are marked as withheld."""
    import laspy

    source.chosen([])
    wanted = _wanted(request.classes)
    fields = laspy.DecompressionSelection
    needed = fields.base() | fields.Z | fields.CLASSIFICATION | fields.FLAGS | fields.RGB
    points, colours, numbers = [], [], []
    present, read = np.zeros(256, bool), 0
    with (
        parsing(source.path, "LAS or LAZ"),
        laspy.open(source.path, decompression_selection=needed) as file,
    ):
        header = file.header
        _check_length(source, header)
        for chunk in file.chunk_iterator(_CHUNK):
            classes, valid = np.asarray(chunk.classification), np.asarray(chunk.withheld) == 0
            present[classes[valid]] = True
            index = np.flatnonzero(wanted[classes] & valid)
            points.append(_take(chunk, "XYZ", index) * header.scales + header.offsets)
            if "red" in header.point_format.dimension_names:
                colours.append(_take(chunk, ("red", "green", "blue"), index))
            numbers.append(read + 1 + index)
            read += len(chunk)
            kept = sum(map(len, numbers))
            limits.require_memory(_BYTES_PER_POINT * kept, str(source), "Thin or tile it first.")
            log.progress(f"{source}, point {read:,} of {header.point_count:,}")
    if not present.any():
        raise DemError(f"{source} holds no points that are not withheld. Check what was exported.")
    asked = "any class" if wanted.all() else f"class {_numbers(wanted)}"
    if not kept:
        raise DemError(
            f"{source} has no {'ground ' * (request.classes is None)}points ({asked}), only "
            f"class {_numbers(present)}. Classify it first, or choose with --classes; "
            "--classes all takes trees and buildings too."
        )
    log.note(f"{source}: {kept:,} of {read:,} points are of {asked}.")
    crs = _crs(source, header)
    return Survey(
        np.concatenate(points),
        colours=unit_colours(np.concatenate(colours)) if colours else None,
        crs=crs,
        z_unit=vertical_unit(crs) or _keyed_unit(header),
        origins=Origins((f"{source}, point",), np.zeros(kept, np.uint8), np.concatenate(numbers)),
    )


def _wanted(classes: Sequence[int] | str | None) -> Array:
    """For each of the 256 classes, whether to keep it."""
    if isinstance(classes, str) and classes == "all":
        return np.ones(256, bool)
    codes = np.ravel(_GROUND if classes is None else classes)
    if codes.dtype.kind not in "iu" or not codes.size or codes.min() < 0 or codes.max() > 255:
        raise DemError(f"--classes takes numbers from 0 to 255, or 'all', not {classes!r}.")
    return np.isin(np.arange(256), codes)


def _check_length(source: Source, header: Any) -> None:
    room = (source.path.stat().st_size - header.offset_to_point_data) // header.point_format.size
    if not header.are_points_compressed and room < header.point_count:
        raise DemError(
            f"{source} is cut off: it holds {max(room, 0):,} of its {header.point_count:,} points. "
            "Copy it again."
        )


def _take(chunk: Any, names: Sequence[str], index: Array) -> Array:
    return np.column_stack([chunk.array[name][index] for name in names])


def _numbers(classes: Array) -> str:
    return ", ".join(map(str, np.flatnonzero(classes)))


def _crs(source: Source, header: Any) -> Any:
    from pyproj.exceptions import CRSError

    crs = None
    with suppress(CRSError):
        crs = header.parse_crs()
    # For a projection that keys define by its parameters, laspy gives the degrees beneath it.
    if crs is not None and crs.is_geographic and abs(header.maxs[1]) > 90:
        crs = None
    crs = crs or crs_beside(source.path)
    if crs is None and header.vlrs.get_by_id("LASF_Projection"):
        log.warn(f"{source} states a CRS that cannot be read. Give it with --crs.")
    return crs


def _keyed_unit(header: Any) -> str | None:
    """The unit of heights in the GeoTIFF keys, where files before LAS 1.4 state it."""
    records = header.vlrs.get("GeoKeyDirectoryVlr")
    keys = {key.id: key.value_offset for record in records for key in record.geo_keys}
    unit = _UNIT_CODES.get(keys.get(_VERTICAL_UNIT_KEY, 0))
    if unit is None and _VERTICAL_CRS_KEY in keys:
        with suppress(DemError):
            return vertical_unit(parse_crs(keys[_VERTICAL_CRS_KEY]))
    return unit
