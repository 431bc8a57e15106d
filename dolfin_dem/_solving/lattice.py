"""A model on quadratic B-splines, with the data as least squares at their true positions."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._core import limits, ranks
from .._core.arrays import Array, Spatial
from .._surfaces.spline import Axis, SplineSurface
from .._survey.lines import sample_lines
from .._survey.site import Site
from ..models._contract import Model
from . import linear
from .extraction import MATRIX, Tile
from .least_squares import TERMS_OF_MOMENTS, Observations
from .multigrid import Multigrid
from .problem import Discretised
from .stencil import summed_rows

_FIRMNESS = 10
"""The most that one point may weigh, in units of the trace of a cell's matrix."""
_BLOCK_CELLS = 4_000
_BYTES_PER_UNKNOWN = 900


class OnLattice(Discretised):
    """Each rank assembles and solves one strip, from the points in that strip. Collective."""

    def __init__(self, model: Model, site: Site, options: linear.Options, step: float) -> None:
        super().__init__(model, site, options, step)
        self._x, self._y = x, y = self._axes
        self._shape = y.spans + 2, x.spans + 2
        self.description = f"{x.spans:,} x {y.spans:,} spline spans of {x.step:.3g}"
        limits.require_memory(
            _BYTES_PER_UNKNOWN * x.spans * y.spans / ranks.machines(),
            f"A lattice of {self.description}",
            "Use a coarser --res, smaller --bounds, or ranks on more machines.",
        )
        self._block_rows = min(max(2, _BLOCK_CELLS // x.spans), y.spans)
        self._multigrid = Multigrid(*self._shape, site.has_gaps, options)
        self._matrix = self._multigrid.levels[0]
        strip = self._matrix.strip
        self._cell_rows = range(max(strip.start - 2, 0), min(strip.stop, y.spans) if strip else 0)
        self._unknowns = np.zeros(self._matrix.sizes[0])
        with ranks.together():
            middle = site.centre[0]
            cell = Tile(model, site, Axis(middle, middle + x.step, 1), y, 1)
            self._fields: dict[str, Spatial] = {
                name: _everywhere(field.x.array.copy())
                for name, field in cell.domain.cell_fields.items()
            }
            self._linear = cell.linear
            stiffness = abs(cell.terms(y.spans // 2, {})[MATRIX].reshape(9, 9).trace())
            self._affine = cell.affine_terms()
            self._data = self._observations(1 / (_FIRMNESS * stiffness))

    def _observations(self, least_compliance: float) -> Observations:
        x, y, rows, survey = self._x, self._y, self._cell_rows, self.survey
        on_lines = sample_lines(survey.contours, x.step)
        points = np.concatenate([survey.points, on_lines]) if len(on_lines) else survey.points
        compliance = np.empty(len(points))
        compliance[: len(survey.points)], compliance[len(survey.points) :] = self._compliance()
        row = (points[:, 1] - y.start) / y.step
        mine = self._site.inside(points) & (rows.start - 1 < row) & (row < rows.stop + 1)
        points = points.compress(mine, axis=0)
        points[:, 2] -= self._trend(points[:, 0], points[:, 1])
        return Observations(x, y, points, compliance[mine], least_compliance)

    @cached_property
    def _tile(self) -> Tile:
        return Tile(self._model, self._site, self._x, self._y, self._block_rows)

    def _set_fields(self, fields: dict[str, Any]) -> None:
        self._fields |= fields

    def _blocks(self, splines: Array | None) -> Iterator[Array]:
        """The terms of this rank's cells, the model's and the data's, some rows at a time."""
        rows, columns = self._cell_rows, self._x.spans
        if self._affine is not None:
            of_features = np.hstack([self._affine, TERMS_OF_MOMENTS])
        for first in rows[:: self._block_rows]:
            last = min(first + self._block_rows, rows.stop)
            x = np.tile(self._x.centres, last - first)
            y = np.repeat(self._y.centres[first:last], columns)
            fields = {name: np.reshape(f(x, y), (len(x), -1)) for name, f in self._fields.items()}
            moments = self._data.moments(first, last)
            if self._affine is not None:
                terms = of_features @ np.vstack(
                    [np.ones(len(x)), *(f.T for f in fields.values()), moments]
                )
            else:
                terms = self._varying(first, last, fields, splines) + TERMS_OF_MOMENTS @ moments
            yield terms.reshape(90, last - first, columns)

    def _varying(
        self, first: int, last: int, fields: dict[str, Array], splines: Array | None
    ) -> Array:
        """Terms from the tile, which is laid to end at `last`, or else to start at row 0."""
        columns, height = self._x.spans, self._block_rows
        start = max(last - height, 0)
        wanted = slice((first - start) * columns, (last - start) * columns)
        spare = (wanted.start, height * columns - wanted.stop), (0, 0)
        if splines is not None:
            splines = np.array(
                [
                    splines[start + j :][:height, i : i + columns].ravel()
                    for j, i in np.ndindex(3, 3)
                ]
            )
        fields = {name: np.pad(values, spare, "edge") for name, values in fields.items()}
        return self._tile.terms(start, fields, splines)[:, wanted]

    def _assemble(self, unknowns: Array) -> tuple[Any, Any]:
        splines = None if self._linear else self._gathered(unknowns)
        loads = [np.empty(0)]

        def strip() -> Iterator[Array]:
            rows = summed_rows(self._blocks(splines), self._shape[1])
            for row, (stencils, load) in enumerate(rows, self._cell_rows.start):
                if row in self._matrix.strip:
                    loads.append(load.copy())
                    yield stencils

        self._multigrid.fill(strip())
        solution, load = self._matrix.petsc.createVecs()
        solution.array[:], load.array[:] = unknowns, np.concatenate(loads)
        return solution, load

    def _residual(self, unknowns: Array) -> Array:
        solution, load = self._assemble(unknowns)
        return (self._matrix.petsc @ solution).array - load.array

    def _linearised(self, unknowns: Array) -> Array:
        solution, load = self._assemble(unknowns)
        self._multigrid.solve(load, solution)
        self._solver = self._multigrid.solver
        return solution.array.copy()

    def _gathered(self, unknowns: Array) -> Array:
        return np.concatenate(ranks.gathered(unknowns)).reshape(self._shape)

    def _surface(self) -> SplineSurface:
        splines = self._gathered(self._unknowns)
        splines += self._trend(self._x.peaks, self._y.peaks[:, None])
        return SplineSurface(self._site.grid, self._x, self._y, splines)


def _everywhere(value: Array) -> Spatial:
    return lambda x, y: np.broadcast_to(value, (len(x), len(value)))
