"""Folders, archives, File Geodatabases, GPX and KML."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

from dolfin_dem import DemError, read_raster, read_survey
from dolfin_dem._readers.vector import read_polygons
from dolfin_dem._survey.survey import origins_of_lines, place_of

LINE, AREA = ["LINESTRING (0 0, 9 0)"], ["POLYGON ((0 0, 4 0, 4 4, 0 0))"]
GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="37" lon="-87"><ele>5</ele></wpt>
<trk><trkseg><trkpt lat="37.1" lon="-87"><ele>6</ele></trkpt><trkpt lat="37.2" lon="-87"/>
</trkseg></trk></gpx>"""
KML = """<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
<Document><Folder><name>contours</name><Placemark><name>30</name>
<ExtendedData><SchemaData><SimpleData name="ELEV">20</SimpleData></SchemaData></ExtendedData>
<MultiGeometry><LineString><coordinates>1,2 1.1, 2</coordinates></LineString></MultiGeometry>
</Placemark></Folder><Folder><name>spots</name>
<Placemark><Point><altitudeMode>absolute</altitudeMode><coordinates>1,2,7</coordinates></Point>
</Placemark><Placemark><gx:Track><gx:coord>1 3 8</gx:coord></gx:Track></Placemark>
<Placemark><Point><altitudeMode>relativeToGround</altitudeMode><coordinates>1,4,50</coordinates>
</Point></Placemark></Folder><NetworkLink/></Document></kml>"""


def zipped(name, files):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in files.items():
            archive.writestr(member, content)
    return name


def test_zipped_shapefiles(vector, save, messages):
    Path("in/data").mkdir(parents=True)
    vector("in/data/contours.shp", LINE, elev=[5])
    vector("in/data/sheet.shp", AREA, number=[1])
    save("Sheet 4 of 9\nMade in 2020\n", "in/readme.txt")
    save("x", "in/data/._contours.shp")
    shutil.make_archive("c", "zip", "in")
    survey = read_survey("c.zip")
    assert (survey.contours[0][0, 2], survey.crs.to_epsg()) == (5, 32616)
    assert origins_of_lines(survey, "contours").place(0) == "c.zip/data/contours.shp, feature 0"
    assert "c.zip/data/sheet.shp is passed over" in messages.text
    assert "passed over other files (1 .txt)" in messages.text
    assert read_polygons("c.zip:sheet", None).area == 8
    with pytest.raises(DemError, match=r"no file 'roads'.*'contours.shp'"):
        read_survey("c.zip:roads")


@pytest.mark.parametrize("name", ["t.gdb", "t.gdb/", "outer.zip", "inner.zip"])
def test_a_file_geodatabase(name):
    import pyogrio.raw
    import shapely

    for layer, height in (("old", 1.0), ("new", 2.0)):
        wkb, options = shapely.to_wkb(shapely.from_wkt(LINE)), {"geometry_type": "LineString"}
        options |= {"driver": "OpenFileGDB", "crs": "EPSG:32616", "append": layer == "new"}
        pyogrio.raw.write("t.gdb", wkb, [np.array([height])], ["elev"], layer=layer, **options)
    shutil.make_archive("outer", "zip", ".", "t.gdb")
    shutil.make_archive("inner", "zip", "t.gdb")
    assert len(read_survey(name).contours) == 2
    assert_array_equal(read_survey(f"{name}:new").heights[:, 2], [2, 2])


def test_a_folder_of_tiles(save, raster):
    Path("tiles").mkdir()
    save("1 2 3\n2 2 3\n3 2 3\n", "tiles/a.txt")
    zipped("tiles/b.zip", {"b.csv": "x,y,z\n4,5,6\n"})
    survey = read_survey("tiles")
    assert (len(survey.points), place_of(survey, 3)) == (4, "tiles/b.zip/b.csv, line 2")
    raster(np.ones((2, 2)), "tiles/dem.tif")
    with pytest.raises(DemError, match=r"rasters, such as tiles/dem.tif.*'tiles:\*.tif'"):
        read_survey("tiles")
    assert len(read_survey("tiles:*.txt").points) == 3


