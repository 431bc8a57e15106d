"""Streams, lakes and sinks, on valleys that are known."""

import numpy as np
import pytest
import shapely
from scipy import ndimage
from terrains import SQUARE, on_cells, ring, rmse, scatter

from dolfin_dem import DemError, Grid, Raster, Survey, contours, reconstruct
from dolfin_dem.models import Blended, ThinPlate

Y = np.linspace(0, 100, 41)
TRUNK = np.column_stack([50 + 12 * np.sin(Y / 14), Y])
BRANCHES = [np.array([TRUNK[12], [85, 45], [95, 70]]), np.array([TRUNK[24], [20, 75], [8, 95]])]
STREAMS = [TRUNK[::-1], *(branch[::-1] for branch in BRANCHES)]
NETWORK = shapely.multilinestrings([shapely.LineString(line) for line in STREAMS])
X_CELLS, Y_CELLS = np.meshgrid(SQUARE.x, SQUARE.y)


def valleys(x, y):
    """Ground that falls to the south, with valleys 10 deep."""
    return 50 + 0.05 * y - 10 * np.exp(-shapely.distance(NETWORK, shapely.points(x, y)) / 10)


POINTS = scatter(valleys, 120)


def largest_rise(surface, line):
    along = shapely.get_coordinates(shapely.LineString(line).segmentize(0.5))
    z = surface.height(*along.T)
    return (z - np.fmin.accumulate(z))[~np.isnan(z)].max()


def pits(values):
    """Inner cells with no lower neighbour."""
    lowest = ndimage.minimum_filter(
        np.nan_to_num(values, nan=-np.inf), 3, mode="constant", cval=-np.inf
    )
    return np.count_nonzero(values <= lowest)


@pytest.mark.parametrize(
    ("mesh", "ripple"), [("auto", 0.15), ("embedded", 0.25), ("quads:30", 0.5)]
)
def test_streams_descend_in_their_valleys(mesh, ripple, messages):
    plain = reconstruct(Survey(POINTS), "thin-plate", grid=SQUARE)
    surface = reconstruct(Survey(POINTS, streams=STREAMS), "thin-plate", grid=SQUARE, mesh=mesh)
    assert max(largest_rise(plain, line) for line in STREAMS) > 1
    assert max(largest_rise(surface, line) for line in STREAMS) < ripple  # Within a cell.
    assert rmse(surface, valleys) < 0.45 * rmse(plain, valleys)
    assert "Turned 0 of 3 streams" in messages.text


def test_neither_direction_nor_gaps_nor_braids_matter(messages):
    braid = [TRUNK[20], TRUNK[18] + [2, 0], TRUNK[16]]
    untidy = [TRUNK[:10], TRUNK[10:][::-1], BRANCHES[0] + [1.5, 0], STREAMS[2], braid]
    surface = reconstruct(Survey(POINTS, streams=untidy), "steered", grid=SQUARE)
    assert "Turned 2 of 5 streams" in messages.text
    assert max(largest_rise(surface, line) for line in [*STREAMS[::2], braid]) < 0.15


def test_a_network_may_have_two_outlets():
    def ridge(x, y):
        return 20 - 0.4 * abs(x - 40)

    lines = [[[0, 50], [40, 50]], [[40, 50], [100, 50]]]
    surface = reconstruct(Survey(scatter(ridge, 150), streams=lines), "thin-plate", grid=SQUARE)
    np.testing.assert_allclose(surface.height([5, 40, 95], 50), [6, 20, -2], atol=1.5)


def test_streams_where_there_is_no_valley_dig_none():
    def slope(x, y):
        return 0.3 * y + np.sin(x / 9)

    points = scatter(slope, 150)
    surface = reconstruct(Survey(points, streams=STREAMS[:1]), "thin-plate", grid=SQUARE)
    assert rmse(surface, slope) < 0.1


def test_heights_on_a_stream_count():
    line = np.column_stack([TRUNK, valleys(*TRUNK.T) - 2])
    surface = reconstruct(Survey(POINTS, streams=[line]), Blended(), grid=SQUARE)
    assert np.median(abs(surface.height(*TRUNK.T) - line[:, 2])) < 0.1


