"""A Gaussian blur by matrix products. SciPy's is no quicker, and takes 0.4 s to load."""

import numpy as np

from .._core.arrays import Array

_BLOCK = 64
_TRUNCATE = 3


def blurred(layers: Array, down: float, across: float) -> Array:
    """Each of some rasters, blurred with those deviations in cells, and mirrored at its edges."""
    for deviation in (down, across):
        radius, count = int(_TRUNCATE * deviation + 0.5), layers.shape[1]
        offsets = np.arange(_BLOCK + 2 * radius) - np.arange(_BLOCK)[:, None] - radius
        kernel = np.exp(-0.5 * (offsets / deviation) ** 2) * (abs(offsets) <= radius)
        kernel /= kernel[0].sum()
        padded = np.pad(layers, ((0, 0), (radius, radius + _BLOCK), (0, 0)), "symmetric")
        blocks = [kernel @ padded[:, k : k + kernel.shape[1]] for k in range(0, count, _BLOCK)]
        layers = np.concatenate(blocks, axis=1)[:, :count].transpose(0, 2, 1)
    return layers