def test_the_command_takes_a_folder():
    from dolfin_dem._cli.main import cli

    Path("empty").mkdir()
    result = CliRunner().invoke(cli, ["grid", "empty", "--clip", "empty", "-o", "dem.tif"])
    assert "empty holds no file that can be read" in f"{result.exception}{result.output}"


@pytest.mark.parametrize("member", ["../a.csv", "b/../../a.csv", "/a.csv", "..\\a.csv", "C:/a.csv"])
def test_an_archive_stays_in_its_folder(member):
    with pytest.raises(DemError, match="outside its own folder"):
        read_survey(zipped("a.zip", {member: "1,2,3"}))


def test_an_archive_that_swells_is_refused_by_its_listing(save):
    data = bytearray(Path(zipped("a.zip", {"a.csv": "1,2,3"})).read_bytes())
    size = data.index(b"PK\1\2") + 24
    data[size : size + 4] = (3_000_000_000).to_bytes(4, "little")
    with pytest.raises(DemError, match=r"unpack to 3,000 MB.*limit for it is 100 MB"):
        read_survey(save(bytes(data), "a.zip"))


def test_an_error_names_the_file_in_the_archive():
    with pytest.raises(DemError, match=r"^a\.zip/b\.gpkg cannot be read"):
        read_survey(zipped("a.zip", {"b.gpkg": "nothing"}))


def test_gpx_gives_points_in_metres(save, messages):
    survey = read_survey(save(GPX, "w.gpx"))
    assert_array_equal(survey.points, [(-87, 37, 5), (-87, 37.1, 6)])
    assert (survey.crs.to_epsg(), survey.z_unit, survey.breaklines) == (4326, "m", ())
    assert "w.gpx:tracks: dropped 1 row" in messages.text
    assert read_survey("w.gpx:waypoints", z_unit="ft").points[0, 2] == pytest.approx(5 / 0.3048)


@pytest.mark.parametrize("name", ["k.kml", "k.kmz"])
def test_kml(save, messages, name):
    save(KML, "k.kml")
    zipped("k.kmz", {"doc.kml": KML})
    survey = read_survey(name)
    assert_array_equal(survey.points, [(1, 2, 7), (1, 3, 8)])
    assert_array_equal(survey.contours, [[(1, 2, 20), (1.1, 2, 20)]])
    assert "1 shape are relative to the ground" in messages.text
    assert "passed over 1 NetworkLink" in messages.text
    assert read_survey(f"{name}:contours", z_field="name").heights[0, 2] == 30


def test_tiles_of_one_grid_are_one_raster(raster):
    whole = np.arange(1, 25, dtype=np.float32).reshape(4, 6)
    raster(whole[:, :4], "west.tif")
    raster(whole[:2, 3:], "north.tif", (10, 0, 500030, 0, -5, 4e6))
    raster(whole[2:, 4:], "south.tif", (10, 0, 500040, 0, -5, 4e6 - 10))
    assert_array_equal(read_raster(".").values, whole)
    assert read_survey(".").raster is None
    Path("south.tif").unlink()
    whole[2:, 4:] = np.nan
    joined = read_survey(".").raster
    assert_array_equal(joined.values, whole)
    assert joined.grid.bounds == (500000, 3999980, 500060, 4e6)


@pytest.mark.parametrize(("left", "size"), [(10, 10), (25, 10), (20, 20), (9000, 10)])
def test_other_rasters_are_not_joined(raster, left, size):
    values = np.array([[1, 2], [3, np.nan]])
    raster(values, "a.tif")
    raster(values, "b.tif", (size, 0, 5e5 + left, 0, -5, 4e6))
    assert read_survey(".").raster is None
    with pytest.raises(DemError, match="not tiles of one grid"):
        read_raster(".")
