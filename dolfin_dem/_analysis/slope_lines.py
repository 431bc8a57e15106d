"""Lines of steepest descent, all traced in step on a surface's own gradient."""

import numpy as np

from .._core.arrays import Array
from .._surfaces.surface import Surface
from .._survey.grid import Raster, cells_at
from .terrain import Terrain, as_surface
from .units import ground_scale

_SEEDS_ACROSS = 25
_STEPS_ACROSS = 2000
"""The most steps across the map; a smaller grid takes two a cell."""


def trace_slope_lines(terrain: Terrain, raster: Raster) -> list[Array]:
    """Lines of (x, y, height) from top to bottom, through evenly spread cells of `raster`."""
    surface, grid = as_surface(terrain), raster.grid
    cells = max(grid.columns, grid.rows)
    stride = max(2, cells // _SEEDS_ACROSS)
    x, y = (axis[min(stride, len(axis)) // 2 :: stride] for axis in (grid.x, grid.y))
    seeds = np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])
    cell = np.min(np.column_stack(ground_scale(grid, y)).mean(axis=0) * grid.resolution)
    steps = min(2 * cells, _STEPS_ACROSS)
    step = cell * cells / steps
    up, down = (_follow(surface, raster, seeds, way * step, 4 * steps) for way in (1, -1))
    lines = (np.concatenate([a[::-1], b[1:]]) for a, b in zip(up, down, strict=True))
    return [line for line in lines if len(line) > 2]


def _follow(surface: Surface, raster: Raster, xy: Array, step: float, most: int) -> list[Array]:
    """Each seed's path by the midpoint rule, uphill for a positive step, while it gains by it."""
    seeds, z = len(xy), surface.height(*xy.T)
    line = np.arange(seeds)
    owners, vertices = [line], [np.column_stack([xy, z])]
    while len(line) and len(owners) <= most:
        ahead = xy + step * _uphill(surface, xy + step / 2 * _uphill(surface, xy))
        height = surface.height(*ahead.T)
        going = ((height - z) * step > 0) & _on_data(raster, xy) & _on_data(raster, ahead)
        line, xy, z = line[going], ahead[going], height[going]
        owners.append(line)
        vertices.append(np.column_stack([xy, z]))
    owner = np.concatenate(owners)
    ordered = np.concatenate(vertices)[np.argsort(owner, kind="stable")]
    return np.split(ordered, np.cumsum(np.bincount(owner, minlength=seeds))[:-1])


def _uphill(surface: Surface, xy: Array) -> Array:
    """The change in x and y over one true length of steepest ascent; zero where there is none."""
    scale = np.column_stack(ground_scale(surface.grid, xy[:, 1]))
    gradient = surface.gradient(*xy.T) / scale
    steepness = np.linalg.norm(gradient, axis=1, keepdims=True)
    return np.divide(gradient, steepness * scale, out=np.zeros_like(xy), where=steepness > 1e-10)


def _on_data(raster: Raster, xy: Array) -> Array:
    row, column, inside = cells_at(raster.grid, xy)
    return inside & ~np.isnan(raster.values[row, column])
