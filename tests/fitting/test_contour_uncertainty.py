"""The standard error from contours means what it says."""

import numpy as np
import pytest
from matplotlib import cbook

from dolfin_dem import Grid, Raster, Survey, contours, interpolate, reconstruct, standard_error


@pytest.mark.parametrize(("row", "column"), [(150, 180), (60, 60)])
def test_about_95_percent_of_true_errors_lie_within_the_band(row, column):
    """On parts of the US Geological Survey's heights in Tennessee, which matplotlib ships."""
    with np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as sample:
        heights = sample["elevation"][row : row + 30, column : column + 30].astype(float)
    bounds = (0, 0, 2700, 2700)
    truth = interpolate(Raster(heights, Grid(bounds, 30, 30))).raster(Grid(bounds, 90, 90))
    lines = contours(truth, interval=np.ptp(heights) / 12)
    surface = reconstruct(Survey(contours=lines), "steered", grid=truth.grid)
    errors = surface.raster().values - truth.values
    covered = np.mean(abs(errors) < 1.96 * standard_error(surface).values)
    assert 0.9 < covered < 0.995
