"""Working through a grid's cells, and relating them to another grid's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import log, ranks
from .._core.arrays import Array, Bounds
from .._core.errors import DemError
from .._survey.crs import in_degrees
from .._survey.grid import Grid

_BLOCK_SAMPLES = 250_000
_ROUNDING = 1e-6


def by_rows(grid: Grid, work: Callable[[Array], Array], samples: int = 1) -> Array:
    """`work(y)` for a few rows at a time, stacked; it takes `samples` a cell. Collective."""
    y, step = grid.y, max(1, _BLOCK_SAMPLES // (grid.columns * samples))

    def block(row: int) -> Array:
        log.progress(f"row {row:,} of {grid.rows:,}")
        return work(y[row : row + step])

    return np.concatenate(ranks.spread(block, range(0, grid.rows, step)))


def bounds_in(grid: Grid, frame: Grid) -> Bounds:
    """The bounds of `grid` in the CRS of `frame`, and in degrees on the same turn of the globe."""
    left, bottom, right, top = grid.bounds
    if _differ(grid.crs, frame.crs):
        left, bottom, right, top = _transformer(grid, frame).transform_bounds(*grid.bounds)
    if in_degrees(frame.crs):
        right += 360 * (right < left)
        turns = np.round((frame.bounds[0] + frame.bounds[2] - left - right) / 720)
        left, right = left + 360 * turns, right + 360 * turns
    return left, bottom, right, top


def cropped(grid: Grid, bounds: Bounds) -> Grid | None:
    """The cells of `grid` that reach into `bounds`; None if there are none."""
    (left, _, _, top), (width, height) = grid.bounds, grid.resolution
    first = np.array([(bounds[0] - left) / width, (top - bounds[3]) / height])
    last = np.array([(bounds[2] - left) / width, (top - bounds[1]) / height])
    west, north = np.maximum(np.floor(first + _ROUNDING), 0)
    east, south = np.minimum(np.ceil(last - _ROUNDING), (grid.columns, grid.rows))
    if not (west < east and north < south):
        return None
    if (east - west, south - north) == (grid.columns, grid.rows):
        return grid
    edges = (left + west * width, top - south * height, left + east * width, top - north * height)
    return Grid(edges, int(east - west), int(south - north), grid.crs)


def overlap(grid: Grid, other: Grid) -> Grid:
    """The cells of `grid` that reach into `other`; there must be some."""
    if (grid.crs is None) != (other.crs is None):
        log.warn("Only one of the two has a CRS; the other is taken to share it.")
    bounds = bounds_in(other, grid)
    shared = cropped(grid, bounds)
    if shared is None:
        raise DemError(
            f"The two do not overlap: one covers {in_words(grid.bounds)}, and the other "
            f"{in_words(bounds)} in the same coordinates. Check their bounds and CRSs."
        )
    return shared


def cells_across(grid: Grid, other: Grid) -> tuple[int, int]:
    """About how many cells of `other` span the width, and the height, of one cell of `grid`."""
    left, bottom, right, top = bounds_in(other, grid)
    sizes = np.array([(right - left) / other.columns, (top - bottom) / other.rows])
    if _differ(grid.crs, other.crs):
        # A turned grid's bounds overstate its cells, so measure one cell in its middle.
        x, y = other.x[other.columns // 2], other.y[other.rows // 2]
        width, height = other.resolution
        u, v = _transformer(other, grid).transform([x, x + width, x], [y, y, y + height])
        sizes = np.hypot(np.subtract(u[1:], u[0]), np.subtract(v[1:], v[0]))
    across, down = np.fmax(1, np.round(grid.resolution / sizes))
    return int(across), int(down)


def in_words(bounds: Bounds) -> str:
    """Bounds as a message gives them."""
    return "x {:.10g} to {:.10g}, y {:.10g} to {:.10g}".format(*bounds[::2], *bounds[1::2])


def _differ(crs: Any, other: Any) -> bool:
    return not (crs is None or other is None or crs.equals(other, ignore_axis_order=True))


def _transformer(source: Grid, target: Grid) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(source.crs, target.crs, always_xy=True)
    except ProjError as error:
        raise DemError(
            f"No transformation leads from {source.crs.name} to {target.crs.name}. "
            "Give both rasters a CRS on the same earth, or the same local one."
        ) from error
