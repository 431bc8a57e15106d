import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator
from terrains import fitted

from dolfin_dem import DemError, Grid, Survey, reconstruct
from dolfin_dem.models import RbfNurbs

EXAMPLES = {
    1: (lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y), (0, 0, 2, 2)),
    2: (lambda x, y: x**2 + y**2 + 4 * (x < 0.5), (-1, -2, 3, 2)),
}
PLOT = Grid((695_930, 5_078_350, 695_970, 5_078_380), 40, 30)


@pytest.fixture(scope="module")
def points():
    xy = np.random.default_rng(0).uniform(0, (40, 30), (60, 2))
    return np.column_stack([xy + PLOT.bounds[:2], np.sin(xy[:, 0] / 7) * xy[:, 1]])


@pytest.mark.parametrize(
    ("example", "side", "published"),
    [
        (1, 7, (0.057, 0.019)),
        (1, 10, (0.030, 0.006)),
        (1, 14, (0.016, 0.002)),
        (2, 7, (3.140, 0.314)),
        (2, 10, (2.587, 0.186)),
        (2, 14, (3.393, 0.161)),
    ],
)
def test_the_figures_of_conde_lopez_and_others(example, side, published):
    function, bounds = EXAMPLES[example]
    x, y = np.meshgrid(np.linspace(*bounds[::2], 201), np.linspace(*bounds[1::2], 201))
    nodes = np.stack([x, y, function(x, y)], axis=-1)
    kept = np.round(np.linspace(0, 200, side)).astype(int)
    surface = fitted(
        RbfNurbs(), Survey(nodes[kept][:, kept].reshape(-1, 3)), Grid(bounds, 200, 200)
    )
    errors = np.abs(surface.height(x, y) - nodes[..., 2])
    assert (errors.max(), errors.mean()) == pytest.approx(published, rel=0.05, abs=0.001)


def test_follows_the_thin_plate_spline_far_from_the_origin(points):
    surface = fitted(RbfNurbs(), Survey(points), PLOT)
    assert_allclose(surface.height(*points.T[:2]), points[:, 2], atol=2e-3)
    spline = RBFInterpolator(points[:, :2] - PLOT.bounds[:2], points[:, 2])
    cells = np.stack(np.meshgrid(PLOT.x, PLOT.y), axis=-1).reshape(-1, 2)
    assert_allclose(surface.raster().values.ravel(), spline(cells - PLOT.bounds[:2]), atol=2e-3)
    assert np.isnan(surface.height(695_929, 5_078_360))
    assert np.isnan(surface.raster(Grid((0, 0, 1, 1), 2, 2)).values).all()


def test_geomdl_evaluates_the_same_surface_and_derivatives(points):
    surface = fitted(RbfNurbs(samples=12), Survey(points), PLOT)
    nurbs = surface.to_geomdl()
    assert (nurbs.degree_u, nurbs.degree_v, nurbs.ctrlpts_size_u) == (3, 3, 12)
    for u, v in [(0, 0), (1, 1), (0.31, 0.77), (0.9, 0.05)]:
        terms = np.array(nurbs.derivatives(u, v, order=2))
        (x, y, z), rise = terms[0, 0], terms[..., 2]
        assert_allclose((x - 695_930, y - 5_078_350), (40 * u, 30 * v), atol=1e-7)
        assert_allclose(surface.height(x, y), z, atol=1e-7)
        assert_allclose(surface.gradient(x, y), (rise[1, 0] / 40, rise[0, 1] / 30), atol=1e-7)
        second = [rise[2, 0] / 1600, rise[1, 1] / 1200, rise[0, 2] / 900]
        assert_allclose(surface.hessian(x, y).ravel()[[0, 1, 3]], second, atol=1e-7)
        assert_allclose(surface.on_axes(x[None], y[None], 1, 1), second[1], atol=1e-7)


def test_closed_contours_count_as_points():
    ring = np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0), (1, 0, 0)])
    survey = Survey([(0, 0, 5)], contours=[ring])
    surface = fitted(RbfNurbs(), survey, Grid((-1, -1, 1, 1), 4, 4))
    assert_allclose(surface.height([0, 1], 0), [5, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        (Survey(np.random.default_rng(0).random((15_001, 3))), "dense.*--model thin-plate"),
        (Survey([(0, 0, 1), (1, 1, 2), (2, 2, 0)]), "not on one line"),
        (Survey(np.eye(3), faults=[[(0, 0), (1, 1)]]), "cannot honour faults"),
    ],
)
def test_refusals(survey, message):
    with pytest.raises(DemError, match=message):
        reconstruct(survey, RbfNurbs())
