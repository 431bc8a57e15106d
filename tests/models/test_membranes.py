"""Laplace and Poisson, against the published figures and exact solutions."""

import numpy as np
import pytest
from terrains import ROOT, SQUARE, hills, on_cells, scatter

from dolfin_dem import DemError, Grid, Raster, Survey, reconstruct
from dolfin_dem.models import Poisson


@pytest.mark.parametrize("example", [1, 2])
@pytest.mark.parametrize("side", [7, 10, 14])
def test_the_poisson_papers_figures(example, side, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "demos")
    from paper_tables import PUBLISHED, errors

    assert errors(example, "poisson", side, 0) == pytest.approx(
        PUBLISHED[example, "poisson", side][0], rel=0.03
    )


def test_laplace_stays_within_the_data_and_passes_through_them():
    points = scatter(hills, 80)
    surface = reconstruct(Survey(points), "laplace", grid=SQUARE)
    np.testing.assert_allclose(surface.height(*points.T[:2]), points[:, 2], atol=1e-9)
    values = surface.raster().values
    assert points[:, 2].min() <= values.min() < values.max() <= points[:, 2].max()
    top = surface.function.x.array.argmax()
    place = surface.function.function_space.tabulate_dof_coordinates()[top, :2]
    assert [*place, surface.function.x.array[top]] == pytest.approx(points[points[:, 2].argmax()])


def test_a_positive_source_lifts_by_the_exact_parabola():
    held = Survey(contours=[[[x, 0, 7], [x, 100, 7]] for x in (0, 100)])
    surface = reconstruct(held, Poisson(k=4, Q=0.02), grid=SQUARE)
    exact = on_cells(lambda x, y: 7 + 0.02 / 4 * x * (100 - x) / 2)
    np.testing.assert_allclose(surface.raster().values, exact, atol=0.02)


def test_a_raster_parameter_equals_its_function():
    def k(x, y):
        return 1 + 0.05 * x + 0.2 * y

    wide = Grid((-10, -10, 110, 110), 24, 30)
    survey = Survey(scatter(hills, 30))
    a, b = (
        reconstruct(survey, Poisson(k=each), grid=SQUARE)
        for each in (k, Raster(on_cells(k, wide), wide))
    )
    np.testing.assert_allclose(a.raster().values, b.raster().values, atol=1e-6)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"k": 0}, "k must be positive"),
        ({"k": lambda x, y: x - 50}, "k must be positive"),
        ({"Q": Raster(np.ones((1, 1)), Grid((0, 0, 9, 9), 1, 1))}, "has no value at"),
        ({"edge_height": 1, "edge_flux": 1}, "edge_flux must be left out"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(DemError, match=message):
        reconstruct(Survey(scatter(hills, 30)), Poisson(**parameters))
