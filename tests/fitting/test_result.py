"""What `reconstruct` returns, where inputs of several kinds meet, and what can be done with it."""

import numpy as np
import pytest
import shapely
from terrains import SQUARE, hills, on_cells, plane, ridges, ring, rmse, scatter

import dolfin_dem as dem
from dolfin_dem.models import Steered

POINTS = scatter(hills, 80, seed=5)
FOOT = 0.3048


def test_a_few_exact_contours_do_not_hurt_a_survey_of_points():
    fine = dem.Grid((0, 0, 100, 100), 100, 100)
    lines = dem.contours(dem.Raster(on_cells(hills, fine), fine), interval=3)
    lines, points = [line for line in lines if line[0, 2] in (48, 51, 54)], scatter(hills, 200, 3)
    alone, both = (
        dem.reconstruct(survey, Steered(passes=1), grid=SQUARE, mesh="lattice")
        for survey in (dem.Survey(points), dem.Survey(points, contours=lines))
    )
    assert rmse(both, hills) <= rmse(alone, hills)


def test_metres_stay_metres_on_a_grid_in_feet(tmp_path):
    points = scatter(lambda x, y: 0.2 * y, 40) + np.array([585_000, 4_510_000, 0])
    grid = dem.Grid((986_210, 207_730, 986_330, 207_850), 10, 10, 2263)
    surface = dem.reconstruct(dem.Survey(points, crs=32618), "tin", grid=grid)
    dem.write(surface, tmp_path / "dem.tif")
    raster = dem.read_raster(tmp_path / "dem.tif")
    assert raster.z_unit == "m"
    slope = dem.derive(raster, "slope").values
    np.testing.assert_allclose(slope, np.degrees(np.arctan(0.2)), atol=0.02)


@pytest.mark.parametrize("mesh", ["embedded", "lattice", "quads:40"])
def test_a_membrane_does_not_feel_the_data_in_a_hole_of_its_boundary(mesh):
    points = scatter(lambda x, y: 10.0 * (np.hypot(x - 50, y - 50) < 20), 150)
    boundary = shapely.box(0, 0, 100, 100) - shapely.Point(50, 50).buffer(21)
    surface = dem.reconstruct(
        dem.Survey(points, boundary=boundary), "laplace", grid=SQUARE, mesh=mesh
    )
    assert np.nanmax(abs(surface.raster().values)) < 1e-3


def test_levels_rounded_to_centimetres_on_one_sheet_are_the_same_levels():
    def summit(stored):
        levels = zip((90, 70, 55, 40), FOOT * np.arange(1010, 1170, 40), strict=True)
        halves = [half for r, z in levels for half in (ring(r, z)[:121], ring(r, stored(z))[120:])]
        surface = dem.reconstruct(dem.Survey(contours=halves), Steered(passes=1), resolution=4)
        return surface.height([0, 0], [0, 62])

    np.testing.assert_allclose(summit(lambda z: round(z, 2)), summit(float), atol=0.02)


@pytest.mark.parametrize(
    ("model", "mesh"), [("thin-plate", "lattice"), ("tin", "auto"), ("gaussian", "auto")]
)
def test_a_petsc_option_that_does_nothing_is_named(model, mesh):
    surface = dem.reconstruct(dem.Survey(POINTS), model, mesh=mesh, petsc_options={"pc_typo": "lu"})
    assert sum("pc_typo" in message for message in surface.diagnostics.messages) == 1


def test_robust_keeps_a_pit_that_contours_confirm_and_lifts_one_that_none_does():
    points = scatter(lambda x, y: 100 + 0.01 * y, 80, seed=2) * [4, 4, 1] - [200, 200, 0]
    points = [*points[np.hypot(*points.T[:2]) > 70], [3, 0, 71], [-130, 120, 71]]
    survey = dem.Survey(points, contours=[ring(50, 95), ring(35, 85), ring(15, 75)])
    surface = dem.reconstruct(survey, "tin", robust=True)
    assert [(each["x"], each["y"]) for each in surface.diagnostics.blunders] == [(-130, 120)]
    assert surface.height(3, 0) == pytest.approx(71)
    assert surface.height(-130, 120) > 98


def test_the_error_on_coarse_quads_is_that_of_those_quads():
    survey = dem.Survey(scatter(ridges, 4000, seed=7))
    surface = dem.reconstruct(survey, "laplace", grid=SQUARE, mesh="quads:16")
    error = abs(surface.raster().values - on_cells(ridges))
    assert 0.9 < np.mean(error < 1.96 * dem.standard_error(surface).values) < 0.99


