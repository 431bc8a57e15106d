"""Geometric multigrid for the lattice: spline subdivision between levels, Galerkin operators."""

from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from petsc4py import PETSc

from .._core import log, ranks
from .._core.arrays import Array
from .._core.errors import DemError
from .linear import LinearSolver, Options, is_symmetric
from .stencil import StencilMatrix

_COARSEST = 1500
_DIAGONAL_SHIFT = 1.06
_MOST_FACTORISED_ITERATIONS = 60
"""With ICC, a solve that takes longer has broken down."""
_TINY = 1e-100
"""PETSc's own least pivot is absolute, and a plate with spans of kilometres falls below it."""
_OPTIONS: dict[str, Any] = {
    "ksp_type": "cg",
    "ksp_rtol": 1e-6,
    "ksp_max_it": 500,
    "pc_type": "mg",
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
    "mg_coarse_ksp_type": "preonly",
    "mg_coarse_pc_type": "redundant",
    "mg_coarse_redundant_pc_type": "lu",
    "mg_coarse_redundant_pc_factor_zeropivot": _TINY,
}
_CHAIKIN = np.array([1, 3, 3, 1]) / 4
"""Coarse spline i is this sum of the fine splines 2i - 2 to 2i + 1."""
_GALERKIN = np.fromfunction(
    lambda coarse, a, fine: _CHAIKIN[a] * np.pad(_CHAIKIN, 6)[a + fine - 2 * coarse + 8],
    (5, 4, 5),
    dtype=int,
)
"""P^T A P along one axis: by coarse offset, fine spline of the four, and its offset."""


class Multigrid:
    """A stencil matrix, its coarsenings (finest first), and the Krylov method over them.

    Coarse matrices are formed on the stencils, axis by axis: five times faster than a sparse
    product. Evenly spread data take a V-cycle with SOR. Data with `gaps` or along lines make the
    coarse levels stiff in patches, and need a W-cycle with ICC there to keep the iterations flat.
    """

    def __init__(self, rows: int, columns: int, gaps: bool, user: Options) -> None:
        self._gaps, self._factorised, self._user = gaps, gaps, user
        self._solver: LinearSolver | None = None
        self._sums: list[PETSc.Mat] = []
        strip = range(rows)[ranks.share_of(rows)]
        self.levels = [StencilMatrix(rows, columns, strip)]
        while len(self.levels) < 2 or (rows * columns > _COARSEST and max(rows, columns) > 3):
            rows, columns = _coarse(rows), _coarse(columns)
            strip = range(_coarse(strip.start), _coarse(strip.stop))
            self.levels.append(StencilMatrix(rows, columns, strip))

    def fill(self, rows: Iterable[Array]) -> None:
        """Set every level from the stencils of the finest strip's rows. Collective."""
        for fine, coarse in pairwise(self.levels):
            with ranks.together():
                sums = _coarsened(fine, coarse, rows)
            fine.assemble()
            spilt = {row: stencils for row, stencils in sums.items() if row not in coarse.strip}
            for theirs in ranks.gathered(spilt):
                for row in theirs.keys() & coarse.strip:
                    sums[row] = sums.get(row, 0) + theirs[row]
            rows = [sums[row] for row in coarse.strip]
        for row, stencils in zip(coarse.strip, rows, strict=True):
            coarse.set_row(row, stencils)
        coarse.assemble()

    def add(self, stiffness: PETSc.Mat | None) -> PETSc.Mat:
        """Solve with a matrix that is no stencil added, or with None. Returns the finest sum."""
        stencils = [level.petsc for level in self.levels]
        if stiffness is not None and not self._sums:
            # PETSc's multigrid keeps to the matrices that it was set up with.
            self._sums, self._solver = [stencil.copy() for stencil in stencils], None
            self._gaps = self._factorised = True
        for stencil, total in zip(stencils, self._sums, strict=False):
            stencil.copy(total, PETSc.Mat.Structure.SUBSET)
        if stiffness is not None:
            extras = list(accumulate(self._subdivisions, lambda S, P: S.ptap(P), initial=stiffness))
            entries = self._entries()
            for total, extra in zip(self._sums, extras, strict=True):
                total.axpy(1.0, extra, PETSc.Mat.Structure.UNKNOWN)
            if any(ranks.gathered(self._entries() != entries)):
                # On several ranks, PETSc would go on with what it built for the old pattern.
                self._solver = None
            for extra in extras[1:]:
                extra.destroy()
        self._matrices = self._sums or stencils
        self._prepare()
        return self._matrices[0]

    def solve(self, load: Array, guess: Array, rtol: float | None = None) -> Array:
        """Solve with the finest matrix. Collective."""
        assert self._solver is not None
        try:
            solution = self._solver.solve(self._matrices[0], load, guess, rtol)
        except DemError:
            if not self._factorised:
                raise
            # Unlike SOR, an incomplete factorisation can break down.
            log.progress("solving again, with a plainer smoother")
            self._factorised, self._solver = False, None
            self._prepare()
            return self.solve(load, guess, rtol)
        self.iterations = self._solver.iterations
        return solution

    def _entries(self) -> list[float]:
        return [total.getInfo(PETSc.Mat.InfoType.LOCAL)["nz_used"] for total in self._sums]

    @cached_property
    def _subdivisions(self) -> list[PETSc.Mat]:
        return [_subdivision(fine, coarse) for fine, coarse in pairwise(self.levels)]

    def _prepare(self) -> None:
        matrices = self._matrices
        with log.stage("factorising"):
            if self._solver is None:
                self._solver = LinearSolver(self._defaults(), self._user)
                pc = self._solver.ksp.getPC()
                pc.setType("mg")
                pc.setMGLevels(len(matrices))
                for number, subdivision in enumerate(self._subdivisions[::-1], start=1):
                    pc.setMGInterpolation(number, subdivision)
            pc = self._solver.ksp.getPC()
            for number, matrix in enumerate(matrices[::-1] if pc.getType() == "mg" else []):
                shifted = self._factorised and 0 < number < len(matrices) - 1
                pc.getMGSmoother(number).setOperators(
                    matrix, _shifted(matrix) if shifted else matrix
                )

    def _defaults(self) -> Options:
        options = _OPTIONS | {"pc_mg_cycle_type": "w" if self._gaps else "v"}
        if not is_symmetric(self.levels[0].petsc):
            options["ksp_type"], self._factorised = "gmres", False
        if self._factorised:
            options["ksp_max_it"] = _MOST_FACTORISED_ITERATIONS
            for number in range(1, len(self.levels) - 1):
                options |= {
                    f"mg_levels_{number}_pc_type": "bjacobi",
                    f"mg_levels_{number}_sub_pc_type": "icc",
                    f"mg_levels_{number}_sub_pc_factor_zeropivot": _TINY,
                }
        return options


