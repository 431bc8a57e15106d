"""Agencies' own files, where DOLFIN_DEM_DATA names a folder of them."""

import numpy as np
import pytest
from terrains import terracing

from dolfin_dem import read_survey, reconstruct


@pytest.mark.parametrize("model", ["auto", "gradient"])
def test_a_contour_map_is_held_and_has_no_terraces(real_data, model):
    survey = read_survey(real_data / "contours/hobart_5m_small.gpkg")
    surface, vertices = reconstruct(survey, model), np.concatenate(survey.contours)
    assert np.nanquantile(abs(surface.height(*vertices.T[:2]) - vertices[:, 2]), 0.99) < 0.05 * 5
    assert terracing(surface.raster().values, 5) < 1.2


@pytest.mark.parametrize("name", ["usace_xs.csv", "usace_thalweg.csv", "autzen_trim.laz"])
def test_points_give_ground_within_their_range(real_data, name):
    survey = read_survey(real_data / "points" / name)
    values, z = reconstruct(survey).raster().values, survey.points[:, 2]
    assert z.min() - np.ptp(z) / 4 < np.nanmin(values) < np.nanmax(values) < z.max() + np.ptp(z) / 4
