"""Outlines, lakes, and depths in the fields of vector files."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_array_equal

from dolfin_dem import DemError, Survey, read_survey


def square(low, high, *z):
    corners = [(low, low), (high, low), (high, high), (low, high)]
    heights = np.resize(z, (4, 1)) if z else np.empty((4, 0))
    return shapely.Polygon(np.column_stack([corners, heights])).wkt


def levels(survey):
    return [level for _, level in survey.lakes]


@pytest.fixture
def ground(vector):
    spots = [
        f"POINT Z ({x} {y} {300 + x / 10})" for x in range(0, 99, 10) for y in range(0, 99, 10)
    ]
    return vector("ground.gpkg", spots)


def test_a_clip_is_an_outline_whatever_its_height(vector, ground):
    survey = read_survey(ground, clip=vector("c.gpkg", [square(0, 80, 12.5)], elev=[3]))
    assert (survey.boundary.area, survey.lakes) == (6400, ())
    plot = vector("b.gpkg", [square(70, 90)])
    assert read_survey(ground, clip="c.gpkg", boundary=plot).boundary.area == 100


@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        ([square(-1, 85, 312.5)], "feature 1 has the height 312.5.*81% of the data"),
        ([square(41, 52, 305, 305.1)], "shrink the map to it, with 1% of the data"),
        ([square(41, 52, 0), square(1, 9, 300)], "shrink the map"),
    ],
)
def test_a_boundary_that_was_not_meant_so(vector, ground, shapes, cause):
    with pytest.raises(DemError, match=f"{cause}.*--clip.*--lakes"):
        read_survey(ground, boundary=vector("b.gpkg", shapes))


@pytest.mark.parametrize("z", [(), (0,), (303, 307)])
def test_a_small_plot_is_still_a_boundary(vector, ground, z):
    survey = read_survey(ground, boundary=vector("b.gpkg", [square(41, 52, *z)]))
    assert (survey.boundary.area, survey.lakes) == (121, ())


def test_a_lake_takes_the_median_of_its_shore(vector, ground):
    shapes = [square(1, 9, 300.9, 300.1, 300.2, 300.2), square(41, 49, 0)]
    survey = read_survey(ground, lakes=vector("l.gpkg", shapes, max_depth=[3, 4]))
    assert_array_equal(levels(survey), [300.2, np.nan])
    assert survey.boundary is None
    assert len(survey.heights) == 100 + 5


@pytest.mark.parametrize("field", ["Elevation", "WaterLevel"])
def test_a_lake_level_that_is_empty_or_zero_is_unknown(vector, ground, messages, field):
    shapes = [square(1, 9), square(41, 49), square(61, 69)]
    survey = read_survey(ground, lakes=vector("l.gpkg", shapes, **{field: [300, 0, np.nan]}))
    assert_array_equal(levels(survey), [np.nan, 300, np.nan])
    assert "l.gpkg, feature 2: the lake at (45, 45) has the placeholder 0" in messages.text


def test_a_sea_at_zero_is_kept_and_depths_leave_it_alone(vector):
    soundings = vector("s.gpkg", ["POINT Z (0 0 1)", "POINT Z (20 0 2)"])
    lakes = vector("l.gpkg", [square(1, 9), square(11, 19)], level=[0, 0.5])
    assert levels(read_survey(soundings, lakes=lakes, depth=True)) == [0, 0.5]


def test_an_island_drawn_as_a_line_stays_land(vector):
    rings = shapely.from_wkt([square(0, 9, 5, 5.2), square(3, 5, 5.3)])
    [(shore, level)] = read_survey(
        lakes=vector("l.gpkg", shapely.to_wkt(shapely.boundary(rings)))
    ).lakes
    assert (shore.area, level) == (77, 5.1)


def test_a_lake_of_no_level_gives_no_heights():
    survey = Survey([(0, 0, 1)], lakes=[(shapely.box(0, 0, 1, 1), None)])
    assert np.isnan(levels(survey)).all()
    assert_array_equal(survey.heights, [(0, 0, 1)])


@pytest.mark.parametrize(
    ("fields", "options", "height"),
    [
        ({"DEPTH_M": [3]}, {}, -3),
        ({"DEPTH_M": [3]}, {"depth": True}, -3),
        ({"DEPTH_M": [-3]}, {}, -3),
        ({"DEPTH_M": [3]}, {"z_field": "DEPTH_M"}, 3),
        ({"DEPTH_M": [3]}, {"z_field": "DEPTH_M", "depth": True}, -3),
        ({"contour": [3]}, {"depth": True}, -3),
        ({"depth": [3], "elev": [7]}, {}, 7),
        ({"depth": [3], "elev": [7]}, {"depth": True}, -3),
    ],
)
def test_depths(vector, fields, options, height):
    vector("d.gpkg", ["LINESTRING (0 0, 9 0)"], **fields)
    assert_array_equal(read_survey("d.gpkg", **options).heights[:, 2], height)


def test_the_depths_of_wells_are_not_ground(vector, ground):
    vector(ground, ["POINT (5 5)"], layer="wells", depth=[30])
    assert read_survey(ground).heights[:, 2].min() == 300


def test_nodata_applies_to_vertices(vector):
    survey = read_survey(vector("b.gpkg", ["LINESTRING Z (0 0 5, 4 0 -1, 9 0 6)"]), nodata=-1)
    assert_array_equal(survey.breaklines[0][:, 2], [5, np.nan, 6])


@pytest.mark.parametrize(("z", "nodata"), [(-9999, None), (-1, -1)])
def test_a_z_that_stands_for_none_is_no_level(vector, ground, z, nodata):
    survey = read_survey(ground, boundary=vector("b.shp", [square(10, 40, z)]), nodata=nodata)
    assert not survey.lakes and survey.boundary.area == 900
    survey = read_survey(vector("c.shp", [square(10, 40, z)], ELEV=[7.0]), nodata=nodata)
    assert set(survey.contours[0][:, 2]) == {7}
