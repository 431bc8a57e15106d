"""What a fit may add to a model's energy E: observations and constraints.

    minimise  E(z) + Σ weight · loss(observed - z)    subject to the constraints

Positions are world coordinates, and heights are true heights, with the trend in them.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Spatial
from .._core.errors import DemError
from .grid import Raster

type Field = float | Spatial | Raster
"""A number, a function of world x and y, or a raster."""

LOSSES = ("squared", "huber", "l1")


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """Measurements that pull the surface towards them.

    Attributes:
        weight: One for all, or one each. Infinity asks for as close a fit as can be solved.
        loss: Of a misfit r: "squared" is r² / 2 and "l1" is |r|. "huber" is r² / 2 up to the
            threshold, and straight beyond it.
        threshold: The misfit at which Huber's loss turns straight.
    """

    weight: ArrayLike = np.inf
    loss: str = "squared"
    threshold: ArrayLike | None = None

    def __post_init__(self) -> None:
        if self.loss not in LOSSES:
            raise DemError(f"There is no loss {self.loss!r}. Choose from {', '.join(LOSSES)}.")
        weight = np.asarray(self.weight, float)
        if not (weight > 0).all() or (self.loss != "squared" and np.isinf(weight).any()):
            raise DemError("A weight must be above zero, and for a robust loss also finite.")
        if self.loss == "huber" and not (np.asarray(self.threshold, float) > 0).all():
            raise DemError("Huber's loss needs a threshold above zero.")


@dataclass(frozen=True, eq=False)
class Heights(Observations):
    """Heights at `points`, shape (n, 3)."""

    points: Array

    def __post_init__(self) -> None:
        super().__post_init__()
        _tabulate(self, "points", 3, "weight", "threshold")


@dataclass(frozen=True, eq=False)
class Profiles(Observations):
    """Heights all along `lines`, each of shape (n, 3). The one weight is per unit of length."""

    lines: Sequence[Array]

    def __post_init__(self) -> None:
        super().__post_init__()
        lines = [np.asarray(line, float) for line in self.lines]
        if any(line.shape[1:] != (3,) for line in lines) or np.ndim(self.weight):
            raise DemError("Profiles takes lines of (x, y, height), and one weight for all.")
        if not all(np.isfinite(line).all() for line in lines):
            raise DemError(
                "A line of Profiles has a vertex that is not finite. Drop or complete it."
            )
        object.__setattr__(self, "lines", lines)


@dataclass(frozen=True, eq=False)
class Slopes(Observations):
    """Rows of x, y, dz/dx and dz/dy in `points`. Each of the two slopes has a loss of its own."""

    points: Array

    def __post_init__(self) -> None:
        super().__post_init__()
        _tabulate(self, "points", 4, "weight", "threshold")


@dataclass(frozen=True, eq=False)
class Bounds:
    """lower <= z <= upper everywhere. None, and a raster's nodata, are no bound."""

    lower: Field | None = None
    upper: Field | None = None


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower <= z(at) - z(less) <= upper, row by row. Equal limits make an equality.

    `at` and `less` are positions, shape (n, 2). Without `less`, the height itself is limited.
    """

    at: Array
    less: Array | None = field(default=None)
    _: KW_ONLY
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf

    def __post_init__(self) -> None:
        _tabulate(self, "at", 2, "lower", "upper")
        if self.less is not None:
            _tabulate(self, "less", 2)
            if len(self.less) != len(self.at):
                raise DemError("A Constraint needs as many positions in `less` as in `at`.")
        if not np.less_equal(self.lower, self.upper).all():
            raise DemError("A Constraint's lower limit must be a number, at most its upper one.")


type Term = Heights | Profiles | Slopes | Bounds | Constraint


def _tabulate(term: Any, name: str, columns: int, *per_row: str) -> None:
    """Make an attribute a finite table, and check that others have one value, or one a row."""
    table, kind = np.asarray(getattr(term, name), float), type(term).__name__
    table = table if table.size else table.reshape(0, columns)
    if table.shape[1:] != (columns,) or not np.isfinite(table).all():
        raise DemError(f"{kind} needs finite `{name}` of shape (n, {columns}), not {table.shape}.")
    object.__setattr__(term, name, table)
    for other in per_row:
        if np.shape(getattr(term, other)) not in ((), (len(table),)):
            raise DemError(f"{kind} needs one `{other}` for all, or one for each row.")
