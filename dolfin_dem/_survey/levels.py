"""The levels of a contour map."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core import log
from .._core.arrays import Array
from .survey import Survey

_SINGLE_PRECISION = 2.5e-7
_ROUNDED = 0.05
"""The most that rounding to a tenth can part two copies of one level by."""
_OF_THE_INTERVAL = 0.02
"""No map has levels that are closer than this share of its usual interval."""


def contour_levels(contours: Sequence[Array]) -> tuple[Array, Array]:
    """The distinct levels from the lowest up, and the number of each contour's among them."""
    return np.unique([line[0, 2] for line in contours], return_inverse=True)


def contour_interval(contours: Sequence[Array]) -> float:
    """The usual step between levels; 0 if there is only one."""
    steps = np.diff(contour_levels(contours)[0])
    return float(np.median(steps)) if len(steps) else 0.0


def merge_levels(survey: Survey) -> Survey:
    """Make one level of those that differ by rounding, as on sheets from different sources."""
    levels, number = contour_levels(survey.contours)
    if len(levels) < 2:
        return survey
    steps = np.diff(levels)
    rounding = min(_ROUNDED, _OF_THE_INTERVAL * np.quantile(steps, 0.75, method="higher"))
    same = steps <= rounding + _SINGLE_PRECISION * abs(levels[1:])
    if not same.any():
        return survey
    group = np.append(0, np.cumsum(~same))
    merged = (np.bincount(group, levels) / np.bincount(group))[group]
    log.note(f"Contour levels that differ by at most {steps[same].max():.2g} are taken as one.")
    contours = [
        np.column_stack([line[:, :2], np.full(len(line), level)])
        for line, level in zip(survey.contours, merged[number], strict=True)
    ]
    return replace(survey, contours=contours)
