"""The gradient-controlled surface, on rings whose answer is known."""

import numpy as np
import pytest
import shapely
from terrains import DISC, around, hills, ring, rings, scatter, terracing

from dolfin_dem import DemError, Survey, reconstruct
from dolfin_dem.models import Gradient


def test_concentric_circles_give_a_cone():
    survey, radii = rings([90, 70, 50, 30, 10], [0, 10, 20, 30, 40]), np.linspace(11, 89, 79)
    cone = (90 - radii[:, None]) / 2
    assert abs(around(reconstruct(survey, "gradient"), radii) - cone).max() < 0.02 * 10
    assert abs(around(reconstruct(survey, "laplace"), radii) - cone).max() > 0.1 * 10


@pytest.mark.parametrize(("outer", "inner"), [(0.1, 0.1), (1.0, 0.2), (0.9, 1.0)])
def test_given_end_slopes_give_the_cubic(outer, inner):
    surface = reconstruct(rings([90, 30], [0, 30], slopes=[outer, inner]), "gradient")
    t = np.linspace(0.02, 0.98, 40)[:, None]
    a, b = outer / 0.5, inner / 0.5
    cubic = 30 * (a * t + (3 - 2 * a - b) * t**2 + (a + b - 2) * t**3)
    assert abs(around(surface, 90 - 60 * t) - cubic).max() < 0.02 * 30


def test_the_second_pass_smooths_across_contours():
    def jump(smooth):
        surface = reconstruct(rings([90, 50, 35], [0, 10, 20]), Gradient(smooth=smooth))
        return abs(np.diff(around(surface, [49, 50, 51]), 2, axis=0)).mean()

    assert jump(False) == pytest.approx(10 / 15 - 10 / 40, rel=0.1)
    assert jump(True) < 0.3 * jump(False)


@pytest.mark.parametrize("model", ["gradient", "auto"])
@pytest.mark.parametrize(
    ("radii", "levels", "sense"),
    [
        ([90, 70, 50, 30], [0, 10, 20, 30], 1),
        (np.sqrt([8100, 5700, 3300, 900]), [0, 10, 20, 30], 1),
        ([90, 70, 50, 30], [30, 20, 10, 0], -1),
        ([95, 80, 65, 45, 25], [0, 10, 20, 20, 10], -1),
    ],
    ids=["cone", "dome", "bowl", "crater"],
)
def test_tops_rise_and_craters_sink_by_less_than_an_interval(model, radii, levels, sense):
    surface = reconstruct(rings(radii, levels), model)
    profile = sense * (around(surface, np.linspace(0, radii[-1], 8)).mean(axis=1) - levels[-1])
    assert 2 < profile[0] < 10
    assert (np.diff(profile) < 0.05).all()
    assert terracing(around(surface, np.linspace(radii[2], radii[0], 400)), 10) < 1.4


def test_a_pit_inside_a_rim_of_its_own_level():
    surface = reconstruct(rings([90, 70, 50, 25], [0, 10, 20, 20]), "gradient")
    assert 20 < around(surface, [37]).min() < 30
    assert 10 < surface.height(0, 0) < 19.5


@pytest.mark.parametrize("model", ["gradient", "auto"])
@pytest.mark.parametrize("top", [22.0, 29.0])
def test_a_spot_height_is_the_top_and_not_a_spike(model, top):
    survey = Survey([[2, 1, top]], contours=[ring(90, 0), ring(60, 10), ring(30, 20)])
    surface = reconstruct(survey, model, grid=DISC)
    assert surface.height(2, 1) == pytest.approx(top, abs=0.02)
    assert around(surface, [8]).min() > 20 + 0.7 * (top - 20)
    if model == "gradient":
        assert surface.raster().values.max() < top + 0.1 * (top - 20)


def test_without_caps_the_top_is_flat():
    assert reconstruct(rings([90, 50], [0, 10]), Gradient(caps=False)).height(
        0, 0
    ) == pytest.approx(10)


def test_it_says_when_it_cannot_run_or_settle(monkeypatch):
    monkeypatch.setattr("dolfin_dem.models._gradient._MOST_UPDATES", 2)
    with pytest.raises(DemError, match="needs contours"):
        reconstruct(Survey(scatter(hills, 20)), "gradient")
    with pytest.raises(DemError, match="did not converge"):
        reconstruct(rings([90, 50], [0, 10]), Gradient(tolerance=1e-15))


def test_a_long_spur_is_not_flat():
    outline = shapely.Point(0, 0).buffer(40) | shapely.LineString([(0, 0), (250, 0)]).buffer(8)
    lines = [outline.buffer(15).exterior, outline.exterior, shapely.Point(0, 0).buffer(20).exterior]
    contours = [shapely.force_3d(line, z) for line, z in zip(lines, (0, 10, 20), strict=True)]
    crest = reconstruct(Survey(contours=contours), "gradient").height(np.arange(50, 240, 10), 0)
    assert 11 < crest.min() < crest.max() < 19
