"""Units, depths and placeholders, wherever a file states them."""

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import Grid, Raster, derive, read_raster, read_survey, write
from dolfin_dem._readers.heights import placeholder_zeros
from dolfin_dem._readers.raster import read_grid

ROWS = "500000,4000000,10\n500010,4000000,20\n500000,4000010,30\n"
VALUES = np.array([[10, 20, 30]], np.float32)


@pytest.mark.parametrize(
    ("header", "options", "factor"),
    [
        ("x,y,DEPTH", {}, -1),
        ("x,y,DEPTH", {"depth": True}, -1),
        ("x,y,DEPTH", {"z_field": "depth"}, 1),
        ("x,y,DEPTH", {"z_field": "depth", "depth": True}, -1),
        ("x,y,Water depth (fathoms)", {}, -1.8288),
        ("x,y,z", {"depth": True}, -1),
        ("x,y,z", {"crs": "EPSG:32616+5715"}, -1),
        ("x,y,z_dm", {}, 0.1),
        ("x,y,Elevation in metres", {}, 1),
        ("x,y,z (in)", {}, 0.0254),
        ("# Vertical units: feet\nx,y,z", {"crs": 32616, "z_unit": "m"}, 0.3048),
        ("x (m),y (m),z (ft)", {}, 0.3048),
        ("x (mm),y (mm),z (mm)", {}, 1),
    ],
)
def test_a_tables_heights(save, header, options, factor):
    survey = read_survey(save(f"{header}\n{ROWS}"), **options)
    assert_allclose(survey.points[:, 2], VALUES[0] * factor, 1e-6)
    assert survey.points[0, 0] == 500000
    assert any("negative heights" in message for message in survey.messages) == (factor < 0)


@pytest.mark.parametrize(
    ("header", "crs", "point"),
    [
        ("x (ft),y (ft),z", 32616, (152400, 1219200, 10)),
        ("Units: feet\nx,y,z", 32616, (152400, 1219200, 10)),
        ("x (ft),y (ft),z (ft)", 2263, (500000, 4000000, 10)),
    ],
)
def test_a_tables_positions_take_the_unit_of_the_crs(save, header, crs, point):
    survey = read_survey(save(f"{header}\n{ROWS}"), crs=crs)
    assert_allclose(survey.points[0], point)
    assert survey.z_unit == "ft"


def test_depths_that_are_negative_already(save, messages):
    assert read_survey(save("x,y,depth\n0,0,-4\n1,0,-5\n")).points[0, 2] == -4
    assert "heights already" in messages.text


@pytest.mark.parametrize(
    ("options", "height"), [({}, -4), ({"depth": True}, -4), ({"z_field": "DEPTH"}, 4)]
)
def test_a_layers_depths(vector, options, height):
    name = vector("a.gpkg", ["LINESTRING (0 0, 9 9)"], DEPTH=[4.0])
    assert read_survey(name, **options).contours[0][0, 2] == height


@pytest.mark.parametrize(
    ("options", "factor", "unit"),
    [
        ({"band": {"units": "cm"}}, 0.01, "m"),
        ({"band": {"units": "Feet above sea level"}}, 1, "ft"),
        ({"band": {"descriptions": "depth"}}, -1, None),
        ({"crs": "EPSG:32616+5715"}, -1, "m"),
        ({"crs": "EPSG:26916+6358"}, -1, "us-ft"),
    ],
)
def test_a_rasters_heights(raster, options, factor, unit):
    name = raster(VALUES, **options)
    for read in (read_raster(name), read_survey(name).raster):
        assert_allclose(read.values, VALUES * factor, 1e-6)
        assert read.z_unit == unit
        assert "down" not in [axis.direction for axis in read.grid.crs.axis_info]


def test_depths_are_written_as_heights_above_the_same_datum(raster):
    write(read_raster(raster(VALUES, crs="EPSG:32616+5715")), "out.tif")
    assert_array_equal(read_raster("out.tif").values, -VALUES)
    assert read_grid("out.tif").crs == read_grid("r.tif").crs == "EPSG:32616+5714"


def test_the_flag_does_not_overrule_a_file(raster, messages):
    assert read_survey(raster(VALUES, crs="EPSG:32616+5703"), depth=True).points[0, 2] == 10
    assert "--depth is not applied" in messages.text


def test_a_unit_that_is_no_length_is_named(raster, messages):
    assert read_raster(raster(VALUES, band={"units": "mGal"})).z_unit is None
    assert "'mGal'" in messages.text


