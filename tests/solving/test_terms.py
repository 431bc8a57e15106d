"""Observations and constraints, on each discretisation, against solutions known by hand."""

from dataclasses import dataclass

import numpy as np
import pytest
import shapely
from terrains import SQUARE, hills, on_cells, plane, rmse, scatter

from dolfin_dem import DemError, Grid, Raster, Survey, reconstruct
from dolfin_dem.models import (
    Bounds,
    Constraint,
    Heights,
    Laplace,
    Poisson,
    Profiles,
    Slopes,
    Steered,
    ThinPlate,
)

MESHES = ["embedded", "lattice", "quads:24"]
ALONG = np.linspace(0, 100, 101)
BANKS = Survey([[x, y, 0] for x in (0, 100) for y in np.linspace(0, 100, 241)])
CORNERS = Survey([[x, y, 0] for x in (0, 100) for y in (0, 100)])


def with_terms(base, *terms, **parameters):
    @dataclass(frozen=True, kw_only=True)
    class WithTerms(base):
        def iterate(self, problem):
            return problem.solve(*terms)

    return WithTerms(**parameters)


@pytest.mark.parametrize("mesh", MESHES)
def test_an_obstacle_is_met_at_a_tangent(mesh):
    """-z'' = 0.02 under z <= 9: parabolas that touch the lid at x = 30 and 70."""
    surface = reconstruct(BANKS, Poisson(Q=0.02), grid=SQUARE, mesh=mesh, max=9)
    exact = 9 - 0.01 * np.maximum(abs(ALONG - 50) - 20, 0) ** 2
    np.testing.assert_allclose(surface.height(ALONG, 50), exact, atol=0.1)
    assert surface.raster().values.max() <= 9


@pytest.mark.parametrize(("mesh", "degree"), [("lattice", 2), ("quads:12", 2), ("embedded", 3)])
def test_a_plate_keeps_its_bounds_between_the_nodes_without_being_cut(mesh, degree):
    survey = Survey(scatter(lambda x, y: 10.0 * (x > 50), 25))
    model = ThinPlate(degree=degree)
    free = reconstruct(survey, model, grid=SQUARE, mesh=mesh).raster().values
    bounded = reconstruct(survey, model, grid=SQUARE, mesh=mesh, min=-0.2, max=10.2)
    heights = bounded.on_axes(*[np.linspace(0, 100, 333)] * 2)
    assert free.min() < -0.6 and heights.min() >= -0.2 and heights.max() <= 10.2
    assert abs(bounded.raster().values - free.clip(-0.2, 10.2)).max() > 0.3
    assert bounded.diagnostics.misfit_max < 0.05
    if bounded.function is not None:
        assert bounded.function.x.array.min() > -0.2 - 1e-5


@pytest.mark.parametrize("model", ["thin-plate", "laplace", "shepard"])
def test_a_rough_raster_in_feet_bounds_every_cell(model):
    floor = on_cells(hills) - np.random.default_rng(0).uniform(0, 1, (50, 50))
    floor[:10] = np.nan
    points = scatter(hills, 20) + np.array([0, 0, 0.2])
    feet = Raster(floor / 0.3048, SQUARE, "ft")
    values = reconstruct(Survey(points, z_unit="m"), model, grid=SQUARE, min=feet).raster().values
    assert (values[10:] >= floor[10:] - 1e-9).all()
    assert np.isclose(values[10:], floor[10:]).any() and np.isfinite(values).all()


def test_overshoot_is_a_bound():
    survey = Survey(scatter(lambda x, y: 10.0 * (x > 50), 200))
    values = reconstruct(survey, Steered(passes=1, overshoot=0.01), mesh="lattice").raster().values
    assert -0.1 <= np.nanmin(values) < -0.05 and 10.05 < np.nanmax(values) <= 10.1


def test_heights_beyond_a_bound_are_named(messages):
    surface = reconstruct(Survey(scatter(hills, 30)), "laplace", min=50)
    assert np.nanmin(surface.raster().values) >= 50
    assert "Heights beyond --min or --max are taken at that bound" in messages.text
    assert surface.diagnostics.misfit_max > 1


@pytest.mark.parametrize(
    ("limits", "message"),
    [({"min": 5, "max": 4}, "both above 5 and below 4"), ({"min": np.nan}, "finite number")],
)
def test_impossible_bounds_are_refused(limits, message):
    with pytest.raises(DemError, match=message):
        reconstruct(CORNERS, "laplace", **limits)


@pytest.mark.parametrize("mesh", MESHES)
def test_equalities_and_differences(mesh):
    terms = (
        Constraint([[31, 43]], lower=7, upper=7),
        Constraint([[72, 81], [15, 85]], [[31, 43], [31, 43]], lower=[2, -50]),
        Constraint([[88, 12]], [[11, 19]], lower=0, upper=0),
    )
    surface = reconstruct(CORNERS, with_terms(ThinPlate, *terms), grid=SQUARE, mesh=mesh)
    pinned, higher, slack, a, b = surface.height([31, 72, 15, 88, 11], [43, 81, 85, 12, 19])
    np.testing.assert_allclose([pinned, higher, a], [7, 9, b], atol=1e-4)
    assert 0 < slack < 9


