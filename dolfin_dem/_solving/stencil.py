"""Matrices of 5 x 5 stencils in PETSc. Each rank owns a strip of whole rows of splines.

A row of stencils has shape (5, 5, columns): the offset north, the offset east, and the spline.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from petsc4py import PETSc

from .._core import ranks
from .._core.arrays import Array
from .._core.errors import DemError
from .extraction import LOAD, MATRIX

_OFFSETS = np.arange(-2, 3)


def summed_rows(blocks: Iterable[Array], columns: int) -> Iterator[tuple[Array, Array]]:
    """Stencils and loads row by row, from consecutive blocks of cell terms (90, rows, cells)."""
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
        for row in range(height):
            yield stencils[:, :, row], sums[25, row]
        unfinished = sums[:, height:]
    for row in range(2):
        yield unfinished[:25, row].reshape(5, 5, columns), unfinished[25, row]


class StencilMatrix:
    """The matrix for `rows` x `columns` splines, in arrays that PETSc uses without copying."""

    def __init__(self, rows: int, columns: int, strip: range) -> None:
        self.rows, self.columns, self.strip = rows, columns, strip
        self.sizes = len(strip) * columns, rows * columns
        self.petsc: PETSc.Mat = None
        neighbours = np.array(strip, dtype=np.int64)[:, None] + _OFFSETS
        own = (strip.start <= neighbours) & (neighbours < strip.stop)
        foreign = (neighbours >= 0) & (neighbours < rows) & ~own
        with ranks.together():
            self._parts = [_Part(own, columns, 0), _Part(foreign, columns, strip.start)]

    def set_row(self, row: int, stencils: Array) -> None:
        """Replace a row of the strip."""
        for part in self._parts:
            part.set_row(row - self.strip.start, stencils)

    def assemble(self) -> None:
        """Tell PETSc of the new values. Collective."""
        if self.petsc is None:
            comm, (own, foreign) = ranks.communicator(), (part.csr for part in self._parts)
            csr = own if comm.size == 1 else (own, foreign)
            self.petsc = PETSc.Mat().createAIJWithArrays((self.sizes, self.sizes), csr, comm=comm)
        else:
            # PETSc renews what it derived from a matrix, or from its own block, when told so.
            self.petsc.stateIncrease()
            self.petsc.getDiagonalBlock().stateIncrease()


class _Part:
    """CSR arrays of the entries towards the neighbouring rows that `reaches` (rows, 5) marks."""

    def __init__(self, reaches: Array, columns: int, first_row: int) -> None:
        neighbours = np.arange(columns)[:, None] + _OFFSETS
        across = (neighbours >= 0) & (neighbours < columns)
        counts = np.outer(reaches.sum(axis=1), across.sum(axis=1))
        if counts.sum() > np.iinfo(PETSc.IntType).max:
            raise DemError(
                "One rank's part of the lattice is more than this PETSc can index. "
                "Use more ranks, a coarser --res or smaller --bounds."
            )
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