def _shifted(matrix: PETSc.Mat) -> PETSc.Mat:
    """A copy with a heavier diagonal, without which a plate's ICC(0) amplifies some errors."""
    copy, diagonal = matrix.copy(), matrix.getDiagonal()
    diagonal.scale(_DIAGONAL_SHIFT)
    copy.setDiagonal(diagonal)
    return copy


def _coarse(splines: int) -> int:
    """How many splines of twice the span it takes to cover as much; they may overhang."""
    return (splines + 3) // 2 if splines else 0


def _coarsened(
    fine: StencilMatrix, coarse: StencilMatrix, rows: Iterable[Array]
) -> dict[int, Array]:
    """Store the fine rows, and return what they add to each coarse row."""
    sums: dict[int, Any] = {}
    padded = np.zeros((5, 5, 2 * coarse.columns + 2))
    fours = sliding_window_view(padded, 4, axis=2)[:, :, ::2].transpose(0, 3, 1, 2)
    for row, stencils in zip(fine.strip, rows, strict=True):
        fine.set_row(row, stencils)
        padded[:, :, 2 : 2 + fine.columns] = stencils
        across = (_GALERKIN.reshape(5, 20) @ fours.reshape(5, 20, -1)).reshape(5, -1)
        for target, place in ((row // 2, row % 2 + 2), (row // 2 + 1, row % 2)):
            sums[target] = sums.get(target, 0) + (_GALERKIN[:, place] @ across).reshape(5, 5, -1)
    return sums


def _subdivision(fine: StencilMatrix, coarse: StencilMatrix) -> PETSc.Mat:
    """P, which writes coarse splines as fine ones: each fine one draws on 2 x 2."""
    row, column = np.array(fine.strip, dtype=np.int64), np.arange(fine.columns)
    rule = _CHAIKIN[[[2, 0], [3, 1]]]
    up, across = ((k[:, None] // 2 + np.arange(2)).astype(PETSc.IntType) for k in (row, column))
    indices = up.repeat(2, axis=1)[:, None] * coarse.columns + np.tile(across, 2)
    values = np.einsum("pj,ci->pcji", rule, rule[column % 2])[row % 2]
    csr = np.arange(0, indices.size + 1, 4, dtype=PETSc.IntType), indices.ravel(), values.ravel()
    return PETSc.Mat().createAIJ((fine.sizes, coarse.sizes), csr=csr, comm=ranks.communicator())
