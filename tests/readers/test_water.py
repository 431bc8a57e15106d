"""Streams, channels, rivers and sinks."""

import struct

import numpy as np
import pyogrio
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, Survey, read_survey

NAN = np.nan
FLAT = "LINESTRING (0 0, 10 0)"


def heights(lines):
    return np.concatenate(lines)[:, 2]


def winding(z, count=120):
    """A river 20 wide and some 2,000 long; `z` maps the share of its length to a height."""
    along = np.linspace(0, 1, count)
    middle = np.column_stack([1000 * along, 150 * np.sin(4 * np.pi * along)])
    tangent = np.gradient(middle, axis=0)
    side = 10 * tangent[:, ::-1] * (1, -1) / np.hypot(*tangent.T)[:, None]
    left, right = (np.column_stack([middle + way * side, z(along)]) for way in (1, -1))
    return shapely.Polygon(np.concatenate([left, right[::-1]]))


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_streams_keep_their_parts_and_features(vector, suffix):
    parts = "MULTILINESTRING Z ((0 0 9, 900 0 8), (900 0 8, 900 900 7))"
    name = vector(f"s.{suffix}", [parts], elevation=[55.0])
    survey = read_survey(streams=[name, vector("t.gpkg", [FLAT], elevation=[55.0])])
    assert_array_equal(heights(survey.streams), [9, 8, 8, 7, NAN, NAN])
    origins = survey.line_origins["streams"]
    assert origins.place(0) == origins.place(1) and origins.place(0).startswith(name)
    assert origins.place(2) == "t.gpkg, feature 1"


@pytest.mark.parametrize("role", ["streams", "channel"])
@pytest.mark.parametrize(
    ("z", "nodata", "expected"),
    [
        ((0, 0, 0), None, (NAN, NAN, NAN)),
        ((-9999, -9999, -9999), None, (NAN, NAN, NAN)),
        ((302, -9999, 300), None, (302, NAN, 300)),
        ((302, 0, 300), None, (302, NAN, 300)),
        ((302, 0, 300), NAN, (302, 0, 300)),
        ((302, -1, 300), -1, (302, NAN, 300)),
        ((2, 1, 0), None, (2, 1, 0)),
    ],
)
def test_heights_that_stand_for_none(vector, role, z, nodata, expected):
    name = vector("s.gpkg", ["LINESTRING Z (0 0 {}, 5 0 {}, 9 0 {})".format(*z)])
    survey = read_survey(nodata=nodata, **{role: name})
    assert_array_equal(heights(getattr(survey, role)), expected)


@pytest.mark.parametrize(
    ("code", "numbers", "expected"),
    [(2002, (0, 0, 100, 9, 0, 50), (NAN, NAN)), (3002, (0, 0, 7, 100, 9, 0, 6, 50), (7, 6))],
)
def test_measures_are_not_heights(code, numbers, expected):
    wkb = np.array([struct.pack(f"<BII{len(numbers)}d", 1, code, 2, *numbers)], object)
    pyogrio.raw.write("m.gpkg", wkb, [], [], geometry_type="Unknown", crs="EPSG:32616")
    assert_array_equal(heights(read_survey(streams="m.gpkg").streams), expected)


def test_an_agency_file(vector):
    kinds = np.array([460, 428, 566, 558])
    vector(
        "n.gpkg", [f"LINESTRING (0 {k}, 9 {k})" for k in kinds], layer="NHDFlowline", FType=kinds
    )
    vector("n.gpkg", [FLAT], layer="NHDLine")
    vector("n.gpkg", ["LINESTRING (0 1, 9 1)", "LINESTRING (0 2, 9 2)"], layer="banklines")
    survey = read_survey(streams="n.gpkg", channel="n.gpkg")
    assert [line[0, 1] for line in survey.streams] == [460, 558]
    assert [line[0, 1] for line in survey.channel] == [1, 2]
    assert len(read_survey(streams="n.gpkg:NHDLine").streams) == 1


