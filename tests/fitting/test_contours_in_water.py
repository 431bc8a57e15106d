"""Contours that a map draws straight through its lakes and rivers."""

import numpy as np
import pytest
import shapely
from terrains import SQUARE

from dolfin_dem import Survey, reconstruct

X = np.linspace(0, 100, 21)
CONTOURS = [np.column_stack([X, 0 * X + y, 0 * X + y / 10]) for y in range(0, 101, 10)]
LAKE = shapely.Point(50, 51).buffer(17)


@pytest.mark.parametrize("mesh", ["embedded", "lattice"])
def test_contours_of_several_levels_raise_no_spike_at_a_lake(mesh, messages):
    survey = Survey(contours=CONTOURS, slopes=np.full(11, 0.1), lakes=[(LAKE, None)])
    surface = reconstruct(survey, "thin-plate", grid=SQUARE, mesh=mesh)
    assert abs(surface.raster().values - SQUARE.y[:, None] / 10).max() < 2.5
    assert surface.diagnostics.misfit_max < 0.3
    assert "parts of 3 contours" in messages.text


def test_a_river_stays_level_under_contours():
    river = shapely.Polygon([(40, 5, 0), (60, 5, 0), (60, 95, 8), (40, 95, 8)])
    surface = reconstruct(Survey(contours=CONTOURS, rivers=[river]), "thin-plate", grid=SQUARE)
    y = np.linspace(10, 90, 33)
    assert surface.height(50, y) == pytest.approx(8 * (y - 5) / 90, abs=0.05)


@pytest.mark.parametrize("offset", [-0.3, 0, 0.3])
def test_a_contour_along_the_shore_gives_the_level(offset):
    shore = np.insert(shapely.get_coordinates(LAKE.buffer(offset)), 2, 4.2, axis=1)
    survey = Survey(contours=[*CONTOURS[:3], shore, *CONTOURS[8:]], lakes=[(LAKE, None)])
    surface = reconstruct(survey, "thin-plate", grid=SQUARE)
    assert surface.height(50, 51) == pytest.approx(4.2, abs=0.03)


def test_a_level_far_from_the_contours_in_the_lake_is_named(messages):
    reconstruct(Survey(contours=CONTOURS, lakes=[(LAKE, 1.5)]), "thin-plate", grid=SQUARE)
    assert "lake 0 has the level 1.5, but the contour at 4 runs into it" in messages.text
