"""The Bernstein basis, whose coefficients bound a polynomial over its whole cell."""

import numpy as np
from scipy.special import comb, factorial

from .._core.arrays import Array

_ROUNDING = 1e-12


def bernstein_of_nodal(nodes: Array, corners: int) -> Array:
    """The matrix from a cell's values at `nodes` to the coefficient that belongs to each node."""
    u, v = nodes.T[:, :, None]
    degree = np.count_nonzero(np.isclose(v, 0)) - 1
    i, j = np.rint(degree * nodes.T)
    if corners == 3:
        k = degree - i - j
        multinomial = factorial(degree) / (factorial(i) * factorial(j) * factorial(k))
        basis = multinomial * u**i * v**j * (1 - u - v) ** k
    else:
        across, up = (comb(degree, p) * t**p * (1 - t) ** (degree - p) for t, p in ((u, i), (v, j)))
        basis = across * up
    inverse = np.linalg.inv(basis)
    return np.where(abs(inverse) < _ROUNDING, 0, inverse)