def test_arcinfos_unit_of_heights(save):
    save("Projection UTM\nZone 16\nDatum NAD83\nZunits FEET\nUnits METERS\nParameters\n", "a.prj")
    grid = save("ncols 2\nnrows 1\nxllcorner 5\nyllcorner 5\ncellsize 2\n7 8\n", "a.asc")
    assert read_raster(grid).z_unit == "ft"


@pytest.mark.parametrize("name", ["r.tif", "r.nc"])
def test_a_band_names_the_unit_that_the_crs_implies(name):
    ground = Raster(np.arange(9.0).reshape(3, 3), Grid((0, 0, 3, 3), 3, 3, 2263))
    write(ground, name)
    with rasterio.open(name) as file:
        assert file.units[0] in ("us-ft", "US_survey_foot")
    assert_array_equal(read_raster(name, z_unit="m").values, ground.values)
    write(derive(ground, "slope"), name, overwrite=True)
    with rasterio.open(name) as file:
        assert not file.units[0]


@pytest.mark.parametrize("name", ["r.tif", "r.nc", "r.asc"])
def test_writing_no_crs_is_warned_of(name, messages):
    write(Raster(VALUES, Grid((0, 0, 3, 1), 3, 1)), name)
    assert f"{name} has no CRS" in messages.text


def test_iges_warns_that_it_has_no_survey_foot(messages):
    grid = Grid((6500000, 1800000, 6500004, 1800004), 4, 4, 2229)
    write(Raster(np.ones((4, 4)), grid), "a.igs")
    assert "up to 4 m off" in messages.text


@pytest.mark.parametrize(
    ("heights", "count"),
    [
        ([0, 0, *np.linspace(2600, 2700, 50)], 2),
        ([0, *np.linspace(20, 600, 900), np.nan], 1),
        ([0, *np.linspace(-40, -30, 20)], 1),
        ([0] * 9 + [800, 801], 9),
        ([0, 0, 50, 50], 0),
        ([0, 50, 100, 150, 200], 0),
        ([0, *np.linspace(2, 3, 20)], 0),
        ([0, -300, 300, 301, 302], 0),
        ([0, 0, 0], 0),
    ],
)
def test_which_zeros_are_placeholders(heights, count):
    assert placeholder_zeros(np.array(heights, float)).sum() == count
    assert not placeholder_zeros(np.array(heights, float), np.nan).any()


def test_points_with_placeholders(save, messages):
    name = save("x,y,z\n0,0,810\n1,0,0\n2,1,811\n3,1,812\n4,4,805\n")
    assert read_survey(name).points[:, 2].tolist() == [810, 811, 812, 805]
    assert "1 height of exactly 0, though no other height is within 805 of that (line 3)" in (
        messages.text
    )
    assert read_survey(name, nodata=805).points[:, 2].tolist() == [810, 811, 812]
    assert len(read_survey(name, nodata=np.nan).points) == 5


def test_cells_with_placeholders(raster, messages):
    values = np.array([[800, 0, 801, 801.1]], np.float32)
    assert_array_equal(np.isnan(read_raster(raster(values)).values), [[0, 1, 0, 0]])
    assert len(read_survey("r.tif", nodata=801.1).points) == 2
    assert read_raster(raster(values, nodata=-9999)).values[0, 1] == 0
    assert "They are kept" in messages.text
    assert len(read_survey("r.tif").points) == 3


@pytest.mark.parametrize("grid", [",,", "0,0,"])
def test_a_gnss_export_with_empty_grid_columns(save, messages, grid):
    header = "Name,Easting,Northing,Elevation,Longitude,Latitude,Ellipsoidal height,Base elevation"
    survey = read_survey(save(f"{header}\n1,{grid},-87.1,36.2,170,9\n2,{grid},-87.2,36.3,171,9\n"))
    assert survey.points.tolist() == [[-87.1, 36.2, 170], [-87.2, 36.3, 171]]
    assert survey.crs == "EPSG:4326"
    assert "above the ellipsoid" in messages.text


def test_depth_chooses_the_column_of_depths(save):
    table = save("x,y,Elevation,Depth\n0,0,98,2\n9,0,97,3\n0,9,96,4\n")
    assert_array_equal(read_survey(table).points[:, 2], [98, 97, 96])
    assert_array_equal(read_survey(table, depth=True).points[:, 2], [-2, -3, -4])
