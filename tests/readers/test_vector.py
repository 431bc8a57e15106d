"""Shapefile, GeoPackage, GeoJSON and DXF."""

import json

import ezdxf
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, read_survey
from dolfin_dem._readers.vector import read_polygons
from dolfin_dem._survey.survey import place_of

LINES = ["MULTILINESTRING ((0 0, 9 0), (0 1, 9 1))", "MULTILINESTRING ((0 5, 9 5))"]
FRAME = "POLYGON ((0 0, 10 0, 10 10, 0 10, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1))"
POND = "POLYGON ((5 5, 6 5, 6 6, 5 6, 5 5))"
SQUARE = np.array([(0, 0), (10, 0), (10, 10), (0, 10)])


def levels(survey):
    return [line[0, 2] for line in survey.contours]


@pytest.mark.parametrize("name", ["c.shp", "c.gpkg", "c.geojson"])
def test_contours_take_the_one_plain_field(vector, name):
    vector(name, LINES, CONTOUR_ID=[7, 8], ELEV=[0.0, 20.0], fall=[0.1, np.nan])
    survey = read_survey(name, slope_field="fall")
    assert_array_equal(survey.contours[1], [[0, 1, 0], [9, 1, 0]])
    assert levels(survey) == [0, 0, 20]
    assert_array_equal(survey.slopes, [0.1, 0.1, np.nan])
    assert survey.crs.to_epsg() == 32616


@pytest.mark.parametrize(
    ("z", "fields", "z_field", "height"),
    [
        (5, {}, None, 5),
        (5, {"elev": [7]}, None, 5),
        (5, {"elev": [7]}, "elev", 7),
        (0, {"elev": [7]}, None, 7),
        (0, {"Höhe": ["7,5"]}, None, 7.5),
        (0, {"contour_elevation": [7], "contour_interval": [1]}, None, 7),
        (0, {"a": [7], "b": [8]}, "B", 8),
    ],
)
def test_where_a_height_comes_from(vector, z, fields, z_field, height):
    vector("c.gpkg", [f"LINESTRING Z (0 0 {z}, 9 0 {z})"], **fields)
    assert levels(read_survey("c.gpkg", z_field=z_field)) == [height]


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"elev": [1, 2], "height": [3, 4]}, {}, "'elev', 'height'.*--z-field"),
        ({"order": [1, 2]}, {}, "no shapes with a height.*'order' with --z-field"),
        ({"elev": ["1", "high"]}, {}, "feature 2: 'elev' is 'high'"),
        ({"elev": [1, 2]}, {"slope_field": "fall"}, "'fall' for --slope-field"),
        ({"elev": [-9999, -9999]}, {}, "c.gpkg holds no heights"),
    ],
)
def test_heights_that_are_in_doubt(vector, fields, options, message):
    with pytest.raises(DemError, match=message):
        read_survey(vector("c.gpkg", LINES, **fields), **options)


def test_every_layer_with_heights_is_read_unless_one_is_named(vector, messages):
    vector("s.gpkg", LINES, layer="contours", elev_ft=[10, 20])
    vector("s.gpkg", ["MULTIPOINT (1 2, 3 4)", "POINT (5 6)"], layer="spots", z_ft=[7, np.nan])
    vector("s.gpkg", LINES, layer="roads")
    survey = read_survey("s.gpkg")
    assert_array_equal(survey.points, [[1, 2, 7], [3, 4, 7]])
    assert (levels(survey), survey.z_unit) == ([10, 10, 20], "ft")
    assert place_of(survey, 1) == "s.gpkg:spots, feature 1"
    assert "s.gpkg:roads: skipped 3 shapes with no height" in messages.text

    survey = read_survey("s.gpkg:spots", faults="s.gpkg:roads")
    assert (len(survey.contours), len(survey.faults)) == (0, 3)
    with pytest.raises(DemError, match=r"no layer 'rails'.*'roads'"):
        read_survey("s.gpkg:rails")


def test_a_ditch_given_only_as_a_3d_line_is_a_breakline(vector, messages):
    survey = read_survey(vector("d.shp", ["LINESTRING Z (0 0 5, 9 0 4)"]))
    assert_array_equal(survey.breaklines, [[[0, 0, 5], [9, 0, 4]]])
    assert not survey.contours
    assert "read as breakline" in messages.text


def test_breaklines_with_and_without_heights(vector):
    vector("a.gpkg", ["LINESTRING Z (0 0 5, 9 0 -9999)", "LINESTRING Z (0 1 0, 9 1 0)"])
    survey = read_survey(breaklines=["a.gpkg", vector("b.gpkg", [POND])])
    heights = np.concatenate(survey.breaklines)[:, 2]
    assert_array_equal(heights, [5] + [np.nan] * 8)


