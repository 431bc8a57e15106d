import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from terrains import fitted

from dolfin_dem import DemError, Grid, Survey
from dolfin_dem.models import Gaussian, Shepard

GRID = Grid((0, 0, 1, 1), 20, 20)
POINTS = np.random.default_rng(0).random((400, 3))
PLACES = np.random.default_rng(1).uniform(0.1, 0.9, (50, 2))
both = pytest.mark.parametrize("model", [Shepard(), Gaussian()], ids=["shepard", "gaussian"])


@pytest.mark.parametrize(
    ("model", "kernel", "tolerance"),
    [
        (Shepard(power=3, neighbours=400), lambda r: r**-3, 1e-12),
        (Gaussian(radius=0.06), lambda r: np.exp(-(r**2) / (2 * 0.06**2)), 1e-3),
    ],
)
def test_agrees_with_the_sum_over_all_points(model, kernel, tolerance):
    weights = kernel(cdist(PLACES, POINTS[:, :2]))
    expected = weights @ POINTS[:, 2] / weights.sum(axis=1)
    assert_allclose(fitted(model, Survey(POINTS), GRID).height(*PLACES.T), expected, atol=tolerance)


def test_shepard_passes_through_the_data():
    assert_allclose(fitted(Shepard(), Survey(POINTS), GRID).height(*POINTS.T[:2]), POINTS[:, 2])


@both
def test_colour_has_the_weights_of_height(model):
    z = POINTS[:, 2]
    surface = fitted(model, Survey(POINTS, colours=np.column_stack([z, 1 - z, z / 2])), GRID)
    h = surface.height(*PLACES.T)
    assert_allclose(surface.colour(*PLACES.T), np.column_stack([h, 1 - h, h / 2]))
    assert fitted(model, Survey(POINTS), GRID).interpolant.colour is None


@both
def test_no_seams_where_neighbours_change(model):
    profile = fitted(model, Survey(POINTS), GRID).height(np.linspace(0.3, 0.7, 40_001), 0.5)
    # A step keeps its size however finely it is sampled; a slope's rise shrinks with the run.
    assert np.abs(np.diff(profile)).max() < 0.105 * np.abs(np.diff(profile[::10])).max()


@both
def test_derivatives_match_the_heights(model):
    surface, (x, y), h = fitted(model, Survey(POINTS), GRID), PLACES.T, 1e-6
    east = (surface.height(x + h, y) - surface.height(x - h, y)) / (2 * h)
    assert_allclose(surface.gradient(x, y)[:, 0], east, atol=0.01)
    north = (surface.gradient(x, y + h) - surface.gradient(x, y - h)) / (2 * h)
    assert np.median(np.abs(surface.hessian(x, y)[:, 1] / north - 1)) < 1e-3


def test_the_gaussian_does_not_underflow_far_away():
    surface = fitted(Gaussian(radius=1e-3), Survey(POINTS), GRID)
    assert_allclose(surface.height(1e6, 0.5), POINTS[POINTS[:, 0].argmax(), 2])
    assert np.isnan(surface.height(np.nan, 0))


@both
def test_a_single_point_and_the_centre_of_a_ring(model):
    assert_allclose(fitted(model, Survey([(0.5, 0.5, 7)]), GRID).raster().values, 7)
    lattice = np.mgrid[-25:26, -25:26].reshape(2, -1).T
    ring = lattice[(lattice**2).sum(axis=1) == 625]
    surface = fitted(model, Survey(np.column_stack([ring, np.full(20, 7)])), GRID)
    assert_allclose(surface.height(0, 0), 7)


@both
def test_breaklines_are_refused(model):
    with pytest.raises(DemError, match="cannot honour breaklines"):
        fitted(model, Survey(POINTS, breaklines=[[(0, 0), (1, 1)]]), GRID)


def test_bad_parameters():
    with pytest.raises(DemError, match="power"):
        Shepard(power=0)
    with pytest.raises(DemError, match="too wide"):
        fitted(Gaussian(radius=100), Survey(POINTS), GRID)


def test_image_texture_demo(run, tmp_path):
    from matplotlib.image import imsave

    x, y = np.meshgrid(np.linspace(0, 1, 61), np.linspace(0, 1, 41))
    imsave(tmp_path / "ramps.png", np.stack([x, y, x * y], axis=-1))
    output = run(sys.executable, Path(__file__).parents[2] / "demos/image_texture.py", "ramps.png")
    rows = [line.split() for line in output.stdout.splitlines()]
    errors = [float(row[2]) for row in rows if row and row[0] in ("shepard", "gaussian")]
    assert len(errors) == 4 and 0 < min(errors) < max(errors) < 1.5
    written = {path.suffix for path in (tmp_path / "out").iterdir()}
    assert written >= {".png", ".ply", ".pov"}
