"""Real terrain for the demos, in metres."""

from pathlib import Path

import numpy as np
from matplotlib import cbook
from pyproj import CRS, Transformer

from dolfin_dem import Grid, Raster, interpolate, read_raster


def load_terrain(path: Path | None = None) -> Raster:
    """The raster at `path`, or else the Jacksboro fault; projected if it is in degrees."""
    terrain = read_raster(path) if path else _jacksboro()
    crs = terrain.grid.crs
    return _projected(terrain) if crs is not None and crs.is_geographic else terrain


def middle_of(terrain: Raster, size: int) -> Raster:
    """The central `size` x `size` cells, or as many as there are."""
    grid, (width, height) = terrain.grid, terrain.grid.resolution
    rows, columns = (slice(max(n - size, 0) // 2, (n + size) // 2) for n in terrain.values.shape)
    x, y = grid.x[columns], grid.y[rows]
    bounds = (x[0] - width / 2, y[-1] - height / 2, x[-1] + width / 2, y[0] + height / 2)
    return Raster(terrain.values[rows, columns], Grid(bounds, len(x), len(y), grid.crs))


def _jacksboro() -> Raster:
    """The US Geological Survey's heights in Tennessee, which matplotlib ships."""
    sample = dict(np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)))
    rows, columns = sample["elevation"].shape
    # The file calls its north edge ymin.
    bounds = (sample["xmin"], sample["ymax"], sample["xmax"], sample["ymin"])
    return Raster(sample["elevation"].astype(float), Grid(bounds, columns, rows, 4326), "m")


def _projected(terrain: Raster) -> Raster:
    """The largest upright rectangle of the terrain in its UTM zone."""
    west, south, east, north = terrain.grid.bounds
    zone = int((west + east) / 2 + 180) % 360 // 6 + 1
    utm = CRS.from_epsg((32600 if south + north > 0 else 32700) + zone)
    to_utm = Transformer.from_crs(terrain.grid.crs, utm, always_xy=True)
    x, y = np.sort(to_utm.transform([west, east, west, east], [south, south, north, north]))
    cell = float(f"{(x[2] - x[1]) / terrain.grid.columns:.2g}")
    inside = (x[1] + cell, y[1] + cell, x[2] - cell, y[2] - cell)
    return interpolate(terrain).raster(Grid.covering(inside, cell, utm))
