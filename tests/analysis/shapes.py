"""Terrain whose answers are known."""

import numpy as np

from dolfin_dem import Grid, Raster

SQUARE = Grid((-100, -100, 100, 100), 200, 200)
UTM = Grid((500_000, 4_000_000, 501_000, 4_001_000), 100, 100, 32616)
DEGREES = Grid((10, 59.99, 10.04, 60.01), 100, 100, 4326)


def sampled(function, grid=SQUARE, z_unit=None):
    x, y = np.meshgrid(grid.x, grid.y)
    return Raster(function(x, y) + np.zeros(x.shape), grid, z_unit)


def cone(radius, slope=0.5):
    return lambda x, y: slope * (radius - np.hypot(x, y))


def hills(x, y):
    """Smooth ground for `UTM`, from 100 to 200."""
    x, y = x - 500_000, y - 4_000_000
    return 150 + 30 * np.sin(x / 110) * np.cos(y / 140) + 15 * np.sin((x + 2 * y) / 190)


def metres_from_centre(longitude, latitude):
    """East and north of the middle of `DEGREES`."""
    from pyproj import Proj

    return Proj(proj="aeqd", lon_0=10.02, lat_0=60, ellps="WGS84")(longitude, latitude)
