"""What a model supplies, and what it is given."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from .._core.arrays import Array, Spatial
from .._core.errors import DemError
from .._survey.grid import Grid, Raster

if TYPE_CHECKING:
    from .._surfaces.mesh import Mesh
    from .._surfaces.spline import Axis
    from .._surfaces.surface import Surface
    from .._survey.survey import Survey

type Field = float | Spatial | Raster
"""A number, a function of world x and y, or a raster."""
type Expr = Any
"""A UFL expression or form."""


class Domain(Protocol):
    """What a form is built from. Lengths and heights are in the survey's own units."""

    dx: Expr
    """Cells."""
    dS: Expr
    """Edges between cells, less the creases."""
    ds: Expr
    """The outer edge, less the faults."""
    x: Expr
    """World coordinates."""
    trend: Expr
    """What was taken off the heights: the true height is `z + trend`."""
    spacing: Expr
    """The typical distance between data."""
    degree: int
    """The polynomial degree of `z`."""

    def field(self, value: Field, *, positive: str | None = None) -> Expr:
        """A parameter as a UFL coefficient; changing its value compiles nothing anew.

        Give its name as `positive` to refuse values that are not above zero.
        """

    def cell_field(self, name: str, initial: float | Iterable[float]) -> Expr:
        """A scalar or vector, constant in each cell, that `Problem.solve` can replace."""


class Problem(Protocol):
    """A form on its discretisation, ready to be solved again and again."""

    survey: Survey
    spacing: float
    """The typical distance between data."""
    _mesh: Mesh | None
    _axes: tuple[Axis, Axis]
    """A lattice about as fine as the discretisation, on which to work out cell fields."""
    _trend: Spatial

    def solve(self, **fields: Spatial | Array) -> Surface:
        """Set cell fields by name, each from a function of x and y, and solve. Collective."""

    def _summed(self, work: Callable[[slice], Array], count: int) -> Array:
        """The sum of `work` over parts of `count` items, one part a rank. Collective."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """Any way from a survey to a surface. Its dataclass fields are its parameters."""

    def _require(self, holds: bool, name: str, rule: str) -> None:
        if not holds:
            raise DemError(f"{name}={getattr(self, name)} is not allowed: {name} must be {rule}.")


@dataclass(frozen=True, kw_only=True)
class Model(Method, ABC):
    """A PDE for the height, in weak form. Subclass it as a frozen dataclass.

    The solver holds the surface to the data. A subclass may declare any of `degree`,
    `smoothing` and `edge_height` as a parameter.
    """

    order: ClassVar[int] = 2
    """The order of the PDE: 2 for a membrane, 4 for a plate."""
    _needs_triangles: ClassVar[bool] = False
    """Whether `iterate` reads the mesh; `Problem.solve` then takes arrays, one value a cell."""
    _fineness: ClassVar[float] = 1.0
    """How many times finer than usual the discretisation should be."""

    @abstractmethod
    def form(self, z: Expr, v: Expr, domain: Domain) -> Expr:
        """The residual F(z; v), linear in the test function v, that the solution makes zero."""

    def iterate(self, problem: Problem) -> Surface:
        """Solve. Override this to update cell fields between solves."""
        return problem.solve()


@dataclass(frozen=True, kw_only=True)
class Meshless(Method, ABC):
    """A method that needs no PDE."""

    @abstractmethod
    def _fit(self, survey: Survey, grid: Grid) -> Surface:
        """The surface over `grid.bounds`, from a survey in a projected CRS with repeats merged."""
