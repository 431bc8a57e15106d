"""Vector formats keep heights, attributes and the CRS."""

import shutil

import ezdxf
import numpy as np
import pyogrio.raw
import pytest
import shapely

from dolfin_dem._writers.lines import write_lines

LINES = [
    np.array([[695930.123456, 5078350.5, 10], [695940, 5078351, 10], [695950, 5078355, 10]]),
    np.array([[695930, 5078360, 12.5], [695940, 5078361.987654, 11]]),
]
FIELDS = {"kind": np.array(["contour", "slope\n0\nEOF"]), "height": np.array([10, 12.5])}


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson"])
def test_gis_formats(tmp_path, name):
    write_lines(LINES, FIELDS, 32616, tmp_path / name, False)
    about, _, geometry, columns = pyogrio.raw.read(tmp_path / name)
    assert about["crs"] == "EPSG:32616"
    np.testing.assert_equal(dict(zip(about["fields"], columns, strict=True)), FIELDS)
    for line, found in zip(LINES, shapely.from_wkb(geometry), strict=True):
        np.testing.assert_allclose(
            shapely.get_coordinates(found, include_z=True), line, rtol=0, atol=1e-8
        )


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="needs gdal-bin")
@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.dxf"])
def test_the_systems_gdal_reads_them_without_complaint(tmp_path, run, name):
    write_lines(LINES, FIELDS, 32616, tmp_path / name, False)
    result = run("ogrinfo", "-al", name)
    assert "LINESTRING Z (695930 5078360 12.5,695940.0 5078361.98765" in result.stdout
    assert not result.stderr


def test_dxf_layers_come_from_kind(tmp_path):
    write_lines(LINES, FIELDS, None, tmp_path / "a.dxf", False)
    found = ezdxf.readfile(tmp_path / "a.dxf").modelspace()
    assert [line.dxf.layer for line in found] == ["contour", "slope_0_EOF"]
    assert [[list(p) for p in line.points()] for line in found] == [a.tolist() for a in LINES]


def test_geojson_falls_back_on_degrees_for_a_crs_without_a_code(tmp_path, messages):
    crs = "+proj=tmerc +lat_0=40 +lon_0=7.3 +x_0=695930 +y_0=5078360 +datum=WGS84"
    write_lines(LINES[1:], {}, crs, tmp_path / "a.geojson", False)
    line = shapely.from_geojson((tmp_path / "a.geojson").read_text())
    assert shapely.get_coordinates(line, include_z=True)[0] == pytest.approx((7.3, 40, 12.5))
    assert "WGS 84" in messages.text


@pytest.mark.filterwarnings("ignore:Measured")
@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.dxf"])
def test_no_lines_make_an_empty_layer(tmp_path, name):
    write_lines([], {"height": np.empty(0)}, 32616, tmp_path / name, False)
    assert len(pyogrio.raw.read(tmp_path / name)[2]) == 0
