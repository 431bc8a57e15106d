"""How a raster's values are stored in a file."""

import numpy as np

from .._core.arrays import Array

_SINGLE_PRECISION_LIMIT = 2**15
"""Below this, float32 rounds by less than 0.001."""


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
