"""LandXML."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, read_survey

POINT = '<CgPoints><CgPoint name="é">20 10 5</CgPoint><CgPoint pntRef="é"/></CgPoints>'
SURFACE = """<Surface name="ground"><SourceData>
  <Boundaries>
    <Boundary bndType="outer"><PntList2D>0 0 0 20 10 20 10 0</PntList2D></Boundary>
    <Boundary bndType="void"><PntList3D>1 1 0 1 2 0 2 2 0 2 1 0</PntList3D></Boundary>
  </Boundaries>
  <Breaklines>
    <Breakline><PntList3D>1 2 3 4 5 6</PntList3D></Breakline>
    <Breakline><PntList2D>1 2 4 5</PntList2D></Breakline>
  </Breaklines>
  <Contours><Contour elev="7"><PntList2D>0 1 2 3</PntList2D></Contour></Contours>
  <DataPoints><PntList3D>2 1 8</PntList3D></DataPoints>
</SourceData><Definition><Pnts><P id="1">4 3 9</P></Pnts></Definition></Surface>"""


def landxml(body, units='<Metric linearUnit="meter"/>', code=32616):
    return (
        '<?xml version="1.0"?><LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2">'
        f'<Units>{units}</Units><CoordinateSystem epsgCode="{code}"/>{body}</LandXML>'
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_everything_is_read_northing_first(save, encoding):
    survey = read_survey(save(landxml(POINT + SURFACE), "s.xml", encoding))
    assert_array_equal(survey.points, [[10, 20, 5], [1, 2, 8], [3, 4, 9]])
    assert_array_equal(survey.contours, [[[1, 0, 7], [3, 2, 7]]])
    assert_array_equal(survey.breaklines[0], [[2, 1, 3], [5, 4, 6]])
    assert np.isnan(survey.breaklines[1][:, 2]).all()
    assert (survey.boundary.bounds, survey.boundary.area) == ((0, 0, 20, 10), 199)
    assert (survey.crs.to_epsg(), survey.z_unit) == (32616, "m")


def test_a_flag_takes_only_its_own_part(save):
    name = save(landxml(POINT + SURFACE), "s.xml")
    survey = read_survey(breaklines=name, faults=name, boundary=name)
    assert [len(survey.points), len(survey.breaklines), len(survey.faults)] == [0, 2, 2]
    assert survey.boundary.area == 199


def test_a_given_boundary_replaces_the_surfaces(save, vector):
    plot = vector("b.gpkg", ["POLYGON ((0 0, 4 0, 4 4, 0 0))"])
    assert read_survey(save(landxml(SURFACE), "s.xml"), boundary=plot).boundary.area == 8


@pytest.mark.parametrize(
    ("units", "code", "point", "z_unit"),
    [
        ('<Imperial linearUnit="USSurveyFoot"/>', 2263, (10, 20, 5), "us-ft"),
        ('<Imperial linearUnit="foot"/>', 2263, (10, 20, 5), "ft"),
        ('<Imperial linearUnit="foot"/>', 32616, (3.048, 6.096, 5), "ft"),
        ('<Metric linearUnit="millimeter"/>', 32616, (0.01, 0.02, 0.005), "m"),
    ],
)
def test_units(save, units, code, point, z_unit):
    survey = read_survey(save(landxml(POINT, units, code), "s.xml"))
    assert_allclose(survey.points, [point], rtol=1e-12)
    assert survey.z_unit == z_unit


def test_surfaces_are_never_mixed(save):
    design = '<Surface name="design"><Definition><Pnts><P>1 2 3</P></Pnts></Definition></Surface>'
    save(landxml(POINT + SURFACE + design), "s.xml")
    with pytest.raises(DemError, match=r"'ground', 'design'.*s.xml:ground"):
        read_survey("s.xml")
    assert_array_equal(read_survey("s.xml:design").points, [[2, 1, 3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><LandXML>&b;</LandXML>', "EntitiesForbidden"),
        (landxml(POINT)[:-30], "cannot be read as LandXML.*line 1"),
        (landxml(POINT.replace("10", "ten")), "'é'.*'20 ten 5'"),
        (landxml(""), "holds no heights"),
        ("<kml/>", "not LandXML"),
    ],
)
def test_bad_files(save, text, message):
    with pytest.raises(DemError, match=message):
        read_survey(save(text, "s.xml"))


@pytest.mark.parametrize(
    ("stated", "is_mixed"),
    [
        ('verticalDatum="NGVD29"', True),
        ('verticalCoordinateSystemName="Site datum"', True),
        ('verticalDatum="NAVD 1988 (Geoid18)"', False),
        ('verticalDatum=""', False),
    ],
)
def test_a_named_vertical_datum_is_compared(save, messages, stated, is_mixed):
    file = save(landxml(POINT).replace("epsgCode", f"{stated} epsgCode"), "s.xml")
    read_survey(file, crs="EPSG:32616+5703")
    assert ("different datums" in messages.text) == is_mixed
