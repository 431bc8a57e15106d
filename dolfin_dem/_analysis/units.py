"""True lengths: the unit of x and y, or metres where those are degrees."""

import numpy as np

from .._core.arrays import Array
from .._survey.crs import METRES, ground_per_height, in_degrees
from .._survey.grid import Grid
from .terrain import Terrain


def ground_scale(grid: Grid, y: Array) -> tuple[Array, Array]:
    """The true length of one unit of x, and of one unit of y, at each `y`."""
    if not in_degrees(grid.crs):
        return np.ones(np.shape(y)), np.ones(np.shape(y))
    earth, radian = grid.crs.get_geod(), grid.crs.axis_info[0].unit_conversion_factor
    squash = 1 - earth.es * np.sin(y * radian) ** 2
    across = radian * earth.a / np.sqrt(squash)
    return across * np.cos(y * radian), across * (1 - earth.es) / squash


def height_scale(terrain: Terrain) -> float:
    """The true length of one unit of height."""
    return ground_per_height(terrain.grid.crs, terrain.z_unit)


def height_ratio(source: Terrain, target: Terrain) -> float:
    """What turns heights of `source` into the unit of `target`; 1 if either is unknown."""
    given, wanted = _metres_per_height(source), _metres_per_height(target)
    return given / wanted if given and wanted else 1.0


def length_unit(terrain: Terrain) -> str | None:
    """The name of the unit of true lengths, where it is known."""
    crs = terrain.grid.crs
    if crs is None:
        return terrain.z_unit
    names = (name for name, size in METRES.items() if np.isclose(size, _metres(terrain), 1e-8, 0))
    return next(names, crs.axis_info[0].unit_name)


def height_unit(terrain: Terrain) -> str | None:
    """The name of the unit of heights, where it is known."""
    return terrain.z_unit or length_unit(terrain)


def _metres(terrain: Terrain) -> float:
    crs = terrain.grid.crs
    return 1.0 if in_degrees(crs) else crs.axis_info[0].unit_conversion_factor


def _metres_per_height(terrain: Terrain) -> float | None:
    if terrain.z_unit:
        return METRES[terrain.z_unit]
    return None if terrain.grid.crs is None else _metres(terrain)
