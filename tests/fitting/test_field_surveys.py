"""The default on surveys as people collect them: walls, bad shots, tracks and sections."""

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay
from terrains import SQUARE, hills, on_cells, plane, ridges, scatter

from dolfin_dem import DemError, Survey, reconstruct, standard_error, validate
from dolfin_dem.models import Blended, ThinPlate

X, Y = np.meshgrid(SQUARE.x, SQUARE.y)


def tracks(height, seed=0, bias=0.0):
    """Twelve straight tracks, with a sample each half unit; and the track of each."""
    rng, along = np.random.default_rng(seed), np.arange(-140, 140, 0.5)
    xy = rng.uniform(10, 90, (12, 1, 2)) @ [1, 1j] + np.outer(
        np.exp(1j * rng.uniform(0, 4, 12)), along
    )
    track, kept = np.nonzero((abs(xy.real - 50) < 50) & (abs(xy.imag - 50) < 50))
    x, y = xy[track, kept].real, xy[track, kept].imag
    errors = rng.normal(0, bias, 12)[track] + rng.normal(0, 0.02, len(x))
    return np.column_stack([x, y, height(x, y) + errors]), track


def test_it_passes_through_every_point_and_all_flat_it_is_the_tin():
    points = scatter(hills, 150, noise=0.3)
    surface = reconstruct(Survey(points), Blended(tin=1, passes=0), grid=SQUARE, mesh="lattice")
    tin = LinearNDInterpolator(points[:, :2], points[:, 2])(X, Y)
    inner = (abs(X - 50) < 35) & (abs(Y - 50) < 35)
    np.testing.assert_allclose(surface.raster().values[inner], tin[inner], atol=1e-6)
    assert surface.diagnostics.misfit_max < 1e-6


def test_slopes_are_those_of_the_heights():
    surface = reconstruct(Survey(scatter(plane, 60)), Blended(tin=0.5, passes=0), mesh="lattice")
    np.testing.assert_allclose(surface.gradient([40, 61], [52, 33]), [[1, 2]] * 2, atol=1e-4)


@pytest.mark.parametrize("count", [200, 1500])
@pytest.mark.parametrize("shot_in_pairs", [True, False])
def test_level_ground_beside_a_wall_stays_level(count, shot_in_pairs):
    def terraces(x, y):
        return 100 + 3.0 * (x > 50)

    points = scatter(terraces, count, noise=0.005)
    pairs = [[x, y, terraces(x, y)] for x in (49.9, 50.1) for y in range(0, 101, 5)]
    survey = Survey([*points, *pairs] if shot_in_pairs else points)
    values = reconstruct(survey, grid=SQUARE).raster().values
    # No one knows where the wall runs within the triangles that cross it.
    side = LinearNDInterpolator(survey.points[:, :2], survey.points[:, 0] > 50)(X, Y)
    beside = np.isclose(side, X > 50)
    assert beside.mean() > 0.75 and abs(values - on_cells(terraces))[beside].max() < 0.04
    assert 99.96 < values.min() < values.max() < 103.04


@pytest.mark.parametrize("error", [-30, 30])
def test_a_blunder_spoils_only_its_neighbourhood_and_never_the_other_way(error):
    points = scatter(hills, 300, noise=0.02)
    k = np.hypot(*(points[:, :2] - 50).T).argmin()
    points[k, 2] += error
    surface = reconstruct(Survey(points), grid=SQUARE)
    spoilt = (surface.raster().values - on_cells(hills)) * np.sign(error)
    assert surface.height(*points[k, :2]) == pytest.approx(points[k, 2], abs=0.1)
    assert spoilt[5:-5, 5:-5].min() > -0.3
    assert spoilt[5:-5, 5:-5][np.hypot(X - 50, Y - 50)[5:-5, 5:-5] > 16].max() < 0.3


def test_tracks_that_disagree_beat_their_tin_and_the_band_covers():
    points, _ = tracks(ridges, bias=0.3)
    surface = reconstruct(Survey(points), grid=SQUARE)
    values, tin = surface.raster().values, LinearNDInterpolator(points[:, :2], points[:, 2])(X, Y)
    inside = ~np.isnan(tin)
    ours, theirs = (abs(each - on_cells(ridges))[inside] for each in (values, tin))
    assert ours.mean() < theirs.mean()
    assert values.max() - points[:, 2].max() < 0.05 * np.ptp(points[:, 2])
    assert 0.88 < np.mean(ours < 1.96 * standard_error(surface).values[inside]) < 0.99


def test_a_bad_stretch_is_named_and_mended_on_request(messages):
    points, track = tracks(hills)
    bad = np.flatnonzero(track == 3)[60:100]
    points[bad, 2] -= 40
    model = Blended(smoothing=0.3, passes=0)
    kept, robust = (reconstruct(Survey(points), model, robust=r) for r in (False, True))
    assert [each["place"] for each in kept.diagnostics.blunders] == [f"point {k}" for k in bad]
    assert f"along a track, from point {bad[0]} to point {bad[-1]}: 40 heights" in messages.text
    x, y, z = points[bad].T
    np.testing.assert_allclose(kept.height(x, y), z, atol=0.01)
    np.testing.assert_allclose(robust.height(x, y), z + 40, atol=2)


