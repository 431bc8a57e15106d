"""Ways out of false sinks: as constraints for the solve, and as the last small cuts in a raster."""

import numpy as np

from ..._core.arrays import Array
from ..grid import Raster
from ..site import Site
from ..terms import Constraint
from .sinks import centres, kept_sinks
from .spill import Spill

_WORTH_A_SOLVE = 1e-3
"""Of the relief: shallower ponds are left to the last cuts."""


def ways_out(raster: Raster, site: Site) -> Constraint | None:
    """Each false sink descends, over its lowest pass, to ground that is lower than it is."""
    spill, _ = kept_sinks(raster, site)
    with np.errstate(invalid="ignore"):
        deep = spill.level - spill.heights > _WORTH_A_SOLVE * site.relief
    pits = deep & ~(spill.heights[spill.below] < spill.heights)
    # Of the cells that climb towards the pass, only the lowest of each hollow starts a way.
    pits &= spill.lowest_behind(spill.heights) == spill.heights
    from_a_pit = spill.lowest_behind(np.where(pits, spill.heights, np.inf))
    outside = len(spill.below) - 1
    upper = np.flatnonzero((from_a_pit <= spill.heights) & (spill.below != outside))
    if not len(upper):
        return None
    return Constraint(
        centres(raster.grid, upper), centres(raster.grid, spill.below[upper]), lower=0
    )


def carved(spill: Spill, floor: Array, level: Array) -> Array:
    """Heights that fall all along every way out, in steps that single precision keeps.

    None is cut below its `floor`; ground that would drain only so is filled instead. Cells that
    are `level` water keep their heights.
    """
    z, floor, level = spill.heights, np.append(floor, -np.inf), np.append(level, True)
    known = np.isfinite(z)
    step = 2 * float(np.spacing(np.float32(abs(z[known]).max())))
    fall = step * spill.distances((known & ~level).astype(float))
    floor = np.where(level, z, floor)
    filled = np.where(level, z, np.maximum(z, spill.highest_on_the_way(floor - fall) + fall))
    cut = spill.lowest_behind(np.where(known, filled - fall, np.inf)) + fall
    changed = known & ~level & (abs(cut - z) > step / 100)
    return np.where(changed, np.maximum(cut, floor), z)[:-1].reshape(spill.shape)
