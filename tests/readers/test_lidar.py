"""LAS and LAZ."""

from pathlib import Path

import laspy
import numpy as np
import pyproj
import pytest
from laspy.vlrs.known import GeoKeyEntryStruct
from numpy.testing import assert_allclose

from dolfin_dem import DemError, read_survey
from dolfin_dem._readers import lidar
from dolfin_dem._survey.survey import place_of

POINTS = np.random.default_rng(0).uniform(0, 99, (900, 3)).round(2) + np.array([5e5, 4e6, 0])


def cloud(name, classes=(2, 5, 9), crs="EPSG:32616", point_format=7, keys=()):
    header = laspy.LasHeader(point_format=point_format)
    header.scales, header.offsets = [0.01] * 3, [5e5, 4e6, 0]
    header.add_crs(pyproj.CRS(crs))
    for key, value in keys:
        directory = header.vlrs.get("GeoKeyDirectoryVlr")[0]
        directory.geo_keys.append(GeoKeyEntryStruct(key, 0, 1, value))
        directory.geo_keys_header.number_of_keys += 1
    las = laspy.LasData(header)
    las.x, las.y, las.z = POINTS.T
    las.classification = np.resize(classes, len(POINTS))
    las.withheld = np.arange(len(POINTS)) == 0
    las.red = np.full(len(POINTS), 65535)
    las.write(name)
    return name


@pytest.mark.parametrize(("name", "point_format"), [("a.las", 3), ("a.laz", 3), ("a.LAZ", 7)])
def test_ground_that_is_not_withheld_is_read(monkeypatch, name, point_format):
    monkeypatch.setattr(lidar, "_CHUNK", 250)
    survey = read_survey(cloud(name, point_format=point_format))
    assert_allclose(survey.points, POINTS[3::3], rtol=0, atol=1e-8)
    assert_allclose(survey.colours, [[1, 0, 0]] * 299)
    assert survey.crs.to_epsg() == 32616
    assert place_of(survey, 298) == f"{name}, point 898"


@pytest.mark.parametrize(("classes", "count"), [([2, 9], 599), ("all", 899)])
def test_other_classes(classes, count):
    assert len(read_survey(cloud("a.laz"), classes=classes).points) == count


@pytest.mark.parametrize(
    "stated",
    [
        {"crs": "EPSG:32616+6360"},
        {"point_format": 3, "keys": [(4099, 9003)]},
        {"point_format": 3, "keys": [(4096, 6360)]},
    ],
)
def test_the_unit_of_heights(stated):
    assert read_survey(cloud("a.las", **stated)).z_unit == "us-ft"


def test_a_file_with_no_ground():
    with pytest.raises(DemError, match=r"a.laz has no ground points.*only class 1, 5.*--classes"):
        read_survey(cloud("a.laz", classes=(1, 5)))
    with pytest.raises(DemError, match="--classes takes numbers"):
        read_survey("a.laz", classes=[300])


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
@pytest.mark.parametrize("share", [0.01, 0.2, 0.9])
def test_a_file_that_is_cut_off(save, name, share):
    data = Path(cloud(name)).read_bytes()
    with pytest.raises(DemError, match=f"{name}.*cut off"):
        read_survey(save(data[: int(share * len(data))], name))


def test_a_file_with_no_points():
    laspy.create().write("a.las")
    with pytest.raises(DemError, match=r"a\.las holds no points"):
        read_survey("a.las")


def test_a_tile_with_no_ground_does_not_stop_its_folder(messages):
    cloud("land.las", classes=[2])
    cloud("sea.las", classes=[9])
    assert len(read_survey(".").points) == len(POINTS) - 1
    assert "sea.las is passed over" in messages.text and "only class 9" in messages.text


def test_a_flag_for_another_kind_of_file_is_warned_of(save, messages):
    read_survey(cloud("a.las"), classes=[2], columns="XYZ")
    assert "--columns has no effect" in messages.text and "--classes has" not in messages.text
    read_survey(save("x,y,z\n0,0,1\n"), classes=[2])
    assert "--classes has no effect" in messages.text
