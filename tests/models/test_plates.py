"""The thin and the steered plate."""

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from terrains import SQUARE, hills, on_cells, plane, ridges, rmse, scatter, terracing

from dolfin_dem import DemError, Grid, Raster, Survey, contours, reconstruct
from dolfin_dem.models import Steered, ThinPlate


@pytest.mark.parametrize("mesh", ["embedded", "lattice"])
@pytest.mark.parametrize(
    "model", [ThinPlate(), ThinPlate(degree=3, tension=0.6, smoothing=1), Steered()], ids=str
)
def test_a_plane_at_utm_coordinates(model, mesh):
    origin = np.array([695930, 5078350, 1500])
    surface = reconstruct(Survey(scatter(plane, 60) + origin), model, mesh=mesh)
    x, y, z = (scatter(plane, 50, seed=1) * 0.8 + [10, 10, 30] + origin).T
    np.testing.assert_allclose(surface.height(x, y), z, rtol=0, atol=1e-6)
    np.testing.assert_allclose(surface.gradient(x, y) - [1, 2], 0, atol=1e-6)


@pytest.mark.parametrize("degree", [2, 3])
def test_it_is_the_thin_plate_spline(degree):
    points = scatter(ridges, 150)
    surface = reconstruct(Survey(points), ThinPlate(degree=degree), grid=SQUARE)
    np.testing.assert_allclose(surface.height(*points.T[:2]), points[:, 2], atol=1e-9)
    inner = 15 + 0.7 * scatter(ridges, 500, seed=1)[:, :2]
    spline = RBFInterpolator(points[:, :2], points[:, 2])(inner)
    assert np.std(surface.height(*inner.T) - spline) < 0.08 * np.std(ridges(*inner.T) - spline)


def test_close_pairs_leave_the_matrix_definite():
    points = scatter(hills, 200)
    twins = points + np.array([1e-3, 0, 0])
    twins[:, 2] = hills(*twins.T[:2])
    # PETSc's own Cholesky refuses a negative pivot.
    options = {
        "pc_factor_mat_solver_type": "petsc",
        "pc_factor_shift_type": "none",
        "ksp_type": "cg",
    }
    surface = reconstruct(
        Survey([*points, *twins]), "thin-plate", grid=SQUARE, petsc_options=options
    )
    assert rmse(surface, hills) < 0.3


@pytest.mark.parametrize("mesh", ["embedded", "lattice"])
def test_standard_errors_weight_the_smoothing(mesh):
    points, sigma = scatter(hills, 400), np.tile([0.02, 2.0], 200)
    points[:, 2] += np.random.default_rng(1).normal(0, sigma)
    exact, equal, weighted = (
        rmse(
            reconstruct(
                Survey(points, sigma=s), ThinPlate(smoothing=amount), grid=SQUARE, mesh=mesh
            ),
            hills,
        )
        for s, amount in ((None, 0), (None, 0.3), (sigma, 0.3))
    )
    assert weighted < 0.6 * equal < 0.6 * exact


def test_tension_damps_overshoot():
    survey = Survey(scatter(lambda x, y: 10.0 * (x > 50), 150))
    slack, taut = (
        reconstruct(survey, ThinPlate(tension=t), grid=SQUARE).raster().values for t in (0, 0.9)
    )
    assert np.ptp(taut) - 10 < 0.7 * (np.ptp(slack) - 10)


@pytest.mark.parametrize("mesh", ["embedded", "lattice"])
def test_steering_follows_ridges(mesh):
    survey = Survey(scatter(ridges, 500))
    plain, steered = (
        rmse(reconstruct(survey, m, grid=SQUARE, mesh=mesh), ridges)
        for m in ("thin-plate", "steered")
    )
    assert steered < 0.8 * plain


def test_bands_remove_the_terraces_that_a_plate_makes():
    from matplotlib import cbook

    heights = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][150:230, 100:180]
    heights = heights + np.random.default_rng(0).uniform(-0.5, 0.5, heights.shape)
    truth = Raster(heights, Grid((0, 0, 6400, 6400), 80, 80))
    survey = Survey(contours=contours(truth, interval=80))
    free, banded = (
        reconstruct(survey, Steered(banded=b), grid=truth.grid).raster().values
        for b in (False, True)
    )
    assert terracing(free, 80) > 1.25
    assert terracing(banded, 80) < 1.1
    assert np.std(banded - heights) < 0.85 * np.std(free - heights)
    assert np.mean(banded // 80 == heights // 80) > 0.98


def test_bands_leave_an_even_slope_alone():
    lines = [[[x, 0, x / 5], [x, 100, x / 5]] for x in (5, 20, 30, 40, 70, 80, 95)]
    surface = reconstruct(Survey(contours=lines), "steered", grid=SQUARE)
    np.testing.assert_allclose(surface.raster().values, on_cells(lambda x, y: x / 5), atol=0.02)


@pytest.mark.parametrize(
    "parameters", [{"tension": 1}, {"degree": 4}, {"smoothing": -1}, {"passes": -1}]
)
def test_bad_parameters(parameters):
    with pytest.raises(DemError, match=f"{next(iter(parameters))} must be"):
        reconstruct(Survey(scatter(hills, 30)), Steered(**parameters))
