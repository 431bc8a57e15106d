"""The direction of displacement: the one move that best lays a reference on a DEM."""

import math

import numpy as np

from .._core import log
from .._core.arrays import Array
from .._surfaces.surface import Surface
from .._survey.grid import Raster
from .cells import moved
from .units import ground_scale

_SAMPLES = 20_000
_MOST_STEPS = 50
_SETTLED = 1e-3
"""The share of a cell below which a step ends the search."""
_HUBER = 2.0
"""Residuals over this many times their median size count less: the ground may have changed."""


def shift(dem: Surface, ratio: float, reference: Raster) -> dict[str, float]:
    """The move t, with a lift c, for which `ratio` dem(x + t) best fits reference(x) + c.

    Where the ground leaves it open, as along a straight valley, it is the shortest such move.
    """
    grid = reference.grid
    known = np.flatnonzero(~np.isnan(reference.values))
    chosen = np.random.default_rng(0).choice(known, min(_SAMPLES, len(known)), replace=False)
    row, column = np.divmod(np.sort(chosen), grid.columns)
    xy, z = np.column_stack([grid.x[column], grid.y[row]]), reference.values[row, column]
    scale = np.column_stack(ground_scale(grid, xy[:, 1]))
    cell = float(np.min(scale * grid.resolution))

    def heights(move: Array) -> Array:
        return ratio * dem.height(*moved(xy + move / scale, grid, dem.grid).T)

    move = np.zeros(2)
    for _ in range(_MOST_STEPS):
        # Differences, unlike the DEM's own gradient, are along the reference's axes.
        rises = [heights(move + h) - heights(move - h) for h in np.eye(2) * cell / 2]
        step = _step(np.column_stack(rises) / cell, z - heights(move))
        move += step
        if not np.linalg.norm(step) > _SETTLED * cell:
            break
    else:
        log.warn("The search for a common shift did not settle, so none is given.")
        move[:] = np.nan
    east, north = map(float, move)
    moves = math.hypot(east, north) > 1e-6 * cell
    return {
        "shift_east": east,
        "shift_north": north,
        "shift_azimuth": math.degrees(math.atan2(east, north)) % 360 if moves else math.nan,
    }


def _step(gradient: Array, misfit: Array) -> Array:
    """One weighted Gauss-Newton step; NaN if the ground is too level or too small to tell."""
    usable = np.isfinite(gradient).all(axis=1) & np.isfinite(misfit)
    gradient, misfit = gradient[usable], misfit[usable]
    if len(misfit) < 3 or (steepness := np.abs(gradient).mean()) < 1e-10:
        return np.full(2, np.nan)
    size = np.abs(misfit - np.median(misfit))
    # Level ground, such as the sea, fits any move and says nothing of the usual misfit.
    usual = np.median(size[np.abs(gradient).sum(axis=1) >= steepness / 100])
    bound = _HUBER * usual + 1e-9
    weight = np.sqrt(bound / np.maximum(size, bound))
    # The lift's column is small so that on a plane, where either would do, the move is chosen.
    design = np.column_stack([gradient, np.full(len(misfit), steepness / 50)])
    return np.linalg.lstsq(design * weight[:, None], misfit * weight, rcond=1e-3)[0][:2]
