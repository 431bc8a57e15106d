import numpy as np
import pytest
import shapely
from analysis.shapes import DEGREES, UTM, cone, hills, metres_from_centre, sampled
from pyproj import Transformer
from pytest import approx

from dolfin_dem import DemError, Grid, Raster, compare, contours, read_raster
from dolfin_dem._analysis.slivers import measure_squares


def heap(radius, x0=0):
    return lambda x, y: np.maximum(cone(radius)(x - x0, y), 0.25)


def test_vertical_figures():
    reference = sampled(hills, UTM)
    noise = np.random.default_rng(0).normal(1, 2, (100, 100))
    noise[:10] = np.nan
    result = compare(Raster(reference.values + noise, UTM), reference)
    expected = {"bias": 1, "std": 2, "nmad": 2, "rmse": 5**0.5, "mae": 1.791, "p95": 4.36}
    assert {name: result[name] for name in expected} == approx(expected, rel=0.04)
    assert (result["count"], result["z_unit"]) == (9000, "m")
    np.testing.assert_allclose(result["difference"].values, noise, atol=1e-10)


def test_two_cones_are_their_difference_in_radius_apart():
    result = compare(sampled(heap(90.5)), sampled(heap(89)), interval=10)
    assert result["horizontal_mean"] == approx(1.5, abs=0.002)
    assert result["horizontal_std"] < 0.002
    assert result["contour_pairs"] == 4
    assert np.hypot(result["shift_east"], result["shift_north"]) < 0.05
    rings = sum(np.pi * ((r + 1.5) ** 2 - r**2) for r in (69, 49, 29, 9))
    assert result["map"].values.sum() == approx(rings, rel=1e-3)


def test_pairs_are_weighted_by_length():
    result = compare(sampled(heap(55)), sampled(lambda x, y: 1.1 * heap(55)(x, y)), interval=10)
    inner = 55 - 2 * np.array([10, 20])
    outer = 55 - 2 * np.array([10, 20]) / 1.1
    gap, length = outer - inner, outer + inner
    mean = np.average(gap, weights=length)
    assert result["horizontal_mean"] == approx(mean, rel=2e-3)
    assert result["horizontal_std"] == approx(
        np.average((gap - mean) ** 2, weights=length) ** 0.5, rel=1e-2
    )


def test_open_contours_on_oblong_cells():
    grid = Grid((0, 0, 100, 100), 50, 20)
    ramp, moved = (sampled(lambda x, y, t=t: (y - t) / 2, grid) for t in (0, 3))
    result = compare(moved, ramp, interval=10)
    assert (result["horizontal_mean"], result["contour_pairs"]) == (approx(3), 4)
    assert (result["shift_east"], result["shift_north"]) == approx((0, 3), abs=0.01)


def test_contours_with_no_partner_are_counted_and_left_out():
    def with_knoll(x, y):
        return np.maximum(heap(51.5, -40)(x, y), heap(25, 60)(x, y))

    dem, reference = sampled(with_knoll), sampled(heap(50, -40))
    result = compare(dem, reference, interval=10)
    assert result["horizontal_mean"] == approx(1.5, abs=0.002)
    assert (result["unpartnered_dem"], result["unpartnered_reference"]) == (1, 0)
    assert not result["map"].values[:, 130:].any()
    assert compare(reference, dem, interval=10)["unpartnered_reference"] == 1


def test_whole_number_heights_against_themselves():
    raster = sampled(lambda x, y: np.round(hills(x, y)), UTM)
    raster.values[40:50, 40:50] = np.nan
    result = compare(raster, raster, interval=5)
    assert result["horizontal_mean"] == result["rmse"] == result["unpartnered_dem"] == 0
    assert np.isnan(result["shift_azimuth"])


def test_areas_in_a_square_agree_with_counting():
    a, b = np.random.default_rng(3).normal(size=(2, 4, 60))
    u, v = (
        axis.reshape(-1, 1)
        for axis in np.meshgrid((np.arange(300) + 0.5) / 300, (np.arange(301) + 0.5) / 301)
    )

    def above(f):
        near = f[0] + u * (f[1] - f[0]) + v * (f[3] - f[0])
        far = f[2] + (1 - u) * (f[3] - f[2]) + (1 - v) * (f[1] - f[2])
        return np.where(u + v < 1, near, far) > 0

    share = measure_squares(a, b, np.ones(60), np.ones(60))[0]
    assert share == approx((above(a) != above(b)).mean(axis=0), abs=2e-3)


