"""Whether heights of exactly 0 belong with the others."""

import numpy as np

from .._core.arrays import Array

_ZERO_GAP = 10
"""Ground that comes this close to zero may well reach it."""
_ZERO_STEPS = 4
"""A zero is far if the gap to it is so many times any step between the levels nearest to it."""
_LEVELS = 10


def gap_to_zeros(heights: Array) -> float:
    """How far the other heights keep from those of exactly 0; 0 unless that is far."""
    zero = heights == 0
    if not zero.any():
        return 0.0
    others = heights[~zero & np.isfinite(heights)]
    if not others.size or others.min() < 0 < others.max():
        return 0.0
    gap = float(abs(others).min())
    if gap <= _ZERO_GAP:
        return 0.0
    steps = np.diff(np.unique(abs(others))[:_LEVELS])
    return gap if gap > _ZERO_STEPS * steps.max(initial=0) else 0.0