def test_a_walked_stream(save):
    points = "".join(f'<trkpt lon="{x}" lat="47"><ele>{9 - x}</ele></trkpt>' for x in (7, 8))
    name = save(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>", "s.gpx")
    assert_array_equal(read_survey(streams=name).streams, [[[7, 47, 2], [8, 47, 1]]])


def test_landxml_breaklines_as_streams(save):
    lines = "<Breakline><PntList3D>1 2 9 3 4 8</PntList3D></Breakline>"
    name = save(f"<LandXML><Surface>{lines}</Surface></LandXML>", "s.xml")
    survey = read_survey(streams=name, channel=name)
    assert_array_equal([survey.streams, survey.channel], [[[[2, 1, 9], [4, 3, 8]]]] * 2)
    assert not survey.breaklines and "Breakline 1" in survey.line_origins["streams"].place(0)


def test_a_channel_of_polygons_is_their_outer_shore(vector):
    reaches = [shapely.box(0, 0, 50, 9) - shapely.box(4, 4, 6, 6), shapely.box(50, 0, 90, 9)]
    (shore,) = read_survey(channel=vector("c.gpkg", [reach.wkt for reach in reaches])).channel
    assert shapely.Polygon(shore[:, :2]).equals(shapely.box(0, 0, 90, 9))


def test_water_is_converted(vector):
    line, feet = "LINESTRING Z (-87 36 100, -87 36.01 90)", "EPSG:4326+8228"
    river = shapely.set_coordinates(
        winding(np.ones_like),
        shapely.get_coordinates(winding(lambda s: 100 - 10 * s), include_z=True) / (1e5, 1e5, 1)
        + (-87, 36, 0),
    )
    survey = read_survey(
        streams=vector("s.gpkg", [line], feet),
        channel="s.gpkg",
        lakes=vector("r.gpkg", [river.wkt], feet),
        sinks=vector("p.gpkg", ["POINT (-87 36)"], "EPSG:4326"),
        crs=32616,
        z_unit="m",
    )
    start = (500_000, 3_983_948.45, 30.48)
    assert_allclose([survey.streams[0][0], survey.channel[0][0]], [start] * 2, atol=0.01)
    assert_allclose(survey.sinks[0].coords[0], start[:2], atol=0.01)
    assert shapely.get_coordinates(survey.rivers, include_z=True)[:, 2].max() == pytest.approx(
        30.48
    )


@pytest.mark.parametrize(
    ("fall", "wobble", "is_river"),
    [
        (5, 0, True),
        (0.3, 0, True),
        (3, 0.1, True),
        (0, 0.1, False),
        (0, 2, False),
        (0.2, 0.2, False),
        (0.05, 0, False),
    ],
)
def test_a_river_falls_and_a_lake_wobbles(vector, fall, wobble, is_river):
    random = np.random.default_rng(0)
    water = winding(lambda along: 100 - fall * along + random.normal(0, wobble, len(along)))
    survey = read_survey(lakes=vector("w.gpkg", [water.wkt]))
    assert (len(survey.rivers), len(survey.lakes)) == (is_river, not is_river)


def test_a_smooth_wobble_is_a_lake(vector):
    waves = winding(lambda along: 100 + 0.2 * np.sin(20 * along))
    ring = shapely.get_coordinates(shapely.Point(0, 900).buffer(100))
    tilted = shapely.Polygon(np.column_stack([ring, 100 + ring[:, 0] / 400]))
    survey = read_survey(lakes=vector("w.gpkg", [waves.wkt, tilted.wkt]))
    assert (len(survey.rivers), len(survey.lakes)) == (0, 2)


@pytest.mark.parametrize("as_lines", [False, True])
def test_a_river_keeps_its_island_and_has_every_height(vector, as_lines):
    shore = [(0, 0, 12), (50, 0, 0), (100, 0, 10), (100, 9, 10), (0, 9, 12)]
    river = shapely.Polygon(shore, [[(48, 4, 0), (52, 4, 0), (52, 6, 0)]])
    shapes = (
        [shapely.LineString(r.coords) for r in shapely.get_rings(river)] if as_lines else [river]
    )
    pond = "POLYGON Z ((0 50 20, 9 50 20, 9 59 20, 0 50 20))"
    survey = read_survey(lakes=vector("w.gpkg", [pond, *(shape.wkt for shape in shapes)]))
    assert [level for _, level in survey.lakes] == [20]
    assert survey.rivers[0].area == 896 and survey.rivers[0].exterior.coords[1] == (50, 0, 11)
    assert shapely.get_coordinates(survey.rivers, include_z=True)[:, 2].min() == 10
    assert survey.line_origins["rivers"].place(0) == "w.gpkg, feature 2"


def test_sinks_of_every_shape(vector):
    shapes = ["POINT Z (1 2 3)", shapely.box(9, 9, 11, 11).wkt, "LINESTRING (0 5, 3 5, 3 7, 0 5)"]
    survey = read_survey(sinks=vector("s.gpkg", [*shapes, FLAT]))
    assert sorted(sink.area for sink in survey.sinks) == [0, 3, 4] and not len(survey.heights)
    assert "skipped 1 line" in " ".join(survey.messages)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("x,y\n10.5,20\n30,40\n", None),
        ("10.5 20\n30 40\n", None),
        ("10.5, 20\n30, 40\n", "PNEZD"),
        ("10.5,20,7\n30,40,8\n", None),
        ("Name;Northing;Easting;Depth\nA;20;10,5;\nB;40;30;2\n", "XYZ"),
        ("1,20,10.5,7,PIT\n2,40,30,8,PIT\n", "PNEZD"),
        ("v,u\n20,10.5\n40,30\n", "u,v,w"),
    ],
)
def test_a_table_of_sinks(save, text, columns):
    survey = read_survey(sinks=save(text), columns=columns)
    assert_array_equal(shapely.get_coordinates(survey.sinks), [[10.5, 20], [30, 40]])


def test_what_is_not_water_is_refused(vector, save):
    with pytest.raises(DemError, match=r"p\.gpkg holds no lines"):
        read_survey(streams=vector("p.gpkg", [shapely.box(0, 0, 1, 1).wkt]))
    with pytest.raises(DemError, match=r"t\.csv has 4 columns and no header.*x and y"):
        read_survey(sinks=save("1,2,3,4\n"))
    with pytest.raises(DemError, match="rivers must be a shapely polygon with heights"):
        Survey(rivers=[shapely.box(0, 0, 1, 1)])
    with pytest.raises(DemError, match="sinks must be"):
        Survey(sinks=[shapely.from_wkt(FLAT)])
