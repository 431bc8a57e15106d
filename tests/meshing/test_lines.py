"""Contours, breaklines, faults, boundaries and lakes."""

import numpy as np
import pytest
import shapely
from terrains import SQUARE, around, hills, on_cells, plane, ring, rings, scatter

from dolfin_dem import DemError, Grid, Survey, reconstruct


def level(x, height, south=0, north=100):
    return [[x, south, height], [x, north, height]]


def test_a_cliff_as_a_fault():
    """The Poisson paper's Example 2, where its best mean error is 0.161."""

    def cliff(x, y):
        return x**2 + y**2 + 4 * (x < 0.5)

    x, y = (a.ravel() for a in np.meshgrid(np.linspace(-1, 3, 14), np.linspace(-2, 2, 14)))
    survey = Survey(np.column_stack([x, y, cliff(x, y)]), faults=[[[0.5, -2], [0.5, 2]]])
    grid = Grid((-1, -2, 3, 2), 200, 200)
    for model in ("thin-plate", "auto"):
        assert (
            abs(
                reconstruct(survey, model, grid=grid).raster().values - on_cells(cliff, grid)
            ).mean()
            < 0.03
        )


def test_a_fault_that_ends_inside():
    def torn(x, y):
        return np.sign(x - 50) * np.maximum(y - 40, 0) ** 2 / 500

    surface = reconstruct(Survey(scatter(torn, 400), faults=[[[50, 40], [50, 100]]]), "thin-plate")
    y = np.array([20, 39, 70, 90])
    jump = surface.height(50 + 1e-3, y) - surface.height(50 - 1e-3, y)
    np.testing.assert_allclose(jump, 2 * torn(51, y), atol=0.1)


@pytest.mark.parametrize("model", ["laplace", "gradient", "auto"])
def test_contours_keep_to_their_own_side_of_a_fault(model):
    lines = [
        [[x0, y, y / 10 + lift], [x0 + 50, y, y / 10 + lift]]
        for y in (0, 50, 100)
        for x0, lift in ((0, 0), (50, 20))
    ]
    surface = reconstruct(Survey(contours=lines, faults=[[[50, 0], [50, 100]]]), model, grid=SQUARE)
    np.testing.assert_allclose(
        surface.raster().values,
        on_cells(lambda x, y: y / 10 + 20 * (x > 50)),
        atol=0.02 * 5 if model == "auto" else 0.01,
    )


def test_ground_cut_off_from_all_data_stays_empty(messages):
    survey = Survey(scatter(hills, 50) * [0.5, 1, 1], faults=[[[70, -5], [70, 105]]])
    values = reconstruct(survey, "thin-plate", grid=SQUARE).raster().values
    assert (np.isnan(values) == (SQUARE.x > 70)).all()
    assert "cut off from all data" in messages.text


@pytest.mark.parametrize("model", ["thin-plate", "auto"])
@pytest.mark.parametrize(
    "line", [[[50, 0, 10], [50, 100, 15]], [[50, 0], [50, 100]]], ids=["3-D", "2-D"]
)
def test_a_breakline_makes_a_crease(model, line):
    def ditch(x, y):
        return 10 + 0.05 * y + 0.3 * abs(x - 50)

    surface = reconstruct(Survey(scatter(ditch, 80), breaklines=[line]), model, grid=SQUARE)
    np.testing.assert_allclose(surface.raster().values, on_cells(ditch), atol=0.02)


def test_a_ditch_given_only_as_a_line_is_held():
    points = scatter(lambda x, y: 0 * x + 10, 200)
    survey = Survey(points[abs(points[:, 0] - 50) > 6], breaklines=[[[50, 10, 8], [50, 90, 7]]])
    surface, y = reconstruct(survey), np.linspace(10, 90, 33)
    np.testing.assert_allclose(surface.height(50, y), 8 - (y - 10) / 80, atol=1e-3)
    assert surface.gradient(49.9, 50)[0] < -0.2 < 0.2 < surface.gradient(50.1, 50)[0]


