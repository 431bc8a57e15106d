import numpy as np
import pytest
from analysis.shapes import UTM, hills, sampled
from numpy.testing import assert_allclose
from pyproj import Transformer

from dolfin_dem import DemError, Grid, Raster
from dolfin_dem._analysis.resample import regridded, resample


def test_coarser_cells_are_block_means():
    noise = np.random.default_rng(0).normal(size=(100, 100))
    coarse = resample(Raster(noise, UTM), Grid(UTM.bounds, 25, 20))
    assert_allclose(coarse.values, noise.reshape(20, 5, 25, 4).mean(axis=(1, 3)), atol=1e-12)
    assert coarse.grid.crs == UTM.crs


def test_coarser_cells_beside_a_void_stay_on_the_slope():
    def plane(x, y):
        return x + 2 * y

    raster = sampled(plane, Grid((0, 0, 40, 40), 40, 40))
    raster.values[:, :9] = raster.values[21, 30] = np.nan
    coarse = Grid((0, 0, 40, 40), 10, 10)
    expected = sampled(plane, coarse).values
    expected[:, :2] = np.nan
    assert_allclose(resample(raster, coarse).values, expected)


@pytest.mark.parametrize(("cells", "parts"), [(150, 1), (20, 4)])
def test_into_another_crs(cells, parts):
    to_utm = Transformer.from_crs(4326, UTM.crs, always_xy=True)
    grid, fine = (
        Grid((-86.999, 36.146, -86.990, 36.153), n, n, 4326) for n in (cells, cells * parts)
    )
    samples = sampled(lambda x, y: hills(*to_utm.transform(x, y)), fine).values
    expected = samples.reshape(cells, parts, cells, parts).mean(axis=(1, 3))
    assert_allclose(resample(sampled(hills, UTM), grid).values, expected, atol=0.01)


def test_bounds_alone_keep_oblong_cells():
    grid = regridded(Grid((0, 0, 20, 30), 20, 10), None, (2, 3, 9, 12))
    assert (grid.bounds, grid.resolution) == ((2, 3, 9, 12), (1, 3))


@pytest.mark.parametrize(
    ("grid", "message"),
    [(Grid((0, 0, 1, 1), 5, 5), "do not overlap"), (Grid.covering(UTM.bounds, 1e6), "far larger")],
)
def test_useless_cells_are_refused(grid, message):
    with pytest.raises(DemError, match=message):
        resample(sampled(hills, UTM), grid)
