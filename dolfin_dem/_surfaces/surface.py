"""The result of every method: a height that can be evaluated anywhere."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import log, ranks
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.crs import same_place
from .._survey.grid import Grid, Raster

if TYPE_CHECKING:
    import xarray

    from .mesh import Mesh

_BLOCK_CELLS = 500_000


class Surface(ABC):
    """Height and its derivatives at world coordinates; NaN where the surface is undefined.

    Every rank holds the whole surface, so evaluating it is not collective.

    Attributes:
        grid: The cells that `raster` and `write` use unless given others; it carries the CRS.
        z_unit: The unit of height, where known.
        metadata: The model, its parameters and the version that made the surface.
        function: The DOLFINx function behind a surface solved on a mesh, else None.
    """

    grid: Grid
    z_unit: str | None = None
    function: Any = None
    _mesh: Mesh | None = None
    """The cells on which the surface is piecewise, where those should be exported as they are."""
    _coverage: Callable[[Grid], Array] | None = None
    """Which cells of a grid in the surface's CRS the data support; None for all."""
    _colour: Callable[[Array, Array], Array] | None = None
    """Red, green and blue from 0 to 1, shape (n, 3), at flat x and y; None if it has none."""
    _record: Any = None
    """How `reconstruct` made it, if it did."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.metadata: dict[str, str] = {}

    @abstractmethod
    def _at(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        """The derivative of order `dx` in x and `dy` in y (dx + dy <= 2) at flat x and y."""

    def _on_axes(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        """The same at all crossings of x and y, shape (len(y), len(x))."""
        return self._at(np.tile(x, len(y)), np.repeat(y, len(x)), dx, dy).reshape(len(y), len(x))

    def height(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The height, in the shape that x and y broadcast to."""
        return self._broadcast(x, y, 0, 0)

    def gradient(self, x: ArrayLike, y: ArrayLike) -> Array:
        """(dz/dx, dz/dy) along a new last axis, per unit of the coordinates."""
        return np.stack([self._broadcast(x, y, 1, 0), self._broadcast(x, y, 0, 1)], axis=-1)

    def hessian(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Second derivatives as 2 x 2 matrices along two new last axes."""
        xx, xy, yy = (self._broadcast(x, y, 2 - dy, dy) for dy in range(3))
        return np.stack([np.stack([xx, xy], axis=-1), np.stack([xy, yy], axis=-1)], axis=-2)

    def colour(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Red, green and blue from 0 to 1 along a new last axis, for a surface that has colour."""
        if self._colour is None:
            raise DemError(
                "This surface has no colour. Fit a coloured survey with shepard or gaussian."
            )
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        return self._colour(x.ravel(), y.ravel()).reshape(*x.shape, 3)

    def raster(self, grid: Grid | None = None) -> Raster:
        """Heights at the cell centres of `grid`, NaN far from the data. Collective."""
        grid = grid or self.grid
        x, y = grid.x, grid.y[ranks.share_of(grid.rows)]
        with log.stage("rasterising"):
            with ranks.together():
                strip = np.empty((len(y), len(x)))
                step = max(1, _BLOCK_CELLS // len(x))
                for row in range(0, len(y), step):
                    strip[row : row + step] = self._sample(x, y[row : row + step], grid.crs)
            strips = ranks.gathered(strip)
            values = strip if len(strips) == 1 else np.concatenate(strips)
            if self._coverage is not None and self._shares(grid.crs):
                values[~self._coverage(grid)] = np.nan
        return Raster(values, grid, self.z_unit, self.metadata)

    def to_xarray(self, grid: Grid | None = None) -> xarray.DataArray:
        """`raster` as a labelled array. Collective."""
        return self.raster(grid).to_xarray()

    def _shares(self, crs: Any) -> bool:
        own = self.grid.crs
        return crs is None or own is None or same_place(own, crs)

    def _sample(self, x: Array, y: Array, crs: Any) -> Array:
        if self._shares(crs):
            return self._on_axes(x, y)
        from pyproj import Transformer

        to_own = Transformer.from_crs(crs, self.grid.crs, always_xy=True)
        return self.height(*to_own.transform(*np.meshgrid(x, y)))

    def _broadcast(self, x: ArrayLike, y: ArrayLike, dx: int, dy: int) -> Array:
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        return self._at(x.ravel(), y.ravel(), dx, dy).reshape(x.shape)
