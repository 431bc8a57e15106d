import numpy as np
import pytest
import shapely
from analysis.shapes import DEGREES, SQUARE, UTM, cone, hills, metres_from_centre, sampled
from pyproj import Transformer
from pytest import approx

from dolfin_dem import DemError, Grid, interpolate, volume


def test_cone():
    assert volume(sampled(cone(80)), 0)["cut"] == approx(np.pi * 80**2 * 40 / 3, rel=1e-4)


def test_paraboloid_inside_a_circle_has_both_cut_and_fill():
    bowl = interpolate(sampled(lambda x, y: (x**2 + y**2) / 100))
    circle = shapely.Point(0, 0).buffer(90, quad_segs=512)
    result = volume(bowl, 36, boundary=circle)
    assert result["fill"] == approx(np.pi * 60**2 * 36 / 2, rel=2e-4)
    assert result["cut"] == approx(np.pi * (90**2 - 60**2) * 45 / 2, rel=2e-4)
    assert result["net"] == result["fill"] - result["cut"]


@pytest.mark.parametrize("size", [0.004, 0.1, 1])
def test_a_plane_is_exact_in_any_polygon(size):
    outer, hole = np.array([(-71, -50), (83, -61.3), (20, 77)]), np.array([(0, 0), (9, 1), (2, 30)])
    polygon = shapely.Polygon(size * outer + 0.4, [size * hole + 0.4])
    result = volume(sampled(lambda x, y: 500 + x + 2 * y), 0, boundary=polygon)
    assert result["area"] == approx(polygon.area)
    assert result["cut"] == approx(
        polygon.area * (500 + polygon.centroid.x + 2 * polygon.centroid.y)
    )


def test_a_pit_with_sheer_walls_has_no_fill():
    pit = sampled(lambda x, y: -2.0 * (np.maximum(abs(x), abs(y)) < 10))
    result = volume(sampled(lambda x, y: 0), pit, boundary=shapely.box(-20, -20, 20, 20))
    assert (result["cut"], result["fill"]) == (approx(800), 0)


def test_a_finer_surface_in_another_crs_and_unit():
    to_utm = Transformer.from_crs(4326, UTM.crs, always_xy=True)

    def with_heap(longitude, latitude):
        x, y = to_utm.transform(longitude, latitude)
        return (hills(x, y) + np.maximum(cone(12)(x - 500_503, y - 4_000_498), 0)) / 0.3048

    after = sampled(with_heap, Grid((-86.9947, 36.149, -86.9941, 36.1494), 120, 100, 4326), "ft")
    result = volume(sampled(hills, UTM), after)
    assert (result["net"], result["unit"]) == (approx(np.pi * 12**2 * 6 / 3, rel=2e-3), "m")


def test_degrees_give_cubic_metres():
    hill = sampled(lambda x, y: cone(1000, 0.1)(*metres_from_centre(x, y)), DEGREES)
    assert volume(hill, 0)["cut"] == approx(np.pi * 1000**2 * 100 / 3, rel=1e-3)


def test_voids_inside_the_boundary_are_reported(messages):
    slab = sampled(lambda x, y: np.where(x > 0, 1, np.nan))
    assert volume(slab, 0, boundary=shapely.box(-10, 0, 30, 10))["cut"] == approx(300)
    assert "25.0% of the area" in messages.text


@pytest.mark.parametrize(
    ("after", "boundary", "message"),
    [
        (np.nan, None, "must be a number"),
        (0, shapely.box(500, 500, 600, 600), "right CRS"),
        (0, shapely.LineString([(0, 0), (1, 1)]), "encloses no ground"),
        (sampled(lambda x, y: np.nan, SQUARE), None, "No ground"),
    ],
)
def test_bad_requests(after, boundary, message):
    with pytest.raises(DemError, match=message):
        volume(sampled(cone(80)), after, boundary=boundary)