@pytest.mark.parametrize("model", ["laplace", "thin-plate"])
def test_a_boundary_with_a_hole_and_a_lake(model):
    boundary = shapely.Point(50, 50).buffer(45) - shapely.box(20, 40, 30, 60)
    lake = shapely.Point(65, 50).buffer(12) - shapely.Point(65, 50).buffer(3)
    survey = Survey(scatter(hills, 200), boundary=boundary, lakes=[(lake, 48)])
    values = reconstruct(survey, model, grid=SQUARE).raster().values
    x, y = np.meshgrid(SQUARE.x, SQUARE.y)
    assert (np.isnan(values) != shapely.contains_xy(boundary, x, y)).all()
    np.testing.assert_allclose(values[shapely.contains_xy(lake, x, y)], 48, atol=1e-9)


UNTIDY = {
    "repeated": [level(50, 5), level(50, 5)[::-1]],
    "in two pieces": [level(50, 5, 0, 50), level(50, 5, 50 + 1e-7, 100)],
    "ends mid-map": [level(50, 5, 0, 60)],
    "misses the edge": [level(50, 5, 1e-3, 100 - 1e-7)],
    "loops": [
        [[50, 0, 5], [50, 50.2, 5], [50.1, 50.1, 5], [49.9, 50.1, 5], [50, 50.3, 5], [50, 100, 5]]
    ],
    "repeats a vertex": [[[50, 0, 5], [50, 50, 5], [50, 50, 5], [50, 100, 5]]],
    "has no length": [level(50, 5), level(20, 2, 30, 30)],
}


@pytest.mark.parametrize("model", ["gradient", "auto"])
@pytest.mark.parametrize("name", UNTIDY)
def test_untidy_contours_are_repaired(model, name):
    survey = Survey(contours=[level(0, 0), level(100, 10), *UNTIDY[name]])
    values = reconstruct(survey, model, grid=SQUARE).raster().values
    np.testing.assert_allclose(values, on_cells(lambda x, y: x / 10), atol=0.35)


@pytest.mark.parametrize("model", ["gradient", "auto"])
@pytest.mark.parametrize("reach", [50, 49.9], ids=["touch", "brush past"])
def test_contours_that_touch(model, reach, messages):
    survey = Survey(
        contours=[level(0, 0), level(50, 5), [[90, 0, 10], [reach, 50, 10], [90, 100, 10]]]
    )
    surface = reconstruct(survey, model, grid=SQUARE)
    assert surface.height([50, 82], [10, 10]) == pytest.approx([5, 10], abs=0.05)
    assert "touch" in messages.text


@pytest.mark.parametrize("model", ["gradient", "auto"])
def test_contours_that_cross_or_coincide_are_refused_with_levels_and_place(model):
    with pytest.raises(DemError, match=r"levels 5 and 10 cross at \(50, 30\)"):
        reconstruct(Survey(contours=[level(50, 5), [[0, 30, 10], [100, 30, 10]]]), model)
    with pytest.raises(DemError, match="levels 5 and 10 cross"):
        reconstruct(Survey(contours=[ring(30, 5), ring(30, 10, (25, 0))]), model)
    with pytest.raises(DemError, match="levels 5 and 10 coincide"):
        reconstruct(Survey(contours=[level(0, 0), level(50, 5), level(50, 10)]), model)


@pytest.mark.parametrize("model", ["gradient", "auto"])
def test_ten_contours_inside_one_cell(model):
    survey = Survey(contours=[level(x, x) for x in range(0, 101, 5)])
    values = reconstruct(survey, model, resolution=50).raster().values
    np.testing.assert_allclose(values, [[25, 75], [25, 75]], atol=0.05)


@pytest.mark.parametrize("model", ["laplace", "thin-plate", "steered"])
def test_every_model_holds_embedded_contours(model):
    surface = reconstruct(rings([90, 50, 20], [0, 10, 20]), model, mesh="embedded")
    assert abs(around(surface, [50, 20]) - [[10], [20]]).max() < 0.2


def test_points_on_a_breakline_are_its_vertices():
    line = np.array([[10, 10, 30], [90, 50, 190]], float)
    on_line = line[0] + np.outer([0, 0.25, 1 / 3, 1], line[1] - line[0])
    surface = reconstruct(
        Survey([*on_line, *scatter(plane, 20)], breaklines=[line]), "thin-plate", grid=SQUARE
    )
    np.testing.assert_allclose(surface.raster().values, on_cells(plane), atol=5e-3)
