import json
import sys
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from analysis.shapes import UTM, hills, sampled
from click.testing import CliRunner
from numpy.testing import assert_allclose
from pytest import approx

from dolfin_dem import DemError, read_raster, read_survey, write
from dolfin_dem._cli.main import cli as commands

DEMOS = Path(__file__).parents[2] / "demos"
EVERY_COMMAND = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[2:]))
from dolfin_dem._cli.main import cli
for line in (
    "resample dem.tif -o {}_coarse.tif --res 30",
    "derive dem.tif slope -o {}_slope.tif",
    "contours dem.tif -o {}.gpkg --interval 20 --slope-lines",
    "compare moved.tif dem.tif --interval 10 --map {}_map.tif",
    "volume dem.tif moved.tif",
):
    cli.main(line.format(sys.argv[1]).split(), standalone_mode=False)
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(sampled(hills, UTM), "dem.tif")
    write(sampled(lambda x, y: hills(x - 3, y - 4), UTM), "moved.tif")
    return lambda line: CliRunner().invoke(commands, line.split(), catch_exceptions=False)


def test_resample_there_and_back(call):
    call("resample dem.tif -o fine.tif --res 4")
    fine = read_raster("fine.tif")
    assert_allclose(fine.values, sampled(hills, fine.grid).values, atol=0.02)
    call("resample fine.tif -o back.tif --like dem.tif")
    assert_allclose(read_raster("back.tif").values, sampled(hills, UTM).values, atol=0.03)
    with pytest.raises(DemError, match="--overwrite"):
        call("resample dem.tif -o fine.tif --res 5")


def test_derive_heeds_the_unit_of_heights(call):
    call("derive dem.tif slope -o m.tif")
    call("derive dem.tif slope -o ft.tif --z-unit ft")
    m, ft = (np.tan(np.radians(read_raster(name).values)) for name in ("m.tif", "ft.tif"))
    assert_allclose(ft, 0.3048 * m, rtol=1e-5)


def test_volume_inside_a_polygon(call):
    plot = shapely.box(500_100, 4_000_100, 500_300, 4_000_205)
    shape = {"geometry_type": "Polygon", "crs": "EPSG:32616"}
    pyogrio.raw.write("plot.gpkg", shapely.to_wkb([plot]), [], [], **shape)
    figures = json.loads(call("volume dem.tif --level 0 --boundary plot.gpkg --json").stdout)
    assert (figures["area"], figures["fill"], figures["unit"]) == (approx(21_000), 0, "m")
    assert "1,000,000.000" in call("volume dem.tif moved.tif").stdout


def test_compare(call):
    figures = json.loads(call("compare moved.tif dem.tif --interval 10 -o d.tif --json").stdout)
    assert (figures["shift_east"], figures["shift_north"]) == approx((3, 4), abs=0.01)
    assert 2 < figures["horizontal_mean"] < 5 and figures["horizontal_std"] > 0
    assert read_raster("d.tif").values.std() == approx(figures["std"], rel=1e-4)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "dxf"])
def test_contours_read_back(call, suffix):
    call(f"contours dem.tif -o lines.{suffix} --interval 20 --base 5 --slope-lines")
    x, y, z = np.concatenate(read_survey(f"lines.{suffix}").contours).T
    assert set(z) == {125, 145, 165, 185}
    assert_allclose(hills(x, y), z, atol=0.1)


def test_contour_fields(call):
    call("contours dem.tif -o lines.gpkg --interval 20 --slope-lines")
    about, _, _, (elevation, kind) = pyogrio.raw.read("lines.gpkg")
    assert list(about["fields"]) == ["elevation", "kind"]
    assert set(elevation[kind == "contour"]) == {120, 140, 160, 180}
    assert np.isnan(elevation[kind == "slope"]).sum() > 100
    with pytest.raises(DemError, match="No level crosses"):
        call("contours dem.tif -o none.gpkg --interval 1000")


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("resample dem.tif -o new.tif", "--res"),
        ("resample dem.tif -o new.tif --res 5 --like dem.tif", "--like"),
        ("volume dem.tif", "--level"),
        ("compare dem.tif dem.tif --map map.tif", "--interval"),
    ],
)
def test_unclear_requests_name_the_flag(call, line, flag):
    result = call(line)
    assert result.exit_code == 2 and flag in result.stderr.splitlines()[-1]


def test_without_dolfinx_and_on_three_ranks(call, run):
    absent = ("dolfinx", "dolfinx_solver", "petsc4py", "mpi4py", "ufl")
    alone = run(sys.executable, "-c", EVERY_COMMAND, "one", *absent)
    shared = run(sys.executable, "-c", EVERY_COMMAND, "three", ranks=3)
    assert set(shared.stdout.split()) == set(alone.stdout.split())
    for name in ("coarse", "slope", "map"):
        one, three = (read_raster(f"{ranks}_{name}.tif").values for ranks in ("one", "three"))
        np.testing.assert_array_equal(one, three)
    assert list(pyogrio.raw.read("one.gpkg")[2]) == list(pyogrio.raw.read("three.gpkg")[2])


def test_horizontal_accuracy_demo(run, tmp_path):
    rows = [
        line.split()
        for line in run(sys.executable, DEMOS / "horizontal_accuracy.py").stdout.splitlines()
    ]
    mean = {(row[0], row[1]): float(row[2]) for row in rows if row and row[0].isdigit()}
    assert mean["2", "Bézier"] < mean["4", "Bézier"] < mean["8", "Bézier"] < mean["8", "bilinear"]
    assert mean["4", "Bézier"] == approx(mean["4", "cubic"], rel=0.01)
    assert (tmp_path / "out" / "horizontal_accuracy.png").stat().st_size > 50_000