def test_crossing_rings_agree_with_polygon_overlay():
    dem, reference = sampled(heap(70, 4.3)), sampled(heap(71))
    a, b = ([shapely.Polygon(c) for c in contours(r, interval=10)] for r in (dem, reference))
    area = shapely.area(shapely.symmetric_difference(a, b)).sum()
    expected = area / (shapely.length(a + b).sum() / 2)
    assert compare(dem, reference, interval=10)["horizontal_mean"] == approx(expected, rel=1e-3)


@pytest.mark.parametrize(("east", "north"), [(3, -4), (-42, 17)])
def test_a_shift_is_recovered_despite_a_lift_and_a_quarry(east, north):
    dem = sampled(lambda x, y: hills(x - east, y - north) + 0.7, UTM)
    dem.values[20:35, 30:45] -= 8
    result = compare(dem, sampled(hills, UTM), interval=10)
    assert (result["shift_east"], result["shift_north"]) == approx((east, north), abs=0.05)
    assert result["shift_azimuth"] == approx(np.degrees(np.arctan2(east, north)) % 360, abs=0.5)


def test_noise_is_not_taken_for_a_shift():
    noise = np.random.default_rng(4).normal(0, 2, (100, 100))
    result = compare(
        sampled(lambda x, y: hills(x, y) + noise, UTM), sampled(hills, UTM), interval=10
    )
    assert np.hypot(result["shift_east"], result["shift_north"]) < 0.4


def test_across_grids_crss_and_units():
    to_utm = Transformer.from_crs(4326, UTM.crs, always_xy=True)

    def in_feet(longitude, latitude):
        x, y = to_utm.transform(longitude, latitude)
        return hills(x - 2, y) / 0.3048

    dem = sampled(in_feet, Grid((-86.998, 36.146, -86.98, 36.16), 150, 170, 4326), "ft")
    result = compare(dem, sampled(hills, UTM), interval=10)
    assert (result["shift_east"], result["shift_north"]) == approx((2, 0), abs=0.02)
    grid = result["difference"].grid
    expected = sampled(lambda x, y: hills(x - 2, y) - hills(x, y), grid).values
    assert np.nanmax(np.abs(result["difference"].values - expected)) < 0.02


def test_degrees_give_metres():
    dem, reference = (
        sampled(lambda x, y, r=r: heap(r)(*metres_from_centre(x, y)), DEGREES) for r in (915, 900)
    )
    result = compare(dem, reference, interval=100)
    assert (result["horizontal_mean"], result["unit"]) == (approx(15, rel=3e-3), "m")


def test_level_ground_has_no_horizontal_figures(messages):
    result = compare(sampled(lambda x, y: 1), sampled(lambda x, y: 2), interval=10)
    assert np.isnan([result["horizontal_mean"], result["shift_east"]]).all()
    assert "No contour has a partner" in messages.text


def test_strangers_are_refused():
    with pytest.raises(DemError, match="do not overlap"):
        compare(sampled(hills, UTM), sampled(hills, DEGREES))


@pytest.mark.parametrize("name", ["bigtujunga_srtm_30m", "sinsinawa_2m_rebuilt"])
def test_a_shift_of_real_terrain(name, real_data):
    reference = read_raster(real_data / "dem" / f"{name}.tif")
    grid = reference.grid
    move = np.array([2.5, -1.25]) * grid.resolution
    there = Grid(tuple(grid.bounds + np.tile(move, 2)), grid.columns, grid.rows, grid.crs)
    result = compare(Raster(reference.values, there, reference.z_unit), reference, interval=20)
    assert (result["shift_east"], result["shift_north"]) == approx(move, rel=0.01)
    assert 0.3 < result["horizontal_mean"] / np.hypot(*move) < 0.8
