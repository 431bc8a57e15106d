import numpy as np
import pytest
from analysis.shapes import UTM, hills, sampled
from numpy.testing import assert_allclose
from rasterio.warp import Resampling, reproject

from dolfin_dem import Grid, Raster, interpolate

OBLONG = Grid((0, 0, 20, 30), 20, 12)


def quadratic(x, y):
    return 3 + x - 2 * y + 0.7 * x**2 - 0.4 * x * y + 0.2 * y**2


def franke(x, y):
    x, y = 9 * x, 9 * y
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


def nielson(x, y):
    return y / 2 * np.cos(4 * (x**2 + y - 1)) ** 4


def test_quadratics_are_exact_out_to_the_cell_edges():
    surface = interpolate(sampled(quadratic, OBLONG))
    across, up = np.linspace(0, 20, 81), np.linspace(0, 30, 49)
    x, y = np.meshgrid(across, up)
    assert_allclose(surface.height(x, y), quadratic(x, y), atol=1e-10)
    assert_allclose(surface.on_axes(across, up), quadratic(x, y), atol=1e-10)
    gradient = np.stack([1 + 1.4 * x - 0.4 * y, -2 - 0.4 * x + 0.4 * y], axis=-1)
    assert_allclose(surface.gradient(x, y), gradient, atol=1e-10)
    assert np.abs(surface.hessian(x, y) - [[1.4, -0.4], [-0.4, 0.4]]).max() < 1e-10
    assert np.isnan(surface.height([-0.01, 20.01, 5, np.nan, np.inf], [5, 5, 30.01, 5, 5])).all()


def test_voids_keep_their_size_and_do_not_disturb_the_rest():
    raster = sampled(quadratic, OBLONG)
    raster.values[4:7, 5:9] = raster.values[9, 15] = np.nan
    raster.values[np.add.outer(range(12), range(20)) < 3] = np.nan
    fine = Grid(OBLONG.bounds, 60, 36)
    expected = sampled(quadratic, fine).values
    expected[np.isnan(raster.values).repeat(3, 0).repeat(3, 1)] = np.nan
    surface = interpolate(raster)
    assert_allclose(surface.raster(fine).values, expected, atol=1e-9)
    assert_allclose(surface.height(*np.meshgrid(fine.x, fine.y)), expected, atol=1e-9)


@pytest.mark.parametrize(("columns", "rows"), [(1, 1), (1, 5), (2, 2), (3, 2)])
def test_tiny_rasters_hold_the_plane_they_define(columns, rows):
    def plane(x, y):
        return 7 + x * (columns > 1) + 2 * y * (rows > 1)

    surface = interpolate(sampled(plane, Grid((0, 0, 4, 4), columns, rows)))
    fine = Grid((0, 0, 4, 4), 9, 9)
    assert_allclose(surface.raster(fine).values, sampled(plane, fine).values)


def test_slopes_are_continuous_across_patches():
    noise = np.random.default_rng(1).normal(size=(12, 20))
    surface = interpolate(Raster(noise, OBLONG))
    x, y = np.meshgrid(OBLONG.x, OBLONG.y)
    for dx, dy, x0, y0 in ((1e-5, 0, x, y + 0.7), (0, 1e-5, x + 0.3, y)):
        jump = surface.gradient(x0 + dx, y0 + dy) - surface.gradient(x0 - dx, y0 - dy)
        assert np.abs(jump).max() < 1e-3


@pytest.mark.parametrize(("function", "cap"), [(franke, 1e-7), (nielson, 2e-6)])
def test_third_order(function, cap):
    x, y = np.random.default_rng(0).random((2, 200_000))
    sizes = [256, 512, 1024]
    surfaces = (interpolate(sampled(function, Grid((0, 0, 1, 1), n, n))) for n in sizes)
    errors = [np.abs(surface.height(x, y) - function(x, y)).max() for surface in surfaces]
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(3, abs=0.25)
    assert errors[-1] < cap


def test_equals_gdal_cubic_away_from_the_border():
    raster = sampled(hills, UTM)
    raster.values[:] += np.random.default_rng(2).normal(size=(100, 100))
    fine = Grid(UTM.bounds, 270, 330, UTM.crs)
    gdal = np.empty((330, 270))
    places = {"src_transform": UTM.transform, "dst_transform": fine.transform}
    crs = {"src_crs": "EPSG:32616", "dst_crs": "EPSG:32616"}
    reproject(raster.values, gdal, **places, **crs, resampling=Resampling.cubic)
    assert np.abs(interpolate(raster).raster(fine).values - gdal)[8:-8, 8:-8].max() < 1e-8


def test_longitudes_wrap():
    surface = interpolate(sampled(lambda x, y: x, Grid((170, 0, 190, 10), 20, 10, 4326)))
    assert_allclose(surface.height([170, 175, -175, -170], 5), [170, 175, 185, 190])
