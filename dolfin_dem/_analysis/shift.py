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
_MOST_STEPS = 300
_SETTLED = 1e-4
"""The share of a cell below which a step ends the search."""
_HUBER = 2.0
"""Residuals over this many times their median size count less: the ground may have changed."""


def shift(dem: Surface, ratio: float, reference: Raster) -> dict[str, float]:
    """The move t, with a lift c, for which `ratio` dem(x + t) best fits reference(x) + c.

    Where the ground leaves it open, as along a straight valley, it is the shortest such move.
    """
    grid, z = reference.grid, reference.values
    known = np.flatnonzero(~np.isnan(z[1:-1, 1:-1]))
    chosen = np.random.default_rng(0).choice(known, min(_SAMPLES, len(known)), replace=False)
    row, column = np.add(np.divmod(np.sort(chosen), max(1, grid.columns - 2)), 1)
    xy = np.column_stack([grid.x[column], grid.y[row]])
    scale = np.column_stack(ground_scale(grid, xy[:, 1]))
    sides = scale * grid.resolution
    cell = float(sides.min(initial=np.inf))
    # The DEM's own gradient shares its noise with the misfit, and would pull the move towards
    # half a cell, where interpolation smooths noise most. The reference's shares none.
    rises = (z[row, column + 1] - z[row, column - 1], z[row - 1, column] - z[row + 1, column])
    gradient = np.column_stack(rises) / (2 * sides)

    move, step, gain = np.zeros(2), np.zeros(2), 1.0
    for _ in range(_MOST_STEPS):
        heights = ratio * dem.height(*moved(xy + move / scale, grid, dem.grid).T)
        last, step = step, _step(gradient, z[row, column] - heights)
        if step @ last < -0.5 * last @ last:
            gain /= 2
        move += gain * step
        if not gain * np.linalg.norm(step) > _SETTLED * cell:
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
