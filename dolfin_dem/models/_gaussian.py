"""The normalised Gaussian basis."""

import math
from dataclasses import dataclass
from functools import partial

from .._core.arrays import Array
from .._core.errors import DemError
from .._surfaces.weighted import LogKernel
from ._contract import require
from ._weighting import MOST_NEIGHBOURS, Weighting

_REACH = 4.5
"""Points count out to about this many radii, where their weight is 4e-5."""


@dataclass(frozen=True, kw_only=True)
class Gaussian(Weighting):
    """The mean of nearby points with weights exp(-r² / 2r0²). It smooths the data.

    Attributes:
        radius: r0, in the units of x and y or metres for degrees; by default half the spacing.
    """

    radius: float | None = None

    def __post_init__(self) -> None:
        require(self, self.radius is None or 1e-9 <= self.radius <= 1e9, "radius", "a length")

    def _kernel(self, spacing: float) -> tuple[LogKernel, int]:
        radius = self.radius or spacing / 2
        neighbours = max(16, math.ceil(math.pi * (_REACH * radius / spacing) ** 2))
        if neighbours > MOST_NEIGHBOURS:
            largest = spacing * math.sqrt(MOST_NEIGHBOURS / math.pi) / _REACH
            raise DemError(
                f"radius={radius:g} is too wide for points about {spacing:.3g} apart. "
                f"Keep it under {largest:.3g}, or smooth with --model thin-plate."
            )
        return partial(_log_weight, radius), neighbours


def _log_weight(radius: float, r: Array) -> Array:
    return -0.5 * (r / radius) ** 2