def test_a_height_that_contradicts_a_stream_is_named_and_with_robust_overruled(messages):
    on_it = [[*TRUNK[k], valleys(*TRUNK[k]) + lift] for k, lift in ((30, 0), (15, 6))]
    survey = Survey([*POINTS, *on_it], streams=STREAMS)
    surface = reconstruct(survey, "thin-plate", grid=SQUARE)
    named = [b["place"] for b in surface.diagnostics.blunders if b["kind"] == "against a stream"]
    assert named == ["point 121"] and "point 121 contradicts a stream" in messages.text
    assert largest_rise(surface, STREAMS[0]) < 0.3
    robust = reconstruct(survey, "thin-plate", grid=SQUARE, robust=True)
    assert largest_rise(robust, STREAMS[0]) < 0.15
    assert robust.height(*TRUNK[15]) == pytest.approx(valleys(*TRUNK[15]), abs=1)


def test_a_road_across_a_stream_keeps_its_height():
    road = [[30, 50, 52], [70, 50, 52]]
    surface = reconstruct(Survey(POINTS, streams=STREAMS, breaklines=[road]), "thin-plate")
    np.testing.assert_allclose(surface.height([35, 45, 65], 50), 52, atol=1e-3)


def test_streams_with_contours_and_the_default():
    fine = Grid(SQUARE.bounds, 100, 100)
    lines = contours(Raster(on_cells(valleys, fine), fine), interval=2.5)
    plain, surface = (
        reconstruct(Survey(contours=lines, streams=s), grid=SQUARE) for s in ([], STREAMS)
    )
    assert rmse(surface, valleys) < rmse(plain, valleys)
    assert max(largest_rise(surface, line) for line in STREAMS) < 0.1


@pytest.mark.parametrize("mesh", ["lattice", "embedded"])
@pytest.mark.parametrize("level", [None, 42.5])
def test_a_lake_is_level_between_its_inflow_and_outflow_with_dry_shores(mesh, level):
    centre = shapely.Point(TRUNK[20])
    lake = centre.buffer(9) - shapely.Point(TRUNK[20] + [4, 0]).buffer(3)
    survey = Survey(POINTS, streams=STREAMS, lakes=[(lake, level)])
    surface = reconstruct(survey, "thin-plate", grid=SQUARE, mesh=mesh)
    values, water = surface.raster().values, shapely.contains_xy(lake, X_CELLS, Y_CELLS)
    assert np.ptp(values[water]) == 0 and 42 < values[water][0] < 48
    assert level in (None, values[water][0])
    above, below = surface.height(*TRUNK[[26, 14]].T)
    assert above > values[water][0] - 0.02 and below < values[water][0] + 0.02
    cells = shapely.points(X_CELLS, Y_CELLS)
    shore = shapely.dwithin(lake, cells, 2.5) & ~water & ~shapely.dwithin(NETWORK, cells, 3)
    assert shore.sum() > 10 and (values[shore] > values[water][0]).all()


def test_a_band_round_the_water_gives_what_the_whole_lattice_does(monkeypatch):
    lake = (shapely.Point(TRUNK[8]).buffer(4), None)
    survey = Survey(scatter(valleys, 2500, noise=0.3), streams=STREAMS, lakes=[lake])
    whole = reconstruct(survey, ThinPlate(smoothing=0.1), grid=SQUARE)
    from dolfin_dem._solving import band, lattice

    made = []
    monkeypatch.setattr(lattice, "_FEW_UNKNOWNS", 0)
    monkeypatch.setattr(band, "Band", lambda *a, make=band.Band: made.append(a) or make(*a))
    banded = reconstruct(survey, ThinPlate(smoothing=0.1), grid=SQUARE)
    assert 0.1 < made[0][2].mean() < 0.5
    assert abs(banded.raster().values - whole.raster().values).max() < 0.1
    assert largest_rise(banded, STREAMS[0]) < 0.1


def test_lakes_that_would_make_a_stream_climb_are_named(messages):
    lakes = [(shapely.Point(TRUNK[k]).buffer(4), z) for k, z in ((32, 43), (18, 43.5))]
    surface = reconstruct(Survey(POINTS, streams=STREAMS, lakes=lakes), "thin-plate", grid=SQUARE)
    assert surface.height(*TRUNK[[32, 18]].T).tolist() == [43, 43.5]
    assert "lake 1 contradicts a stream" in messages.text


