"""Rasters, as themselves and as surveys."""

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, Grid, Raster, read_raster, read_survey, write
from dolfin_dem._core import limits
from dolfin_dem._readers.raster import read_grid

HEIGHTS = np.array([[1, 2, 3], [4, np.nan, 6]], np.float32)
GRID = Grid((500000, 3999990, 500030, 4000000), 3, 2, "EPSG:32616")


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (HEIGHTS, {}),
        (np.nan_to_num(HEIGHTS, nan=-1).astype("int16"), {"nodata": -1}),
        (np.nan_to_num(HEIGHTS, nan=-9999), {}),
        (HEIGHTS[::-1], {"transform": (10, 0, 500000, 0, 5, 3999990)}),
        (HEIGHTS[:, ::-1], {"transform": (-10, 0, 500030, 0, -5, 4000000)}),
        (HEIGHTS * 2 - 6, {"band": {"scales": 0.5, "offsets": 3}}),
    ],
)
def test_however_it_is_stored(raster, values, options):
    read = read_raster(raster(values, **options))
    assert_array_equal(read.values, HEIGHTS, strict=True)
    assert read.grid == read_grid("r.tif") == GRID


def test_a_mask_band_and_double_precision(raster):
    with rasterio.open(raster(np.full((2, 3), 0.1)), "r+") as file:
        file.write_mask(~np.isnan(HEIGHTS))
    assert_array_equal(read_raster("r.tif").values, np.where(np.isnan(HEIGHTS), np.nan, [0.1]))


@pytest.mark.parametrize("name", ["r.tif", "r.nc", "r.asc"])
def test_our_own_files_read_back(name):
    grid = Grid((500000, 3999980, 500030, 4000000), 3, 2, "EPSG:32616")
    write(Raster(HEIGHTS, grid, "us-ft"), name)
    read = read_raster(name)
    assert_array_equal(read.values, HEIGHTS)
    assert (read.grid.bounds, read.grid.crs.to_epsg()) == (grid.bounds, 32616)
    assert read.z_unit == "us-ft"
    assert len(read_survey(name).points) == 5


def test_options_state_what_the_file_does_not(raster, messages):
    read = read_raster(raster(HEIGHTS, crs=None), crs=2263, z_unit="ft")
    assert (read.grid.crs.to_epsg(), read.z_unit, read.values[0, 0]) == (2263, "ft", 1)
    read = read_raster(raster(HEIGHTS, band={"units": "feet"}), crs=2263, z_unit="m")
    assert (read.grid.crs.to_epsg(), read.z_unit) == (32616, "m")
    assert_allclose(read.values, HEIGHTS * 0.3048)
    assert "EPSG:2263 is not used" in messages.text


def test_a_rotated_raster_is_refused(raster):
    with pytest.raises(DemError, match=r"r.tif is rotated.*gdalwarp"):
        read_raster(raster(HEIGHTS, transform=(10, 1, 0, 1, -10, 0)))


def test_memory_is_checked_first(raster, monkeypatch):
    monkeypatch.setattr(limits, "memory", lambda: 10)
    with pytest.raises(DemError, match=r"r.tif, with 3 x 2 cells, needs"):
        read_raster(raster(HEIGHTS))


def test_known_cells_are_points_at_their_centres(raster):
    survey = read_survey(raster(HEIGHTS))
    assert_array_equal(survey.points[2:4], [[500025, 3999997.5, 3], [500005, 3999992.5, 4]])
    assert_array_equal(survey.raster.values, HEIGHTS)
    assert survey.raster.grid == GRID


def test_known_cells_follow_the_survey_or_are_given_up(raster):
    raster(HEIGHTS, band={"units": "ft"})
    assert_allclose(read_survey("r.tif", z_unit="m").raster.values, HEIGHTS * 0.3048)
    assert read_survey("r.tif", crs=32617).raster is None
    with pytest.raises(DemError, match="Every cell"):
        read_survey(raster(HEIGHTS * np.nan))
