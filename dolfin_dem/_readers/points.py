"""Points as a file gave them, to a survey that knows where each was read."""

from typing import Any

import numpy as np

from .._core import log
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.survey import Origins, Survey
from .files import counted
from .heights import missing

_SHOWN = 5


def point_survey(
    name: str,
    noun: str,
    points: Array,
    rows: Array,
    *,
    sigma: Array | None = None,
    colours: Array | None = None,
    **rest: Any,
) -> Survey:
    """Drop and report incomplete points. Point i is `noun` number `rows[i]` of file `name`."""
    dropped = missing(points[:, 2]) | ~np.isfinite(points[:, 0]) | ~np.isfinite(points[:, 1])
    kept: Any = slice(None)
    if dropped.all():
        raise DemError(f"{name} has no {noun} with x, y and a height. Check what was exported.")
    if count := int(dropped.sum()):
        shown = ", ".join(map(str, rows[dropped][:_SHOWN])) + ", ..." * (count > _SHOWN)
        log.warn(
            f"{name}: dropped {counted(count, 'row')} with no height or no position "
            f"({noun}{'s' * (count > 1)} {shown})."
        )
        kept = ~dropped
    return Survey(
        np.ascontiguousarray(points[kept]),
        sigma=None if sigma is None else sigma[kept].copy(),
        colours=None if colours is None else unit_colours(colours[kept]),
        origins=Origins((f"{name}, {noun}",), np.zeros(len(rows) - count, np.uint8), rows[kept]),
        **rest,
    )


def unit_colours(colours: Array) -> Array | None:
    """Colours from 0 to 1, whether stored so, in 8 bits or in 16; None if all are black."""
    brightest = np.fmax.reduce(colours, axis=None)
    if not brightest > 0:
        return None
    scaled = colours / (1 if brightest <= 1 else 255 if brightest <= 255 else 65535)
    return np.nan_to_num(scaled, copy=False, nan=0.5).clip(0, 1, out=scaled)