def test_a_later_solve_may_tie_other_places_together():
    class Retied(ThinPlate):
        def iterate(self, problem):
            problem.solve(Constraint([[88, 12]], [[11, 19]], lower=1, upper=1))
            return problem.solve(Constraint([[72, 81]], [[31, 43]], lower=2, upper=2))

    surface = reconstruct(CORNERS, Retied(), grid=SQUARE, mesh="embedded")
    assert np.diff(surface.height([31, 72], [43, 81])) == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize(
    ("mesh", "term"),
    [
        ("lattice", Constraint([[20, 20], [20, 20]], lower=[1, -9], upper=[9, 0])),
        ("quads:8", Constraint([[20, 20], [70, 70]], [[70, 70], [20, 20]], lower=1)),
        ("quads:8", Bounds(lower=1)),
    ],
)
def test_a_solve_that_misses_its_constraints_is_an_error(mesh, term):
    with pytest.raises(DemError, match=r"misses its constraints by .* at \("):
        reconstruct(CORNERS, with_terms(ThinPlate, term), grid=SQUARE, mesh=mesh)


def test_a_constraint_off_the_ground_is_an_error():
    model = with_terms(Laplace, Constraint([[500, 20]], lower=1))
    with pytest.raises(DemError, match=r"constraint at \(500, 20\) reaches off"):
        reconstruct(CORNERS, model, grid=SQUARE, mesh="quads:8")


@pytest.mark.parametrize("mesh", MESHES)
def test_one_height_and_one_slope_make_a_plane(mesh):
    model = with_terms(ThinPlate, Slopes([[61, 37, 1, 2]]))
    surface = reconstruct(Survey([[33, 41, plane(33, 41)]]), model, grid=SQUARE, mesh=mesh)
    assert rmse(surface, plane) < 0.1  # Of 300; the least tension pulls towards a level.


def test_points_between_the_vertices_of_a_given_mesh_stay_where_they_are():
    surface = reconstruct(Survey(scatter(hills, 60)), "thin-plate", grid=SQUARE, mesh="quads:20")
    assert surface.diagnostics.misfit_max < 1e-3


@pytest.mark.parametrize("mesh", ["lattice", "quads:10", "quads:40"])
def test_a_lines_weight_is_per_length(mesh):
    """A kink of slopes ±z / 50 pulls with z / 25, against w (10 - z)."""
    line = Profiles([[[50, 0, 10], [50, 100, 10]]], weight=0.06)
    surface = reconstruct(BANKS, with_terms(Laplace, line), grid=SQUARE, mesh=mesh)
    assert surface.height(25, 50) == pytest.approx(3, abs=0.04)


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize(
    ("loss", "level"),
    [({}, 21.2), ({"loss": "huber", "threshold": 3}, 2.25), ({"loss": "l1"}, 2)],
)
def test_each_loss_finds_its_own_middle(mesh, loss, level):
    """Of 0, 1, 2, 3 and 100: the mean, Huber's estimate and the median."""
    heights = Heights([[47, 53, z] for z in (0, 1, 2, 3, 100)], weight=0.01, **loss)
    weak = Survey([[47, 53, 0]])
    model = with_terms(ThinPlate, heights, smoothing=1e12)
    surface = reconstruct(weak, model, grid=SQUARE, mesh=mesh)
    assert surface.height(47, 53) == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize("loss", ["huber", "l1"])
def test_a_robust_loss_passes_under_blunders(loss):
    points = scatter(hills, 1200, noise=0.1)
    points[::30, 2] += 20
    squared, robust = (
        rmse(reconstruct(Survey(points), ThinPlate(smoothing=0.1, loss=each), grid=SQUARE), hills)
        for each in ("squared", loss)
    )
    assert robust < 0.1 and squared > 1


def test_a_loss_that_could_have_no_effect_is_refused():
    with pytest.raises(DemError, match="loss=huber has no effect"):
        reconstruct(CORNERS, ThinPlate(loss="huber"))


def test_a_lake_of_unknown_level_finds_the_level_of_its_shore():
    points = [[x, y, 0.1 * x] for x in range(5, 100, 15) for y in range(5, 100, 15)]
    survey = Survey(points, lakes=[(shapely.box(40, 35, 60, 65), np.nan)])
    values = reconstruct(survey, "thin-plate", grid=Grid((0, 0, 100, 100), 20, 20)).raster().values
    lake = values[7:13, 8:12]
    assert np.ptp(lake) == 0 and lake[0, 0] == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Heights([[1, 2]]),
        lambda: Heights([[1, 2, 3]], weight=[1, 2]),
        lambda: Heights([[1, 2, 3]], loss="l1"),
        lambda: Slopes([[1, 2, 3, 4]], weight=1, loss="huber"),
        lambda: Profiles([[[1, 2], [3, 4]]]),
        lambda: Constraint([[1, 2]], lower=2, upper=1),
    ],
)
def test_a_malformed_term_is_refused(make):
    with pytest.raises(DemError):
        make()