def test_diagnostics_give_the_misfit_and_the_blunders_in_degrees():
    points = scatter(plane, 100) * [1e-5, 1e-5, 0.1] + [7, 46, 0]
    points[17, 2] += 50
    model = dem.models.ThinPlate(smoothing=1)
    surface = dem.reconstruct(dem.Survey(points, crs=4326), model, mesh="quads:12")
    found = surface.diagnostics
    x, y, misfit = found.residuals.T
    np.testing.assert_allclose([x, y], points.T[:2], rtol=0, atol=1e-10)
    np.testing.assert_allclose(misfit, points[:, 2] - surface.height(x, y), atol=1e-6)
    assert found.misfit_max == pytest.approx(misfit[17])
    assert found.misfit_rms == pytest.approx(np.sqrt(np.mean(misfit**2)))
    (blunder,) = found.blunders
    assert blunder["place"] == "point 17"
    assert (blunder["x"], blunder["y"], blunder["z"]) == pytest.approx(points[17])
    assert blunder["expected"] == pytest.approx(points[17, 2] - 50, abs=0.1)
    assert (found.model, found.mesh, found.chosen) == (model, "quads:12", [])
    assert any("stereographic" in message for message in found.messages)


def test_a_report_needs_a_surface_from_reconstruct(tmp_path):
    surface = dem.reconstruct(dem.Survey(POINTS[:6], crs=32616), "tin")
    dem.write(surface, tmp_path / "x.html")
    page = (tmp_path / "x.html").read_text()
    assert "6 points" in page and "EPSG:32616" in page and "Too few data" in page
    with pytest.raises(dem.DemError, match="only a surface from `reconstruct`"):
        dem.write(dem.interpolate(surface.raster()), tmp_path / "y.html")


def test_written_contours_keep_their_crs_their_heights_and_the_mask(tmp_path):
    survey = dem.Survey(scatter(plane, 60), boundary=shapely.box(20, 20, 60, 80), crs=32616)
    surface = dem.reconstruct(survey, "tin", resolution=2)
    dem.write(dem.contours(surface, interval=25), tmp_path / "x.gpkg")
    read = dem.read_survey(tmp_path / "x.gpkg")
    x, y, z = np.concatenate(read.contours).T
    assert read.crs.to_epsg() == 32616
    assert set(z) == {75, 100, 125, 150, 175, 200}
    assert x.min() >= 20 and x.max() <= 60
    np.testing.assert_allclose(surface.height(x, y), z, atol=0.5)


@pytest.mark.parametrize("resolution", [0.5, 10])
def test_resampling_keeps_a_plane_and_its_unit(resolution):
    grid = dem.Grid(SQUARE.bounds, 50, 50, 32616)
    result = dem.resample(dem.Raster(on_cells(plane), grid, "ft"), resolution=resolution)
    assert (result.z_unit, result.grid.resolution) == ("ft", (resolution, resolution))
    np.testing.assert_allclose(result.values, on_cells(plane, result.grid), atol=1e-9)


@pytest.mark.parametrize(("unit", "metres"), [(None, 1), ("ft", FOOT)])
def test_check_points_are_scored_in_the_unit_of_the_survey(unit, metres):
    other, other_metres = ("ft", FOOT) if unit is None else (None, 1)
    check = scatter(plane, 20, seed=1) * [0.5, 0.5, 0.5] + [25, 25, 75 - 2]
    figures = dem.validate(
        dem.Survey(scatter(plane, 60) / [1, 1, metres], crs=32616, z_unit=unit),
        "tin",
        check=dem.Survey(check / [1, 1, other_metres], crs=32616, z_unit=other),
    )
    assert (figures["bias"], figures["rmse"]) == pytest.approx((2 / metres, 2 / metres))


@pytest.mark.parametrize("boundary", [None, shapely.box(0, 0, 90, 100)])
def test_a_lake_of_unknown_level_may_lie_mostly_off_the_map(boundary):
    survey = dem.Survey(POINTS, lakes=[(shapely.box(80, 30, 300, 60), None)], boundary=boundary)
    water = dem.reconstruct(survey, "laplace", grid=SQUARE).raster().values[20:35, 40:45]
    assert np.ptp(water) < 1e-4
    assert 50 < water.mean() < 68


@pytest.mark.parametrize(("of_data", "of_raster"), [(200, 200), (200, -160), (-160, 200)])
def test_a_raster_of_bounds_holds_however_longitudes_are_counted(of_data, of_raster):
    survey = dem.Survey(POINTS * [1e-4, 1e-4, 1] + [of_data, 10, 0], crs=4326)
    grid = dem.Grid((of_raster - 1, 9, of_raster + 1, 11), 2, 2, 4326)
    surface = dem.reconstruct(survey, "tin", min=dem.Raster(np.full((2, 2), 55.0), grid))
    assert np.nanmin(surface.raster().values) == pytest.approx(55)
    assert not any("no height on the map" in each for each in surface.diagnostics.messages)


def test_a_nurbs_file_warns_that_its_lake_is_not_level(tmp_path, messages):
    survey = dem.Survey(POINTS, lakes=[(shapely.box(30, 30, 70, 70), 40)])
    dem.write(dem.reconstruct(survey, "rbf-nurbs", grid=SQUARE), tmp_path / "x.igs")
    assert messages.text.count("cannot hold a level lake") == 1
