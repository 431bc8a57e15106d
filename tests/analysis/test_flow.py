"""Sink depth and flow accumulation, on ground whose drainage is known."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod

from dolfin_dem import Grid, Raster, derive, interpolate, read_raster, write
from dolfin_dem._analysis.flow import Flow


def on_cells(values, width=10, height=10):
    rows, columns = np.shape(values)
    return Raster(
        np.array(values, float), Grid((0, 0, columns * width, rows * height), columns, rows)
    )


def pit():
    """Its floor is at 1 and 3, and it spills at 6 through a corner."""
    return on_cells([[9, 9, 9, 9, 9], [9, 1, 3, 9, 9], [9, 9, 9, 6, 9], [9, 9, 9, 9, 2]])


def test_a_pit_fills_to_its_sill():
    expected = np.zeros((4, 5))
    expected[1, 1:3] = 5, 3
    assert_array_equal(derive(pit(), "sink-depth").values, expected)
    assert_allclose(derive(interpolate(pit()), "sink-depth").values, expected, atol=1e-9)
    assert derive(pit(), "flow-accumulation").values[3, 4] == 20 * 100


def test_water_leaves_into_nodata():
    raster = pit()
    raster.values[1, 1] = np.nan
    assert_array_equal(derive(raster, "sink-depth").values, 0 * raster.values)
    assert_array_equal(
        np.isnan(derive(raster, "flow-accumulation").values), np.isnan(raster.values)
    )


def test_a_high_plateau_keeps_its_shallow_sinks():
    raster = on_cells(8000.1 + 1e-5 * pit().values)
    assert_allclose(derive(raster, "sink-depth").values, 1e-5 * Flow(pit()).depth, rtol=1e-5)


@pytest.mark.parametrize(("width", "height"), [(10, 10), (20, 5)])
def test_water_takes_the_steepest_way_and_not_the_lowest_cell(width, height):
    south, east = np.indices((6, 7))
    plane = on_cells(-south - 0.2 * east, width, height)
    area = derive(plane, "flow-accumulation").values
    assert_allclose(area[:-1], (south[:-1] + 1) * width * height)
    assert area[-1, -1] == 42 * width * height


def test_areas_are_true_in_degrees():
    grid = Grid((10, 59, 11, 61), 5, 40, 4326)
    cone = np.hypot(*np.indices((40, 5)))
    area = derive(Raster(cone, grid), "flow-accumulation").values[0, 0]
    east = np.linspace(10, 11, 200)
    true, _ = Geod(ellps="WGS84").polygon_area_perimeter(
        [*east, *east[::-1]], np.repeat([59, 61], 200)
    )
    assert area == pytest.approx(true, rel=1e-6)


def test_all_the_ground_reaches_an_outlet():
    random = np.random.default_rng(0)
    values = np.where(random.random((40, 50)) < 0.02, np.nan, random.integers(0, 6, (40, 50)))
    flow = Flow(on_cells(values))
    outlets = flow.downstream == np.arange(values.size)
    assert np.nansum(flow.upstream_area.ravel()[outlets]) == 100 * np.isfinite(values).sum()


@pytest.mark.parametrize("values", [[[1]], [[3, 2, 1]], [[np.nan, np.nan]], [[np.nan, 4]]])
def test_the_smallest_rasters(values):
    raster = on_cells(values)
    assert_array_equal(derive(raster, "sink-depth").values, 0 * raster.values)
    expected = 100 * np.isfinite(values).cumsum(axis=1) + 0 * raster.values
    assert_array_equal(derive(raster, "flow-accumulation").values, expected)


def test_from_the_command_line(cli, tmp_path):
    write(Raster(pit().values, pit().grid, "ft"), tmp_path / "pit.tif")
    cli("derive", "pit.tif", "sink-depth", "-o", "depth.tif")
    cli("derive", "pit.tif", "flow-accumulation", "-o", "flow.png")
    depth = read_raster(tmp_path / "depth.tif", nodata=np.nan)
    assert (depth.values.max(), depth.z_unit) == (5, "ft") and (tmp_path / "flow.png").exists()


def test_the_library_is_loaded_only_for_water(run):
    code = "import sys, dolfin_dem._writers.report; print('pyflwdir' in sys.modules)"
    assert run(sys.executable, "-c", code).stdout.strip() == "False"