@pytest.mark.parametrize("model", ["tin", "shepard"])
def test_a_model_that_cannot_follow_water_says_so(model):
    for survey, drain in ((Survey(POINTS, streams=STREAMS), False), (Survey(POINTS), True)):
        with pytest.raises(DemError, match="streams or --drain"):
            reconstruct(survey, model, drain=drain)


@pytest.mark.parametrize("model", ["thin-plate", "auto"])
def test_drained_ground_has_no_pit_in_single_precision(model):
    plain, drained = (
        reconstruct(Survey(POINTS), model, grid=SQUARE, drain=d) for d in (False, True)
    )
    assert pits(plain.raster().values) > 2
    assert pits(drained.raster().values.astype(np.float32)) == 0 == len(drained.diagnostics.sinks)
    assert rmse(drained, valleys) < rmse(plain, valleys)


def test_a_drained_dem_keeps_the_cells_that_drained_already():
    grid = Grid(SQUARE.bounds, 20, 20)
    values = 0.2 * grid.y[:, None] + np.random.default_rng(0).normal(0, 0.05, (20, 20))
    values[10, 10] -= 1.5
    x, y = np.meshgrid(grid.x, grid.y)
    survey = Survey(np.column_stack([x.flat, y.flat, values.flat]), raster=Raster(values, grid))
    after = reconstruct(survey, ThinPlate(smoothing=1), drain=True).raster().values
    assert pits(values) == 1 and pits(after) == 0
    assert np.count_nonzero(abs(after - values) > 1e-4) <= 3


def bowl(x, y):
    return 0.05 * y - 8 * np.exp(-((x - 50) ** 2 + (y - 50) ** 2) / 500)


@pytest.mark.parametrize(
    ("why", "survey"),
    [
        ("measured lows", Survey(scatter(bowl, 1500))),
        ("listed", Survey(scatter(bowl, 25), sinks=[shapely.Point(50, 50)])),
        (
            "closed contour",
            Survey(
                contours=[ring(r, z, (50, 50)) for r, z in ((45, 0), (32, 5), (22, 5), (10, 0))]
            ),
        ),
    ],
)
def test_a_true_sink_is_kept_and_reported(why, survey):
    kept, plain = (reconstruct(survey, ThinPlate(), grid=SQUARE, drain=d) for d in (True, False))
    sink = kept.diagnostics.sinks[0]
    assert sink["why"] == why and np.hypot(sink["x"] - 50, sink["y"] - 50) < 9 and sink["depth"] > 3
    assert kept.height(50, 50) == pytest.approx(plain.height(50, 50), abs=0.3)


def test_the_same_sink_is_drained_if_nothing_proves_it():
    drained = reconstruct(Survey(scatter(bowl, 25)), ThinPlate(), grid=SQUARE, drain=True)
    assert pits(drained.raster().values) == 0


def test_degrees_and_bounds_drain_too():
    points = POINTS * [1e-4, 1e-4, 1] + [10, 45, 0]
    surface = reconstruct(
        Survey(points, crs=4326), "thin-plate", resolution=2e-4, drain=True, min=40
    )
    values = surface.raster().values
    assert np.nanmin(values) >= 40 and pits(np.where(values > 40.01, values, np.nan)) == 0


def test_a_low_blunder_is_filled_and_named_but_not_trenched(messages):
    points = scatter(lambda x, y: 50 + 0.1 * y + np.sin(x / 15), 300)
    points[np.hypot(*(points[:, :2] - [50, 70]).T).argmin(), 2] -= 6
    plain = reconstruct(Survey(points), "blended", grid=SQUARE).raster().values
    values = reconstruct(Survey(points), "blended", grid=SQUARE, drain=True).raster().values
    assert pits(values) == 0
    assert (plain - values).max() < 0.3
    assert "Draining took a fill of" in messages.text


def test_sinks_off_the_map_are_named(messages):
    reconstruct(Survey(POINTS, sinks=[(900, 900)]), "thin-plate", grid=SQUARE, drain=True)
    assert "No listed sink lies on the map" in messages.text