def test_a_boundary_keeps_its_holes_and_a_polygon_with_a_height_is_a_lake(vector):
    survey = read_survey(boundary=vector("b.gpkg", [FRAME, POND], level=[np.nan, 12.5]))
    assert survey.boundary.equals(shapely.from_wkt(FRAME))
    [(shore, level)] = survey.lakes
    assert (shore.area, level) == (1, 12.5)


def test_polygons_are_mended_and_reprojected(vector):
    vector("b.gpkg", ["POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))"], crs="EPSG:2222")
    assert read_polygons("b.gpkg", None).area == pytest.approx(2)
    assert read_polygons("b.gpkg", "EPSG:26948").area == pytest.approx(2 * 0.3048**2, rel=1e-4)
    with pytest.raises(DemError, match="no polygon or closed line"):
        read_polygons(vector("l.gpkg", LINES), None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_geojson_that_breaks_its_standard(save, encoding):
    point = {"type": "Point", "coordinates": [5e5, 4e6, 7]}
    feature = {"type": "Feature", "geometry": point, "properties": {"name": "Café"}}
    survey = read_survey(save(json.dumps(feature, ensure_ascii=False), "p.geojson", encoding))
    assert (survey.points.tolist(), survey.crs) == ([[5e5, 4e6, 7]], None)


def test_a_shapefile_that_misstates_its_code_page(vector, save, tmp_path):
    vector("c.shp", LINES, elev=[1, 2], note=["Cafe", "b"])
    save((tmp_path / "c.dbf").read_bytes().replace(b"Cafe", b"Caf\xe9"), "c.dbf")
    assert levels(read_survey("c.shp")) == [1, 1, 2]


def test_a_drawing_gives_terrain_and_not_its_labels_symbols_or_frame():
    drawing = ezdxf.new()
    drawing.blocks.new("mark").add_circle((0, 0), 1)
    space = drawing.modelspace()
    for height in (100, 101, 0):
        space.add_lwpolyline(SQUARE + height, dxfattribs={"elevation": height})
    space.add_lwpolyline(SQUARE, dxfattribs={"layer": "frame"})
    space.add_text("101", dxfattribs={"insert": (5, 5, 101)})
    space.add_point((1, 2, 103))
    space.add_blockref("mark", (3, 4, 104))
    space.add_polyline3d([(0, 0, 100), (5, 5, 99)])
    drawing.layout().add_point((9, 9, 9))
    drawing.saveas("d.dxf")
    survey = read_survey("d.dxf")
    assert_array_equal(survey.points, [[1, 2, 103], [3, 4, 104]])
    assert (levels(survey), len(survey.breaklines)) == ([100, 101], 1)


def test_the_faces_of_a_drawing_give_points():
    drawing = ezdxf.new()
    drawing.modelspace().add_3dface([(0, 0, 1), (1, 0, 2), (1, 1, 3)])
    drawing.modelspace().add_polyface().append_face([(0, 0, 1), (1, 1, 3), (0, 1, 4)])
    drawing.saveas("d.dxf")
    assert_allclose(read_survey("d.dxf").points, [(0, 0, 1), (0, 1, 4), (1, 0, 2), (1, 1, 3)])


def test_closed_lines_in_a_drawing_bound_an_area():
    drawing = ezdxf.new()
    for ring, height in ((SQUARE, 0), (SQUARE / 5 + 1, 0), (SQUARE / 10 + 5, 8)):
        drawing.modelspace().add_lwpolyline(ring, close=True, dxfattribs={"elevation": height})
    drawing.saveas("d.dxf")
    survey = read_survey(boundary="d.dxf")
    assert survey.boundary.equals(shapely.from_wkt(FRAME))
    assert [(shore.area, level) for shore, level in survey.lakes] == [(1, 8)]


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.dxf", "a.xlsx", "a.tif"])
def test_a_file_that_is_not_what_its_name_says(save, name):
    with pytest.raises(DemError, match=f"{name} cannot be read as"):
        read_survey(save("nothing of the kind", name))


@pytest.mark.parametrize(
    ("z", "fields", "heights"),
    [
        ((3, 0), {"ELEV": [3.0, 5.0]}, [3, 5]),
        ((3, 0), {"ELEV": [4.0, 5.0]}, [3, 0]),
        ((3, 5), {"DEPTH": [3.0, 5.0]}, [-3, -5]),
        ((-3, -5), {"DEPTH": [3.0, 5.0]}, [-3, -5]),
        ((30, 50), {"DEPTH": [3.0, 5.0]}, [30, 50]),
    ],
)
def test_a_field_that_repeats_z_may_say_more(vector, z, fields, heights):
    lines = [f"LINESTRING Z (0 {y} {level}, 9 {y} {level})" for y, level in enumerate(z)]
    assert levels(read_survey(vector("c.shp", lines, **fields))) == heights
