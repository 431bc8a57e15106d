"""A model on quadratic B-splines."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from petsc4py import PETSc

from .._core import limits, ranks
from .._core.arrays import Array, Spatial
from .._core.errors import DemError
from .._surfaces.spline import Axis, Splines, lattice_over
from .._survey.lines import rings, sample_lines
from .._survey.site import Site
from .._survey.terms import Heights, Profiles
from .._survey.water.terms import Descent
from ..models._contract import Model
from . import band, linear
from .discretisation import Discretisation, Equations
from .extraction import MATRIX, Tile
from .least_squares import TERMS_OF_MOMENTS, Moments
from .multigrid import Multigrid
from .rows import Rows
from .stencil import summed_rows
from .terms import sampled
from .trend import Trend

_BLOCK_CELLS = 4_000
_BYTES_PER_UNKNOWN = 900
_ROUGH = 1e-3
_OUTSIDE = 1e-7
"""What is left of the form in cells outside the domain, which keeps their splines defined."""
_AFLOAT = 1e-3
"""Likewise in a lake, so that the land may meet its shore at any slope."""
_FEW_UNKNOWNS = 200_000
_WIDEST_BAND, _LARGEST_BAND = 0.7, 1_500_000
"""As a share of the unknowns, and as their number. Multigrid is quicker than a larger one."""
_SHORE_STEP = 2
"""In spans."""


class OnLattice(Discretisation):
    """Each rank assembles and solves one strip of rows. Collective.

    With a `region`, the form counts only in the cells that reach into it, so that its outline is
    the free edge of the domain.
    """

    weight_cap = 10
    penalty_cap = 1e2
    tolerance = 1e-5

    def __init__(
        self,
        model: Model,
        site: Site,
        options: linear.Options,
        step: float,
        region: shapely.Geometry | None = None,
    ) -> None:
        self._model, self._site = model, site
        self.axes = self._x, self._y = x, y = lattice_over(site.bounds, step)
        self.cell_size, self._shape = x.step, (y.spans + 2, x.spans + 2)
        self.description = f"{x.spans:,} x {y.spans:,} spline spans of {x.step:.3g}"
        limits.require_memory(
            _BYTES_PER_UNKNOWN * x.spans * y.spans * ranks.machine_share(),
            f"A lattice of {self.description}",
            "Use a coarser --res, smaller --bounds, or ranks on more machines.",
        )
        self._valleys: Array | float = 0.0
        self.trend = Trend(site.trend(tilted=model.order == 4))
        if site.valleys is not None:
            self._valleys = site.valleys(x.peaks, y.peaks[:, None])
            self.trend = Trend(self.trend.plane, Splines(x, y, np.asarray(self._valleys)))
        self._block_rows = min(max(2, _BLOCK_CELLS // x.spans), y.spans)
        self._multigrid = Multigrid(
            *self._shape, site.has_gaps or region is not None or bool(site.survey.lakes), options
        )
        self._matrix = self._multigrid.levels[0]
        strip, self.owned = self._matrix.strip, self._matrix.sizes[0]
        self._cell_rows = range(max(strip.start - 2, 0), min(strip.stop, y.spans) if strip else 0)
        self._moments = Moments(x, y, np.empty((0, 3)), np.empty(0), np.inf)
        with ranks.together():
            middle = site.centre[0]
            cell = Tile(model, site, Axis(middle, middle + x.step, 1), y, 1)
            self._fields: dict[str, Spatial] = {
                name: _everywhere(field.x.array.copy())
                for name, field in cell.domain.cell_fields.items()
            }
            self.linear = cell.linear
            trace = cell.terms(y.spans // 2, {})[MATRIX].reshape(9, 9).trace()
            self._stiffness, self._sign = abs(trace), -1.0 if trace < 0 else 1.0
            self._affine = cell.affine_terms()
            self._shares = _shares(site, region, x, y)

    def absorb(self, points: Heights, lines: Profiles) -> list[Heights | Profiles]:
        """All of it: the rows' normal equations are summed cell by cell, as moments."""
        x, y, rows = self._x, self._y, self._cell_rows
        xyz, weight = points.points, np.broadcast_to(points.weight, len(points.points))
        if len(lines.lines):
            along = sampled(lines, x.step)
            xyz, weight = np.concatenate([xyz, along.points]), np.append(weight, along.weight)
        row = (xyz[:, 1] - y.start) / y.step
        mine = self._site.inside(xyz) & (rows.start - 1 < row) & (row < rows.stop + 1)
        if lakes := [shore for shore, _ in self._site.survey.lakes]:
            water = shapely.union_all(lakes)
            shapely.prepare(water)
            mine &= ~shapely.contains_xy(water, xyz[:, 0], xyz[:, 1])
        xyz = xyz.compress(mine, axis=0)
        xyz[:, 2] -= self.trend(xyz[:, 0], xyz[:, 1])
        self._moments = Moments(x, y, xyz, weight[mine], self.weight_cap * self._stiffness)
        return []

    def rows(self, xy: Array, dx: int = 0, dy: int = 0) -> Rows:
        column, across = self._x.weights(xy[:, 0], dx)
        row, up = self._y.weights(xy[:, 1], dy)
        width = self._shape[1]
        columns = (row * width + column)[:, None] + np.add.outer(
            width * np.arange(3), range(3)
        ).flat
        values = np.einsum("jn,in->nji", up, across).reshape(-1, 9)
        values[~self._site.inside(xy)] = np.nan
        return Rows(columns, values)

    def control_points(self) -> tuple[Array, Rows]:
        """The splines' own coefficients."""
        strip, width = self._matrix.strip, self._shape[1]
        x, y = np.meshgrid(self._x.peaks, self._y.peaks[strip.start : strip.stop])
        columns = np.arange(strip.start * width, strip.stop * width)[:, None]
        return np.column_stack([x.ravel(), y.ravel()]), Rows(columns, np.ones(columns.shape))

    def nodes_within(self, lake: shapely.Geometry) -> Array:
        """Those along its shore. The water itself is laid over the splines."""
        nodes = sample_lines(rings(lake, 0.0), _SHORE_STEP * self.cell_size)[:, :2]
        # A stream's mouth is one too, or it would cut a notch between two others.
        flows = (term for term in self._site.terms if isinstance(term, Descent))
        nodes = np.concatenate([nodes, *(each.mouths(lake, self.cell_size) for each in flows)])
        return nodes[self._site.inside(nodes)]

    def set_fields(self, fields: dict[str, Any]) -> None:
        for name, field in fields.items():
            if name not in self._fields:
                raise DemError(
                    f"solve() was given {name!r}, which is not a cell_field of the form."
                )
            if not callable(field):
                raise DemError(f"Give {name!r} as a function of x and y, or require `triangles`.")
        self._fields |= fields

    def assemble(self, unknowns: Array) -> None:
        splines = None if self.linear else self._gathered(unknowns)
        loads = [np.empty(0)]

        def strip() -> Iterator[Array]:
            rows = summed_rows(self._blocks(splines), self._shape[1])
            for row, (stencils, load) in enumerate(rows, self._cell_rows.start):
                if row in self._matrix.strip:
                    loads.append(load.copy())
                    yield stencils

        self._multigrid.fill(strip())
        self._load = np.concatenate(loads)

    def residual(self, unknowns: Array) -> Array:
        if not self.linear:
            self.assemble(unknowns)
        return linear.product(self._matrix.petsc, unknowns) - self._load

    def flexibility(self) -> Array:
        return 1 / abs(self._matrix.petsc.getDiagonal().array)

    def linearise(self, unknowns: Array, stiffness: PETSc.Mat | None = None) -> None:
        self._system = self._multigrid.add(stiffness)

    def step(self, residual: Array, unknowns: Array, rough: bool = False) -> Array:
        if rough:
            return self._multigrid.solve(-residual, np.zeros(self.owned), _ROUGH)
        # Solving for the whole solution, not the step, keeps the tolerance's meaning fixed.
        load = linear.product(self._system, unknowns) - residual
        step = self._multigrid.solve(load, unknowns) - unknowns
        self.iterations = self._multigrid.iterations
        return step

    def near(self, places: Array) -> Equations:
        count = self._shape[0] * self._shape[1]
        if count <= _FEW_UNKNOWNS or not (self.linear and len(places)):
            return self
        free = band.near(places, self.control_points()[0], self._site, self.cell_size)
        if sum(ranks.gathered(int(free.sum()))) > min(_WIDEST_BAND * count, _LARGEST_BAND):
            return self
        return band.Band(self, self._matrix.petsc, free)

    def interpolant(self, unknowns: Array) -> Splines:
        splines = self._gathered(unknowns)
        splines += self.trend.plane(self._x.peaks, self._y.peaks[:, None]) + self._valleys
        return Splines(self._x, self._y, splines)

    @cached_property
    def _tile(self) -> Tile:
        return Tile(self._model, self._site, self._x, self._y, self._block_rows)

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
            moments = self._moments.of_rows(first, last)
            share: Array | float = self._sign
            if self._shares is not None:
                share = share * self._shares[first:last].ravel()
            if self._affine is not None:
                features = np.vstack([np.ones(len(x)), *(f.T for f in fields.values()), moments])
                features[: -len(moments)] *= share
                terms = of_features @ features
            else:
                terms = share * self._varying(first, last, fields, splines)
                terms += TERMS_OF_MOMENTS @ moments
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

    def _gathered(self, unknowns: Array) -> Array:
        return np.concatenate(ranks.gathered(unknowns)).reshape(self._shape)


def _shares(site: Site, region: shapely.Geometry | None, x: Axis, y: Axis) -> Array | None:
    """How much of the form counts in each cell; None for all of it everywhere."""
    shares = None if region is None else np.where(_cells_within(region, x, y), 1.0, _OUTSIDE)
    if site.survey.lakes:
        land = shapely.box(*site.bounds) - shapely.union_all([s for s, _ in site.survey.lakes])
        shares = np.where(_cells_within(land, x, y), 1.0 if shares is None else shares, _AFLOAT)
    return shares


def _cells_within(region: shapely.Geometry, x: Axis, y: Axis) -> Array:
    """Which cells reach into the region, south row first."""
    from rasterio import Affine
    from rasterio.features import geometry_mask

    transform = Affine(x.step, 0, x.start, 0, y.step, y.start)
    return geometry_mask([region], (y.spans, x.spans), transform, all_touched=True, invert=True)


def _everywhere(value: Array) -> Spatial:
    return lambda x, y: np.broadcast_to(value, (len(x), len(value)))
