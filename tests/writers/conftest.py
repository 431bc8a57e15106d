"""Small terrains at UTM coordinates that float32 cannot hold."""

import numpy as np
import pytest

from dolfin_dem import Grid, Raster, Surface
from dolfin_dem._surfaces.interpolant import Interpolant

LEFT, BOTTOM = 695930.123, 5078350.456


class Ramp(Interpolant):
    """A plane that rises twice as fast to the north as to the east, red in the east."""

    def at(self, x, y, dx=0, dy=0):
        return 100 + 0.25 * (x - LEFT) + 0.5 * (y - BOTTOM)

    def colour(self, x, y):
        return np.column_stack([x > LEFT + 6, 0 * x + 0.4, 0 * x])


@pytest.fixture
def ramp():
    """Six by five cells of 2 m."""
    surface = Surface(Ramp(), Grid((LEFT, BOTTOM, LEFT + 12, BOTTOM + 10), 6, 5, 32616))
    surface.z_unit = "m"
    surface.metadata = {"model": "ramp", "command": "grid 'Süd <b>&\"\n\udcff end_header\\"}
    return surface


@pytest.fixture
def holed(ramp):
    """The ramp's raster without its north-west cell."""
    raster = ramp.raster()
    raster.values[0, 0] = np.nan
    return raster


@pytest.fixture
def rough():
    """A raster that does not compress."""
    values = np.random.default_rng(0).uniform(100, 200, (40, 40))
    return Raster(values, Grid((0, 0, 400, 400), 40, 40, 32616), "m")
