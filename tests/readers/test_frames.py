"""Several files in one CRS and one unit of height."""

import sys

import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, read_survey
from dolfin_dem._survey.survey import place_of

ON_THE_MERIDIAN = "Latitude,Longitude,Altitude\n0,-87,10\n"
"""Where UTM zone 16 has x = 500000 and y = 0."""


def test_degrees_stay_degrees(save, messages):
    survey = read_survey(save("lat,lon,h\n60,10,5\n"))
    assert (survey.points.tolist(), survey.crs.to_epsg()) == ([[10, 60, 5]], 4326)
    assert "taken to be WGS 84" in messages.text
    assert read_survey("t.csv", crs=4269).crs.to_epsg() == 4269


def test_the_first_projected_crs_decides_and_assumptions_are_reported(save, vector, messages):
    survey = read_survey(
        save(ON_THE_MERIDIAN),
        save("x,y,z\n500001,1,11\n", "bare.csv"),
        vector("p.gpkg", ["POINT Z (500002 2 12)"]),
        boundary=vector("b.gpkg", ["POLYGON ((-87 0, -86 0, -86 1, -87 0))"], crs="EPSG:4326"),
    )
    assert survey.crs.to_epsg() == 32616
    assert_allclose(survey.points - [5e5, 0, 10], [[0] * 3, [1] * 3, [2] * 3], atol=1e-6)
    assert survey.boundary.bounds[0] == pytest.approx(500000)
    assert [place_of(survey, 1), place_of(survey, 2)] == ["bare.csv, line 2", "p.gpkg, feature 1"]
    assert "t.csv: reprojected from EPSG:4326 to EPSG:32616" in messages.text
    assert "bare.csv has no CRS; EPSG:32616 is assumed" in messages.text


def test_a_given_crs_is_stated_for_some_and_imposed_on_others(save):
    survey = read_survey(save(ON_THE_MERIDIAN), save("1 2 3\n", "bare.xyz"), crs="EPSG:32616")
    assert_allclose(survey.points, [[500000, 0, 10], [1, 2, 3]], atol=1e-6)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ((179.5, -179.5), (179.5, 180.5)),
        ((359.5, 0.5), (-0.5, 0.5)),
        ((350, 351), (350, 351)),
        ((-70, -71), (-70, -71)),
    ],
)
def test_longitudes_have_no_jump(save, written, read):
    survey = read_survey(save("lon,lat,z\n" + "".join(f"{x},60,1\n" for x in written)))
    assert_array_equal(survey.points[:, 0], read)


def test_metres_are_not_taken_for_degrees_nor_the_reverse(save, messages):
    with pytest.raises(DemError, match=r"t.csv should be in degrees.*--crs"):
        read_survey(save("500000 4000000 1\n"), crs=4326)
    read_survey(save("0 0 1\n40 40 9\n"))
    assert "looks like degrees" not in messages.text
    read_survey(save("10.01 60.01 100\n10.02 60.03 150\n"))
    assert "looks like degrees" in messages.text


def test_metres_across_and_feet_up_are_kept(save):
    for survey in (
        read_survey(save("x,y,z\n1,2,100\n"), crs=32616, z_unit="us-ft"),
        read_survey("t.csv", crs="EPSG:32616+6360"),
        read_survey(save("x,y,Elevation (US survey feet)\n1,2,100\n"), crs=32616),
    ):
        assert (survey.points[0, 2], survey.z_unit) == (100, "us-ft")


def test_mixed_units_are_converted(save):
    metric, feet = save("x,y,z_m\n0,0,1\n"), save("x,y,z (ft),sd\n1,1,100,1\n", "ft.csv")
    survey = read_survey(metric, feet)
    assert_allclose(survey.points[:, 2], [1, 30.48])
    assert_allclose(survey.sigma, [0.3048] * 2)
    bare = save("2 2 7\n", "bare.xyz")
    assert_allclose(read_survey(metric, bare, z_unit="ft").points[:, 2], [1 / 0.3048, 7])


def test_heights_in_feet_stay_feet_when_the_map_turns_metric(vector, messages):
    vector("c.gpkg", ["LINESTRING (7e5 0, 7e5 9)"], crs="EPSG:2222", elev=[100], fall=[0.1])
    survey = read_survey("c.gpkg", crs=26948, slope_field="fall")
    assert (survey.contours[0][0, 2], survey.z_unit) == (100, "ft")
    assert_allclose(survey.slopes, [0.1 / 0.3048])
    assert "ft is assumed" in messages.text


def test_different_vertical_datums_are_reported(save, messages):
    for name, code in (("a", 5703), ("b", 3855)):
        save("1 2 3\n", f"{name}.xyz")
        save(pyproj.CRS(f"EPSG:32616+{code}").to_wkt(), f"{name}.prj")
    read_survey("a.xyz", "b.xyz")
    assert "different datums" in messages.text


@pytest.mark.parametrize(
    ("paths", "options", "message"),
    [
        ([], {}, "nothing to read"),
        (["absent.csv"], {}, "Cannot open absent.csv"),
        (["/dev/null"], {}, "is a folder or a stream"),
        (["t.csv"], {"crs": "UTM"}, "not a known CRS"),
        (["t.csv"], {"z_unit": "yd"}, "--z-unit"),
        (["t.csv"], {"faults": "t.csv"}, "cannot be used for --faults"),
    ],
)
def test_bad_requests(save, paths, options, message):
    save("1 2 3\n")
    with pytest.raises(DemError, match=message):
        read_survey(*paths, **options)


def test_every_rank_gets_the_survey_or_the_error(save, run):
    save(ON_THE_MERIDIAN)
    code = """if True:
        import dolfin_dem as dem
        survey = dem.read_survey("t.csv")
        try:
            dem.read_survey("absent.csv")
        except dem.DemError:
            print(f"{survey.points.sum():g} {survey.crs.to_epsg()};")
    """
    assert run(sys.executable, "-c", code, ranks=3).stdout.count("-77 4326;") == 3
