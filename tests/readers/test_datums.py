"""CRSs in their several spellings, datum shifts, and the GeoTIFF keys of LAS files."""

import struct
from contextlib import suppress
from pathlib import Path

import laspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer

from dolfin_dem import DemError, Grid, Raster, compare, read_raster, read_survey, write
from dolfin_dem._readers.files import Source
from dolfin_dem._readers.formats import read_layers
from dolfin_dem._survey.crs import epsg_code, same_place, vertical_datum
from dolfin_dem._writers.lines import write_lines

NO_DATUM = "+proj=utm +zone=55 +south +ellps=GRS80"
UTM = {1024: 1, 3072: 26916}


def las(keys, name="a.las", classes=(2, 2, 2), wkt=None):
    """LAS 1.2 with these keys, of which those with a float go into the record of doubles."""
    doubles = [value for value in keys.values() if isinstance(value, float)]
    directory = struct.pack("<4H", 1, 1, 0, len(keys))
    for key, value in keys.items():
        where = (34736, 1, doubles.index(value)) if isinstance(value, float) else (0, 1, value)
        directory += struct.pack("<4H", key, *where)
    header = laspy.LasHeader(version="1.2", point_format=1)
    header.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", directory))
    header.vlrs.append(laspy.VLR("LASF_Projection", 34736, "", np.array(doubles).tobytes()))
    if wkt:
        header.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", wkt.encode() + b"\0"))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = [5e5, 5e5 + 9, 5e5], [4e6, 4e6, 4e6 + 9], [100, 101, 102]
    cloud.classification = classes
    cloud.write(name)
    return name


@pytest.mark.parametrize("code", [2193, 31467, 3035, 3006, 2229, 27700, 4326])
@pytest.mark.parametrize("spelling", ["WKT1_ESRI", "WKT1_GDAL"])
def test_one_crs_in_two_spellings(code, spelling):
    other = CRS(CRS(code).to_wkt(spelling))
    assert same_place(CRS(code), other)
    assert epsg_code(other) == code


@pytest.mark.parametrize(("first", "second"), [(7855, 28355), (7855, NO_DATUM), (2263, 32118)])
def test_crss_that_are_merely_alike(first, second):
    assert not same_place(CRS(first), CRS(second))


def test_no_code_is_guessed():
    ground = Raster(np.ones((2, 2)), Grid((5e5, 58e5, 5e5 + 2, 58e5 + 2), 2, 2, NO_DATUM))
    for name in ("a.xml", "a.obj", "a.tif"):
        write(ground, name)
    line = np.array([[5e5, 58e5, 1], [5e5, 58e5 + 1, 1]])
    for name in ("a.geojson", "a.gpkg"):
        write_lines([line], {}, NO_DATUM, name, overwrite=False)
    assert "epsgCode" not in Path("a.xml").read_text()
    assert "EPSG:" not in Path("a.obj").read_text() + Path("a.geojson").read_text()
    assert epsg_code(read_raster("a.tif").grid.crs) is None
    assert epsg_code(next(iter(read_layers(Source.of("a.gpkg")))).crs) is None


@pytest.mark.parametrize(
    ("crs", "warning"),
    [("+proj=utm +zone=16 +ellps=bessel", "ballpark"), (26916, "accurate to"), (32616, None)],
)
def test_a_coarse_datum_shift_is_warned_of_once(save, messages, crs, warning):
    read_survey(save("lon,lat,z\n-87,36,1\n-87.1,36,2\n"), crs=crs)
    warnings = [record.message for record in messages.records if record.levelname == "WARNING"]
    assert [warning in message for message in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("keys", "datum", "unit"),
    [
        ({4096: 5703, 4099: 9001}, "North American Vertical Datum 1988", "m"),
        ({4096: 5703, 4099: 9003}, "North American Vertical Datum 1988", "us-ft"),
        ({4096: 5103, 4099: 9002}, "North American Vertical Datum 1988", "ft"),
        ({4096: 32767, 4098: 5102, 4099: 9001}, "National Geodetic Vertical Datum 1929", "m"),
        ({4096: 5019, 4099: 9001}, "the GRS 1980 ellipsoid", "m"),
        ({4099: 9003}, None, "us-ft"),
    ],
)
def test_vertical_keys(keys, datum, unit):
    survey = read_survey(las(UTM | keys))
    assert (vertical_datum(survey.crs), survey.z_unit, survey.points[0, 2]) == (datum, unit, 100)
    assert same_place(survey.crs, CRS(26916))


def test_keys_that_say_depths():
    assert read_survey(las(UTM | {4096: 5715})).points[0, 2] == -100


@pytest.mark.parametrize(
    "keys",
    [
        {1024: 1, 2048: 4269, 3072: 32767, 3074: 16016, 3076: 9001},
        {1024: 1, 2048: 4269, 3072: 32767, 3074: 32767, 3075: 1, 3076: 9001}
        | {3080: -87.0, 3081: 0.0, 3082: 500000.0, 3083: 0.0, 3092: 0.9996},
        {3072: 26916},
    ],
)
def test_a_crs_in_parts(keys):
    assert read_survey(las(keys)).crs == "EPSG:26916"


def test_the_key_for_linear_units_overrules_the_code():
    crs = read_survey(las(UTM | {3076: 9003})).crs
    moved = Transformer.from_crs(crs, 26916, always_xy=True).transform(3937e3, 3937e3)
    assert moved == pytest.approx((1200e3, 1200e3), abs=1e-3)


def test_keys_and_wkt_that_disagree(messages):
    assert read_survey(las(UTM, wkt=CRS(26917).to_wkt("WKT1_GDAL"))).crs == "EPSG:26916"
    assert "EPSG:26917 in its WKT" in messages.text


@pytest.mark.parametrize(("code", "is_mixed"), [(7968, True), (5019, True), (6360, False)])
def test_mixed_vertical_datums(messages, code, is_mixed):
    other = las(UTM | {4096: code} | ({} if code == 6360 else {4099: 9001}), "b.las")
    read_survey(las(UTM | {4096: 5703}), other)
    assert ("different datums" in messages.text) == is_mixed


def test_comparing_across_vertical_datums(messages):
    grids = (Grid((0, 0, 4, 4), 4, 4, f"EPSG:26916+{code}") for code in (5703, 7968))
    compare(*(Raster(np.ones((4, 4)), grid) for grid in grids))
    assert "different datums" in messages.text


def test_classes_left_out_are_counted_and_named(messages):
    read_survey(las(UTM, classes=(2, 8, 6)))
    assert "class 6 (building, 1 point), class 8 (model key points, 1 point)" in messages.text
    assert "--classes 2,8." in messages.text


KEYS = st.sampled_from([1024, 2048, 2050, 2054, 3072, 3074, 3075, 3076, 3082, 4096, 4098, 4099])
CODES = st.sampled_from([0, 1, 2, 4269, 4979, 5030, 5103, 5498, 5715, 9003, 16016, 26916, 32767])


def test_any_keys_are_read_or_refused():
    @given(st.dictionaries(KEYS, CODES | st.integers(0, 65535) | st.just(0.5)))
    def check(keys):
        with suppress(DemError):
            assert len(read_survey(las(keys)).points) == 3

    check()
