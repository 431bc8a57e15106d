"""NetCDF under the CF conventions, as xarray, GDAL and GMT read it."""

import re
import warnings
from pathlib import Path

import netCDF4

from .._survey.grid import IMPLIED_UNIT, Raster, cf_axes
from .cells import band_unit, stored, warn_without_crs
from .text import tags

_UDUNITS = {"us-ft": "US_survey_foot"}


def write_netcdf(raster: Raster, path: Path) -> None:
    """The variable `z` over ascending `y` and `x`."""
    warn_without_crs(raster, path)
    # In memory, because HDF5 cannot close a file once the disk is full.
    dataset = netCDF4.Dataset("dem.nc", "w", memory=0)
    try:
        _fill(dataset, raster)
    finally:
        image = dataset.close()
    path.write_bytes(image)


def _fill(dataset: netCDF4.Dataset, raster: Raster) -> None:
    grid = raster.grid
    for key, text in tags(raster.metadata).items():
        dataset.setncattr(re.sub(r"\W", "_", key).lstrip("_") or "note", text)
    # GMT takes node_offset and the axes' ranges to mean that values stand at cell centres.
    dataset.setncatts({"Conventions": "CF-1.8", "node_offset": 1})
    described = cf_axes(grid)
    for name, centres, edges in (
        ("x", grid.x, grid.bounds[::2]),
        ("y", grid.y[::-1], grid.bounds[1::2]),
    ):
        dataset.createDimension(name, len(centres))
        axis = dataset.createVariable(name, "f8", (name,))
        axis.setncatts(described[name] | {"actual_range": edges})
        axis[:] = centres

    cells, nodata = stored(raster.values)
    z = dataset.createVariable(
        "z", cells.dtype, ("y", "x"), compression="zlib", complevel=1, fill_value=nodata
    )
    z.long_name = tags(raster.metadata).get("quantity", "height")
    if unit := band_unit(raster):
        z.units = _UDUNITS.get(unit, unit)
        z.setncatts({} if raster.z_unit else IMPLIED_UNIT)
    if cells.max() > nodata:
        z.actual_range = [cells.min(where=cells != nodata, initial=cells.max()), cells.max()]
    if grid.crs is not None:
        with warnings.catch_warnings(action="ignore"):  # What CF's names lose, crs_wkt keeps.
            mapping = grid.crs.to_cf()
        mapping["GeoTransform"] = " ".join(map(str, grid.transform.to_gdal()))
        dataset.createVariable("crs", "i4").setncatts(mapping)
        z.grid_mapping = "crs"
    z[:] = cells[::-1]
