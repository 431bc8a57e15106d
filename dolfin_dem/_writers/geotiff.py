"""GeoTIFF: tiled and compressed."""

from pathlib import Path
from uuid import uuid4

from rasterio.io import MemoryFile

from .._survey.grid import IMPLIED_UNIT, Raster
from .cells import band_unit, stored, warn_without_crs
from .text import tags

# Every GIS reads DEFLATE with the floating-point predictor. Higher levels only cost time.
_LAYOUT = {"tiled": True, "compress": "deflate", "zlevel": 1, "predictor": 3, "bigtiff": "if_safer"}


def write_geotiff(raster: Raster, path: Path) -> None:
    """Encode in memory, since GDAL can close a file on a full disk without complaint."""
    warn_without_crs(raster, path)
    grid, folder = raster.grid, uuid4().hex
    cells, nodata = stored(raster.values)
    with (
        MemoryFile(dirname=folder, filename="dem.tif") as image,
        # Where GDAL puts a CRS that GeoTIFF's keys cannot express.
        MemoryFile(dirname=folder, filename="dem.tif.aux.xml") as overflow,
    ):
        with image.open(
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=1,
            dtype=cells.dtype,
            nodata=nodata,
            transform=grid.transform,
            crs=grid.crs and grid.crs.to_wkt(),
            **_LAYOUT,
        ) as dataset:
            dataset.update_tags(**tags(raster.metadata) | {"AREA_OR_POINT": "Area"})
            if unit := band_unit(raster):
                dataset.set_band_unit(1, unit)
                dataset.update_tags(1, **({} if raster.z_unit else IMPLIED_UNIT))
            dataset.write(cells[None])
        path.write_bytes(bytes(image.getbuffer()))
        if len(overflow):
            path.with_name(f"{path.name}.aux.xml").write_bytes(bytes(overflow.getbuffer()))
