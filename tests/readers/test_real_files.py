"""Files from survey agencies, where they are at hand."""

import numpy as np
import pytest

from dolfin_dem import read_raster, read_survey


@pytest.mark.parametrize(
    ("name", "points", "contours"),
    [
        ("points/lidarhd_0292_6833.laz", 152_678, 0),
        ("points/lidarhd_0484_6633_dense.laz", 683_023, 0),
        ("points/autzen_trim.laz", 26_107, 0),
        ("contours/hobart_5m_small.gpkg", 0, 138),
        ("contours/hobart_5m.gpkg", 0, 2819),
        ("dem/sinsinawa_2m_rebuilt.tif", 324_506, 0),
    ],
)
def test_no_flag_is_needed(real_data, name, points, contours):
    survey = read_survey(real_data / name)
    assert (len(survey.points), len(survey.contours)) == (points, contours)
    assert survey.crs.is_projected


@pytest.mark.parametrize("name", ["usace_xs.csv", "usace_thalweg.csv"])
def test_northing_first_with_several_heights(real_data, name):
    feet = read_survey(real_data / "points" / name)
    metres = read_survey(real_data / "points" / name, z_field="elev_m")
    assert (feet.z_unit, metres.z_unit) == ("ft", "m")
    np.testing.assert_allclose(feet.points * [1, 1, 0.3048], metres.points)
    assert feet.bounds[2] < 1e6 < feet.bounds[1]


def test_streams_are_breaklines_with_no_heights(real_data):
    survey = read_survey(breaklines=real_data / "dem/sinsinawa_streams.gpkg")
    assert len(survey.breaklines) == 3
    assert not len(survey.heights)


@pytest.mark.parametrize(
    ("role", "name", "count"),
    [
        ("streams", "streams/shellmound_nhd.gpkg", 713),
        ("streams", "dem/sinsinawa_streams.gpkg", 1),
        ("channel", "dem/sinsinawa_streams.gpkg", 2),
        ("channel", "field/river_banks.geojson", 2),
    ],
)
def test_mapped_water(real_data, role, name, count):
    lines = getattr(read_survey(**{role: real_data / name}), role)
    assert len(lines) == count and np.isnan(np.concatenate(lines)[:, 2]).all()


def test_rasters(real_data):
    lowest = [np.nanmin(read_raster(path).values) for path in real_data.glob("dem/*.tif")]
    assert lowest and 0 <= min(lowest) < max(lowest) < 2000
