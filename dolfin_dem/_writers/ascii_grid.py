"""ESRI ASCII grid, with its CRS in a .prj file."""

import math
from pathlib import Path

import polars as pl

from .._core import log
from .._survey.crs import ground_unit
from .._survey.grid import Raster
from .cells import stored, warn_without_crs

_BLOCK_CELLS = 4_000_000
_UNIT_SIDE_CAR = (
    '<PAMDataset><PAMRasterBand band="1"><UnitType>{}</UnitType></PAMRasterBand></PAMDataset>\n'
)


def write_ascii_grid(raster: Raster, path: Path) -> None:
    """Each value has the fewest digits that read back as the GeoTIFF's."""
    warn_without_crs(raster, path)
    grid = raster.grid
    cells, nodata = stored(raster.values)
    width, height = grid.resolution
    square = math.isclose(width, height, rel_tol=1e-9)
    if not square:
        log.warn(f"{path.name} has oblong cells, which GDAL and QGIS read but ArcGIS does not.")
    header = {
        "ncols": grid.columns,
        "nrows": grid.rows,
        "xllcorner": grid.bounds[0],
        "yllcorner": grid.bounds[1],
        **({"cellsize": width} if square else {"dx": width, "dy": height}),
        "NODATA_value": nodata,
    }
    step = max(1, _BLOCK_CELLS // grid.columns)
    with path.open("w", encoding="ascii") as stream:
        stream.writelines(f"{name} {value}\n" for name, value in header.items())
        for row in range(0, grid.rows, step):
            block = pl.DataFrame(cells[row : row + step], orient="row")
            stream.write(block.write_csv(separator=" ", include_header=False))
    if grid.crs is not None:
        path.with_suffix(".prj").write_text(_esri_wkt(raster), encoding="utf-8")
    if raster.z_unit not in (None, ground_unit(grid.crs) or "m"):
        side_car = path.with_name(f"{path.name}.aux.xml")
        side_car.write_text(_UNIT_SIDE_CAR.format(raster.z_unit), encoding="ascii")
        log.warn(
            f"{path.name} cannot hold the unit of its heights, {raster.z_unit}. GDAL and QGIS "
            f"read it from {side_car.name}, so keep the two together."
        )


def _esri_wkt(raster: Raster) -> str:
    from pyproj.exceptions import CRSError

    try:
        return raster.grid.crs.to_wkt("WKT1_ESRI")
    except CRSError:
        log.warn("The CRS has no ESRI form, so some programs will not read the .prj file.")
        return raster.grid.crs.to_wkt()
