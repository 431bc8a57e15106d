"""The lattice's system in PETSc. Each rank owns a strip of whole rows of splines."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._core import ranks
from .._core.arrays import Array
from .extraction import LOAD, MATRIX

_OFFSETS = np.arange(-2, 3)


class StencilSystem:
    """A matrix of 5 x 5 stencils and its load, in arrays that PETSc uses without copying."""

    def __init__(self, rows: int, columns: int) -> None:
        self._shape, self.strip = (rows, columns), ranks.share_of(rows)
        first, last = self.strip.start, self.strip.stop
        self.cell_rows = range(max(first - 2, 0), min(last, rows - 2) if last > first else 0)
        """The rows of cells that touch the strip."""
        self.load = np.zeros((last - first, columns))
        self.matrix: Any = None
        neighbours = np.arange(first, last)[:, None] + _OFFSETS
        own = (first <= neighbours) & (neighbours < last)
        foreign = (neighbours >= 0) & (neighbours < rows) & ~own
        self._parts = [_Part(own, columns, 0), _Part(foreign, columns, first)]

    def fill(self, blocks: Iterable[Array]) -> None:
        """Sum the terms of `cell_rows`, given as consecutive blocks of shape (90, rows, columns)."""
        for row, stencils, load in self._rows(blocks):
            if self.strip.start <= row < self.strip.stop:
                self.load[row - self.strip.start] = load
                for part in self._parts:
                    part.set_row(row - self.strip.start, stencils)

    def assemble(self) -> None:
        """Tell PETSc of the new values. Collective."""
        if self.matrix is None:
            comm, size = ranks.communicator(), (self.load.size, self._shape[0] * self._shape[1])
            own, foreign = (part.csr for part in self._parts)
            csr = own if comm.size == 1 else (own, foreign)
            self.matrix = PETSc.Mat().createAIJWithArrays((size, size), csr, comm=comm)
        else:
            # The arrays changed behind PETSc's back; scaling drops all that it derived from them.
            self.matrix.scale(2.0)
            self.matrix.scale(0.5)

    def _rows(self, blocks: Iterable[Array]) -> Iterator[tuple[int, Array, Array]]:
        """Each row of splines, as soon as every cell that it touches has been added."""
        row, columns = self.cell_rows.start, self._shape[1]
        unfinished = np.zeros((26, 2, columns))
        for block in blocks:
            height = block.shape[1]
            sums = np.zeros((26, height + 2, columns))
            sums[:, :2] = unfinished
            stencils = sums[:25].reshape(5, 5, height + 2, columns)
            matrices, loads = block[MATRIX].reshape(3, 3, 3, 3, height, -1), block[LOAD]
            for j, i in np.ndindex(3, 3):
                cells = np.s_[j : j + height, i : i + columns - 2]
                stencils[2 - j : 5 - j, 2 - i : 5 - i, *cells] += matrices[j, i]
                sums[25, *cells] += loads[3 * j + i]
            for line in np.moveaxis(sums[:, :height], 1, 0):
                yield row, line[:25], line[25]
                row += 1
            unfinished = sums[:, height:]
        if self.cell_rows:
            for extra in (0, 1):
                yield row + extra, unfinished[:25, extra], unfinished[25, extra]


class _Part:
    """CSR arrays of the entries towards the neighbouring rows that `reaches` (rows, 5) marks."""

    def __init__(self, reaches: Array, columns: int, first_row: int) -> None:
        neighbours = np.arange(columns)[:, None] + _OFFSETS
        across = (neighbours >= 0) & (neighbours < columns)
        counts = np.outer(reaches.sum(axis=1), across.sum(axis=1))
        starts = np.append(0, counts.cumsum()).astype(PETSc.IntType)
        self._row_starts = starts[::columns]
        indices = np.empty(starts[-1], PETSc.IntType)
        # All but a few rows have the same pattern.
        patterns, self._pattern = np.unique(reaches, axis=0, return_inverse=True)
        entries = [np.nonzero(up[:, None] & across[:, None, :]) for up in patterns]
        self._sources = [(5 * j + i) * columns + column for column, j, i in entries]
        offsets = [
            ((j - 2) * columns + column + i - 2).astype(indices.dtype) for column, j, i in entries
        ]
        for row, pattern in enumerate(self._pattern):
            np.add(offsets[pattern], (first_row + row) * columns, out=indices[self._span(row)])
        self.csr = starts, indices, np.empty(len(indices))

    def set_row(self, row: int, stencils: Array) -> None:
        if len(source := self._sources[self._pattern[row]]):
            stencils.take(source, out=self.csr[2][self._span(row)], mode="clip")

    def _span(self, row: int) -> slice:
        return slice(*self._row_starts[row : row + 2])
