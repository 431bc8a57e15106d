"""Damaged drawings, TINs, GPX, KML and archives are read or refused, and raise nothing else."""

import io
import os
import re
import struct
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dolfin_dem import DemError, read_survey
from dolfin_dem._readers.wkb import as_polygons

DXF = """0 SECTION 2 BLOCKS 0 BLOCK 2 B 10 0 20 0 30 0 0 CIRCLE 10 0 20 0 30 0 40 1 0 ENDBLK
0 ENDSEC 0 SECTION 2 ENTITIES 0 INSERT 2 B 10 5 20 5 30 0 41 2 50 30 0 TEXT 10 6 20 6 40 1 1 3.5
0 LWPOLYLINE 8 C 90 2 38 5 10 0 20 0 42 1 10 90 20 1 0 ARC 10 0 20 0 30 4 40 9 50 0 51 90
0 SPLINE 71 3 11 0 21 0 31 2 11 5 21 5 31 2 11 9 21 0 31 2 0 LINE 10 1 20 1 30 2 11 2 21 3 31 4
0 3DFACE 10 0 20 0 30 1 11 9 21 0 31 2 12 9 22 9 32 3 13 0 23 9 33 4 0 ENDSEC 0 EOF"""
SAMPLES = {
    "a.dxf": "\n".join(DXF.split()),
    "a.xml": '<LandXML><Surface><Pnts><P id="1">0 0 1</P><P id="2">0 9 2</P><P id="3">9 9 3</P>'
    '<P id="4">9 0 4</P></Pnts><Faces><F>1 2 3</F><F i="0">1 3 4</F></Faces></Surface></LandXML>',
    "a.gpx": '<gpx><wpt lat="1" lon="2"><ele>3</ele></wpt><rtept lat="4" lon="5"/></gpx>',
    "a.kml": "<kml><Placemark><Track><coord>1 2 3</coord></Track><LineString><coordinates>1,2,3 "
    "2,2,4</coordinates></LineString><Polygon><outerBoundaryIs><LinearRing><coordinates>0,0,1 "
    "1,0,2 1,1,3 0,0,1</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>",
}
DEBRIS = ["", "0", "-1", "9", "nan", "inf", "1e300", "1e-300", "x", "1,", "1 2", "<"]
EDITS = st.lists(st.tuples(st.integers(0, 999), st.sampled_from(DEBRIS)), min_size=1, max_size=3)
QUICK = settings(
    max_examples=int(os.environ.get("DOLFIN_DEM_FUZZ", "40")),
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def is_sound(name):
    try:
        return bool(np.isfinite(read_survey(name).heights).all())
    except DemError as error:
        return name in str(error)


@pytest.mark.parametrize("name", SAMPLES)
@QUICK
@given(edits=EDITS)
def test_damaged_numbers(save, name, edits):
    pieces = re.split(r"(\d+)", SAMPLES[name])
    for place, debris in edits:
        pieces[2 * (place % (len(pieces) // 2)) + 1] = debris
    assert is_sound(save("".join(pieces), name))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_whole(save, name):
    assert len(read_survey(save(SAMPLES[name], name)).points)


@QUICK
@given(place=st.integers(0, 999), byte=st.integers(0, 255))
def test_a_damaged_archive(save, place, byte):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("b/a.gpx"), SAMPLES["a.gpx"], zipfile.ZIP_DEFLATED)
    data = bytearray(stream.getvalue())
    data[place % len(data)] = byte
    assert is_sound(save(bytes(data), "a.zip"))


@QUICK
@given(code=st.sampled_from([7, 16, 1015, 1016, 3017]), rest=st.binary(max_size=60))
def test_damaged_well_known_binary(code, rest):
    wkb = struct.pack("<BI", 1, code) + rest
    assert len(as_polygons(wkb) or wkb) == len(wkb)
