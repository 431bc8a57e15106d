"""Raster formats, reopened by other libraries than the one that wrote them."""

import json
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from PIL import Image

from dolfin_dem import Grid, Raster, write


def reopened(path):
    with rasterio.open(path) as file:
        return file.read(1, masked=True).filled(np.nan), file.bounds, file.crs


@pytest.mark.parametrize("name", ["dem.tif", "DEM.TIFF", "dem.asc", "dem.nc"])
def test_gdal_finds_values_nodata_bounds_and_crs(holed, tmp_path, name):
    write(holed, tmp_path / name)
    values, bounds, crs = reopened(tmp_path / name)
    np.testing.assert_allclose(values, holed.values, rtol=1e-7)
    np.testing.assert_allclose(bounds, holed.grid.bounds, rtol=0, atol=1e-6)
    assert crs.to_epsg() == 32616


@pytest.mark.parametrize("name", ["dem.tif", "dem.asc", "dem.nc"])
@pytest.mark.parametrize("crs", [None, 4326, "+proj=eqearth +lon_0=3 +ellps=GRS80"])
def test_oblong_cells_odd_crs_and_a_true_depth_of_9999(tmp_path, name, crs):
    raster = Raster(np.array([[-9999, np.nan], [2, 3.5]]), Grid((10, 50, 11, 52), 2, 2, crs))
    write(raster, tmp_path / name)
    values, bounds, found = reopened(tmp_path / name)
    np.testing.assert_array_equal(values, raster.values)
    assert tuple(bounds) == (10, 50, 11, 52)
    if crs is None:
        assert found is None
    else:
        moved = pyproj.Transformer.from_crs(crs, found, always_xy=True).transform(10, 50)
        assert moved == pytest.approx((10, 50))


def test_geotiff_layout_and_tags(ramp, tmp_path):
    write(ramp, tmp_path / "dem.tif")
    with Image.open(tmp_path / "dem.tif") as image:
        np.testing.assert_allclose(np.asarray(image), ramp.raster().values, rtol=1e-7)
        assert image.info["compression"] == "tiff_adobe_deflate"
        assert image.tag_v2[322] == 256  # TileWidth
    with rasterio.open(tmp_path / "dem.tif") as file:
        assert (file.units, file.nodata, file.tags()["model"]) == (("m",), -9999, "ramp")
        assert file.tags()["command"] == "grid 'Süd <b>&\"\\n\\udcff end_header\\"


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="needs gdal-bin")
def test_the_systems_gdal_reads_the_geotiff(holed, tmp_path, run):
    write(holed, tmp_path / "dem.tif")
    band = json.loads(run("gdalinfo", "-json", "-stats", "dem.tif").stdout)["bands"][0]
    assert band["mean"] == pytest.approx(np.nanmean(holed.values), abs=1e-3)


def test_large_values_keep_their_millimetres(holed, tmp_path):
    write(replace(holed, values=holed.values + 1e7 + 0.001), tmp_path / "dem.tif")
    np.testing.assert_array_equal(reopened(tmp_path / "dem.tif")[0], holed.values + 1e7 + 0.001)


def test_netcdf_follows_cf(holed, tmp_path):
    write(holed, tmp_path / "dem.nc")
    with xarray.open_dataset(tmp_path / "dem.nc") as data:
        np.testing.assert_allclose(data.z.sel(y=holed.grid.y), holed.values, rtol=1e-7)
        assert data.x.standard_name == "projection_x_coordinate"
        assert pyproj.CRS.from_cf(data[data.z.grid_mapping].attrs).to_epsg() == 32616
    with h5py.File(tmp_path / "dem.nc") as file:
        assert (file.attrs["model"], file["z"].attrs["units"]) == (b"ramp", b"m")


def test_preview_lights_a_hill_from_the_north_west(tmp_path):
    grid = Grid((0, 0, 100, 100), 50, 50)
    write(Raster(-np.hypot(grid.x - 50, grid.y[:, None] - 50), grid), tmp_path / "dem.png")
    with Image.open(tmp_path / "dem.png") as image:
        grey = np.asarray(image.convert("L").resize((10, 10)), dtype=float)
    assert grey[2, 2] > grey[7, 6] + 60


@pytest.mark.parametrize("values", [[[5.0]], [[np.nan, np.nan]], [[1.0], [1.0], [1.0]]])
@pytest.mark.parametrize("name", ["dem.tif", "dem.asc", "dem.nc", "dem.png"])
def test_tiny_flat_and_empty_rasters(tmp_path, values, name):
    rows, columns = np.shape(values)
    write(
        Raster(np.array(values), Grid((5, 5, 5 + columns, 5 + rows), columns, rows, 32616)),
        tmp_path / name,
    )
    if name == "dem.png":
        Image.open(tmp_path / name).verify()
    else:
        np.testing.assert_array_equal(reopened(tmp_path / name)[0], values)