def test_the_bed_of_a_channel_is_no_bad_stretch():
    across = np.linspace(0, 40, 81)
    points = [
        [x + 0.02 * (y - 20) ** 2, y, -5 * (15 < y < 20)] for x in range(0, 400, 50) for y in across
    ]
    surface = reconstruct(Survey(points), "tin")
    assert "stretch" not in [each["kind"] for each in surface.diagnostics.blunders]


def test_lines_keep_their_meaning_in_a_blend():
    points = scatter(lambda x, y: hills(x, y) + 20 * (x > 60), 200, noise=0.1)
    survey = Survey(
        points, faults=[[[60, -5], [60, 105]]], breaklines=[[[10, 10, 45], [40, 80, 50]]]
    )
    surface = reconstruct(survey, Blended(tin=0.5, passes=0), grid=SQUARE)
    x, y, z = np.linspace([10, 10, 45], [40, 80, 50], 23).T
    np.testing.assert_allclose(surface.height(x, y), z, atol=1e-3)
    jump = surface.height(60.01, SQUARE.y[8:-8]) - surface.height(59.99, SQUARE.y[8:-8])
    assert abs(jump - 20).max() < 5 and surface.diagnostics.misfit_max < 1e-3


def test_missing_the_data_and_leaving_their_range_are_said(messages):
    reconstruct(Survey(scatter(hills, 200)), ThinPlate(), grid=SQUARE, mesh="lattice")
    assert "The surface" not in messages.text
    reconstruct(Survey(scatter(hills, 200)), ThinPlate(smoothing=30), mesh="lattice")
    assert "times their noise of about" in messages.text
    pair = [[50, 50, 0], [50.5, 50, 5]]
    reconstruct(Survey([*scatter(lambda x, y: 0 * x, 20), *pair]), "thin-plate")
    assert "leaves the range of the data, 0 to 5" in messages.text


def test_a_survey_of_breaklines_alone_can_be_validated():
    lines = [[[x, y, plane(x, y)] for y in range(0, 101, 10)] for x in range(0, 101, 25)]
    figures = validate(Survey(breaklines=lines), "thin-plate", folds=3)
    assert figures["count"] > 40 and figures["rmse"] < 1e-3


def test_a_blend_needs_some_smoothing():
    with pytest.raises(DemError, match="smoothing must be above zero"):
        Blended(smoothing=0)


def test_heights_beyond_a_limit_do_not_count_as_missed(messages):
    reconstruct(Survey(scatter(plane, 200)), Blended(passes=0), mesh="lattice", min=plane(30, 30))
    assert "taken at that bound" in messages.text and "The surface misses" not in messages.text


def test_the_worst_missed_point_is_one_that_is_missed_by_more_than_its_error(messages):
    points, sigma = scatter(hills, 200), np.full(200, 0.01)
    points[7, 2], sigma[7] = points[7, 2] + 20, 50
    reconstruct(Survey(points, sigma=sigma), ThinPlate(smoothing=30), mesh="lattice")
    assert "The worst is point" in messages.text and "The worst is point 7," not in messages.text


def test_a_blunder_beside_a_fault_is_named():
    points = scatter(lambda x, y: hills(x, y) + 20 * (x > 60), 250, noise=0.02)
    k = np.hypot(*(points[:, :2] - [57, 50]).T).argmin()
    points[k, 2] += 30
    surface = reconstruct(Survey(points, faults=[[[60, -5], [60, 105]]]), "tin")
    assert [each["place"] for each in surface.diagnostics.blunders] == [f"point {k}"]


def test_a_whole_track_is_named_where_it_crosses_others_but_a_plateau_is_not():
    points, track = tracks(hills)
    bad, plateau = track == 3, (points[:, 0] > 65) & (points[:, 1] > 50)
    assert min(bad.mean(), plateau.mean()) > 0.1
    for raised, named in ((bad, bad.sum()), (plateau, 0)):
        surface = reconstruct(Survey(points + np.outer(raised, [0, 0, 1000])), "tin")
        assert [each["kind"] for each in surface.diagnostics.blunders].count("stretch") == named


def test_curvature_has_no_spikes_on_the_edges_of_the_triangles():
    points = scatter(hills, 150, noise=0.3)
    surface = reconstruct(Survey(points), Blended(tin=1, passes=0), grid=SQUARE, mesh="lattice")
    edges = points[Delaunay(points[:, :2]).simplices[:, :2]].mean(axis=1)
    x, y, _ = edges[(abs(edges[:, :2] - 50) < 35).all(axis=1)].T
    assert np.quantile(abs(surface.hessian(x, y)), 0.95) < 1e-3


def test_points_of_a_large_stated_error_are_not_honoured():
    points, sigma = scatter(hills, 400), np.where(np.arange(400) % 4, 0.02, 3.0)
    points[:, 2] += np.random.default_rng(1).normal(0, sigma)
    surface = reconstruct(Survey(points, sigma=sigma), Blended(passes=0), grid=SQUARE)
    assert abs(surface.raster().values - on_cells(hills)).mean() < 0.2


def test_a_tidy_slope_runs_on_past_the_range_of_its_data():
    def slope(x, y):
        return 200 + 0.02 * x + 0.01 * y

    points = scatter(slope, 60, noise=0.001)
    points = points[points[:, 0] < 80]
    surface = reconstruct(Survey(points), grid=SQUARE)
    assert abs(surface.height(99, 99) - slope(99, 99)) < 0.02
