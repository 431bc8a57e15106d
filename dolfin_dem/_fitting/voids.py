"""Filling a raster's voids while its known cells stay as they are."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._core import log
from .._surfaces.bezier import BezierSurface
from .._surfaces.surface import Surface
from .._survey.grid import Grid, Raster, cell_coordinates, window
from .._survey.survey import Survey, with_points

_RIM = 8
"""Known cells this close to a void shape it."""
_REACH = 0.1
"""Voids open to the raster's edge are filled as far as this share of its size."""


def around_voids(survey: Survey) -> tuple[Survey, Grid]:
    """The data that matter to the voids, and the part of the grid that holds them."""
    known = survey.raster
    assert known is not None
    void, grid = np.isnan(known.values), known.grid
    near = ndimage.maximum_filter(void, 2 * _RIM + 1)
    row, column = (k.astype(np.int64) for k in cell_coordinates(grid, *survey.points.T[:2]))
    kept = near[row.clip(0, grid.rows - 1), column.clip(0, grid.columns - 1)]
    return with_points(survey, kept), window(grid, *ndimage.find_objects(near.astype(np.int8))[0])


def filled(known: Raster, surface: Surface, everywhere: bool) -> Surface:
    """The smooth surface over the known cells and those that `surface` adds. Collective."""
    void = np.isnan(known.values)
    wanted = void
    if not everywhere:
        near = ndimage.distance_transform_edt(void) <= _REACH * max(void.shape)
        wanted = void & ndimage.binary_fill_holes(near)
    values = np.where(wanted, surface.raster(known.grid).values, known.values)
    left = np.isnan(values).sum()
    rest = f"; {left:,} far from the data stay empty" if left else ""
    log.note(f"Filled {void.sum() - left:,} empty cells{rest}.")
    return BezierSurface(replace(known, values=values))
