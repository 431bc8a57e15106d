"""Rasters in any format that GDAL reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core import limits, log, ranks
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.convert import height_factor
from .._survey.crs import crs_name, parse_crs, same_place, vertical_unit, with_heights_in
from .._survey.grid import Grid, Raster
from .._survey.survey import Origins, Survey
from .files import PathLike, Source, counted, listed, parsing, readable
from .heights import check_unit, missing, unit_named
from .request import Request

_CACHE_MEGABYTES = 64
"""Each block is read once, so GDAL's default cache would only double the memory."""
_BYTES_PER_POINT = 64
_CROP = "Crop or coarsen it first, with gdal_translate for instance."
_SKEW = 1e-3
"""The share of a cell by which rotation may move the far corner."""


def read_raster(path: PathLike, *, crs: Any = None, z_unit: str | None = None) -> Raster:
    """The first band of a raster file, north row first, with NaN for nodata. Collective.

    Args:
        path: A GeoTIFF, ESRI ASCII grid, NetCDF or other file that GDAL reads.
        crs: The CRS of a file that has none. A raster is never warped.
        z_unit: The unit of a file that states none; heights in another are converted to it.
    """
    check_unit(z_unit)
    return ranks.from_root(lambda: _read(readable(path), parse_crs(crs), z_unit))


def read_grid(path: PathLike) -> Grid:
    """The cells of a raster file, from its header alone. Collective."""

    def read() -> Grid:
        with _opened(readable(path)) as dataset:
            return _grid(dataset, path)

    return ranks.from_root(read)


def read_cells(source: Source, request: Request) -> Survey:
    """A raster's known cells, as points at their centres."""
    source.chosen([])
    raster = _read(source.path, None, None)
    grid, known = raster.grid, ~np.isnan(raster.values)
    if not (count := int(known.sum())):
        raise DemError(f"Every cell of {source} is nodata. Give a raster with some heights.")
    limits.require_memory(_BYTES_PER_POINT * count, f"{source}, as points,", _CROP)
    points = np.empty((count, 3))
    for axis, values in enumerate((grid.x, grid.y[:, None], raster.values)):
        points[:, axis] = np.broadcast_to(values, known.shape)[known]
    origins = Origins((f"{source}, cell",), np.zeros(count, np.uint8), np.flatnonzero(known) + 1)
    return Survey(points, crs=grid.crs, z_unit=raster.z_unit, origins=origins, raster=raster)


def _read(path: Path, crs: Any, z_unit: str | None) -> Raster:
    with _opened(path) as dataset:
        grid = _grid(dataset, path)
        values = _values(dataset, path)
        unit = unit_named(dataset.units[0]) or vertical_unit(grid.crs)
        metadata = {
            name.removeprefix("NC_GLOBAL#"): value
            for name, value in dataset.tags().items()
            if name != "AREA_OR_POINT" and "#" not in name.removeprefix("NC_GLOBAL#")
        }
    if crs is not None and grid.crs is not None and not same_place(crs, grid.crs):
        log.warn(f"{path} states its CRS, {crs_name(grid.crs)}, so {crs_name(crs)} is not used.")
    if (factor := height_factor(unit, z_unit, path)) != 1:
        values *= factor
    crs = grid.crs or crs
    unit = z_unit or unit or vertical_unit(crs)
    return Raster(values, replace(grid, crs=with_heights_in(crs, unit)), unit, metadata)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    with (
        parsing(path, "a raster"),
        rasterio.Env(GDAL_CACHEMAX=_CACHE_MEGABYTES << 20),
        rasterio.open(path.absolute()) as dataset,
    ):
        if not dataset.count:
            names = [name.rpartition(":")[2] for name in dataset.subdatasets]
            raise DemError(
                f"{path} holds {counted(len(names), 'raster')} ({listed(names)}). "
                "Save the heights in a file of their own, with gdal_translate for instance."
            )
        yield dataset


def _grid(dataset: Any, path: PathLike) -> Grid:
    columns, rows = dataset.width, dataset.height
    width, shear_x, x, shear_y, height, y = dataset.transform[:6]
    if abs(shear_x) * rows > _SKEW * abs(width) or abs(shear_y) * columns > _SKEW * abs(height):
        raise DemError(f"{path} is rotated. Make it north-up first, with gdalwarp for instance.")
    if _unplaced(dataset):
        log.warn(f"{path} has no position or cell size. Its cells are taken to be 1 x 1.")
    left, right = sorted((x, x + width * columns))
    bottom, top = sorted((y, y + height * rows))
    limits.require_memory(
        columns * rows * (np.dtype(_precision(dataset)).itemsize + 4),
        f"{path}, with {columns:,} x {rows:,} cells,",
        _CROP,
    )
    try:
        return Grid((left, bottom, right, top), columns, rows, dataset.crs or None)
    except DemError as error:
        raise DemError(f"{path}: {error}") from error


def _unplaced(dataset: Any) -> bool:
    return dataset.transform.is_identity and not dataset.crs


def _precision(dataset: Any) -> Any:
    scaled = (dataset.scales[0], dataset.offsets[0]) != (1, 0)
    stored = dataset.dtypes[0]
    return np.float64 if scaled and stored != "float32" else np.result_type(stored, np.float32)


def _values(dataset: Any, path: Path) -> Array:
    if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
        raise DemError(f"{path} is a colour picture. Give a raster of heights.")
    if dataset.count > 1:
        log.note(f"{path} has {dataset.count} bands. Heights are read from the first.")
    values = dataset.read(1, out_dtype=_precision(dataset))
    values[dataset.read_masks(1) == 0] = np.nan
    if (dataset.scales[0], dataset.offsets[0]) != (1, 0):
        values *= dataset.scales[0]
        values += dataset.offsets[0]
    undeclared = missing(values) & ~np.isnan(values)
    if undeclared.any():
        log.warn(
            f"{path}: {counted(int(undeclared.sum()), 'cell')} of "
            f"{values[undeclared][0]:g} taken as nodata, though the file does not say so."
        )
        values[undeclared] = np.nan
    south_up = dataset.transform.e > 0 and not _unplaced(dataset)
    east_first = dataset.transform.a < 0
    return np.ascontiguousarray(values[:: -1 if south_up else 1, :: -1 if east_first else 1])
