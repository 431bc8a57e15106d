"""Raster tiles that share one grid, as one raster."""

from collections.abc import Sequence

import numpy as np

from .._survey.crs import differ
from .._survey.grid import Grid, Raster

_ALIGNED = 5e-7
"""The share of a cell by which a tile's edge may miss the common grid."""
_MOST_ROOM = 4
"""Tiles are scattered if the box round them has so many times their cells."""


def mosaic(tiles: Sequence[Raster]) -> Raster | None:
    """None if the tiles are scattered, on different grids, or disagree where they overlap."""
    first = tiles[0]
    if len(tiles) == 1:
        return first
    if any(differ(tile.grid.crs, first.grid.crs) or tile.z_unit != first.z_unit for tile in tiles):
        return None
    edges = np.array([tile.grid.bounds for tile in tiles])
    (left, bottom), (right, top) = edges[:, :2].min(axis=0), edges[:, 2:].max(axis=0)
    width, height = first.grid.resolution
    # Each tile's first column, last row, last column and first row.
    places = (edges - (left, top, left, top)) / (width, -height, width, -height)
    if abs(places - places.round()).max() > _ALIGNED:
        return None
    places = places.round().astype(np.int64)
    rows, columns = int(places[:, 1].max()), int(places[:, 2].max())
    if rows * columns > _MOST_ROOM * sum(tile.values.size for tile in tiles):
        return None
    grid = Grid((left, bottom, right, top), columns, rows, first.grid.crs)
    values = np.full((rows, columns), np.nan, np.result_type(*{t.values.dtype for t in tiles}))
    for tile, (west, south, east, north) in zip(tiles, places, strict=True):
        cells = values[north:south, west:east]
        if cells.shape != tile.values.shape or (abs(cells - tile.values) > 0).any():
            return None
        np.fmax(cells, tile.values, out=cells)
    return Raster(values, grid, first.z_unit)
