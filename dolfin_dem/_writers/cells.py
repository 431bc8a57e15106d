"""How a raster's values are stored in a file."""

from pathlib import Path

import numpy as np

from .._core import log
from .._core.arrays import Array
from .._survey.crs import height_unit, in_degrees, vertical_unit
from .._survey.grid import Raster

_SINGLE_PRECISION_LIMIT = 2**15
"""Below this, float32 rounds by less than 0.001."""
_LENGTHS = ("height", "difference", "standard error")
"""The quantities that are in the unit of heights."""


def stored(values: Array) -> tuple[Array, float]:
    """The values with gaps filled by a nodata value below them all, and that value."""
    known = np.isfinite(values)
    lowest = float(values.min(where=known, initial=0))
    largest = max(-lowest, float(values.max(where=known, initial=0)))
    nodata = -9999.0
    while nodata > lowest - 1:
        nodata = 10 * nodata - 9
    cells = values.astype(np.float32 if largest < _SINGLE_PRECISION_LIMIT else np.float64)
    cells[~known] = nodata
    return cells, nodata


def band_unit(raster: Raster) -> str | None:
    """The unit of the values, as stated or as the CRS implies. Degrees imply none."""
    crs = raster.grid.crs
    if raster.z_unit or raster.metadata.get("quantity", "height") not in _LENGTHS:
        return raster.z_unit
    return vertical_unit(crs) if in_degrees(crs) else height_unit(crs, None)


def warn_without_crs(raster: Raster, path: Path) -> None:
    """Say so if a GIS will not know where the file belongs."""
    if raster.grid.crs is None:
        log.warn(f"{path.name} has no CRS, so a GIS cannot place it. Give --crs when gridding.")
