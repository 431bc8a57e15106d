"""Geometric multigrid for the lattice: spline subdivision between levels, Galerkin operators."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from .._core import ranks
from .linear import LinearSolver, Options

_COARSEST = 3000
_OPTIONS = {
    "ksp_type": "cg",
    "ksp_rtol": 1e-6,
    "ksp_max_it": 500,
    "pc_type": "mg",
    "pc_mg_galerkin": "both",
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
    "mg_coarse_ksp_type": "preonly",
    "mg_coarse_pc_type": "redundant",
    "mg_coarse_redundant_pc_type": "lu",
}


def multigrid(rows: int, columns: int, symmetric: bool, user: Options) -> LinearSolver:
    """A solver for `rows` x `columns` splines, shared as `StencilSystem` shares them. Collective."""
    solver = LinearSolver(_OPTIONS | ({} if symmetric else {"ksp_type": "gmres"}), user)
    strip, prolongations = ranks.share_of(rows), []
    while not prolongations or (rows * columns > _COARSEST and min(rows, columns) > 3):
        prolongations.append(_subdivision(rows, columns, strip))
        rows, columns, strip = _coarse(rows), _coarse(columns), _coarse_strip(strip)
    pc = solver.ksp.getPC()
    pc.setType("mg")
    pc.setMGLevels(len(prolongations) + 1)
    for level, prolongation in enumerate(reversed(prolongations), start=1):
        pc.setMGInterpolation(level, prolongation)
    return solver


def _coarse(splines: int) -> int:
    """How many splines of twice the span it takes to cover as much; they may overhang."""
    return (splines + 3) // 2 if splines else 0


def _coarse_strip(strip: slice) -> slice:
    return slice(_coarse(strip.start), _coarse(strip.stop))


def _subdivision(rows: int, columns: int, strip: slice) -> Any:
    """Chaikin's rule: a fine coefficient is 3/4 of the nearer coarse one and 1/4 of the other."""
    row, column = np.arange(strip.start, strip.stop), np.arange(columns)
    rule, pair = np.array([[0.75, 0.25], [0.25, 0.75]]), np.arange(2)
    width, coarse = _coarse(columns), _coarse_strip(strip)
    up, across = ((k[:, None] // 2 + pair).astype(PETSc.IntType) for k in (row, column))
    indices = up[:, None, :, None] * width + across[None, :, None, :]
    values = rule[row % 2][:, None, :, None] * rule[column % 2][None, :, None, :]
    starts = np.arange(0, indices.size + 1, 4, dtype=PETSc.IntType)
    sizes = (
        (len(row) * columns, rows * columns),
        ((coarse.stop - coarse.start) * width, _coarse(rows) * width),
    )
    csr = starts, indices.ravel(), values.ravel()
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=ranks.communicator())
