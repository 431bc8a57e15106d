"""Measures of spread that a few blunders do not move."""

import numpy as np

from .._core.arrays import Array

_NORMAL_MAD = 1.4826
"""Scales the median absolute deviation of normal errors to their standard deviation."""


def nmad(errors: Array) -> float:
    """The normalised median absolute deviation."""
    return _NORMAL_MAD * float(np.median(np.abs(errors - np.median(errors)), overwrite_input=True))
