"""A surface that is one polynomial in each cell of a mesh."""

from __future__ import annotations

from functools import cached_property
from math import perm
from typing import Any

import numpy as np

from .._core.arrays import Array
from .interpolant import Interpolant
from .locate import Locator


class Elements(Interpolant):
    """Lagrange elements: `values[cell, k]` is the height at reference position `nodes[k]`.

    The reference cell has its first three vertices at (0, 0), (1, 0) and (0, 1), and the
    vertices come first among the nodes.
    """

    def __init__(self, locator: Locator, nodes: Array, values: Array, function: Any = None) -> None:
        self._mesh, self._locator = locator.mesh, locator
        self._nodes, self._values, self.function = nodes, values, function

    def facets(self) -> tuple[Array, Array]:
        cells = self._mesh.cells
        heights = np.empty(len(self._mesh.vertices))
        heights[cells] = self._values[:, : cells.shape[1]]
        return np.column_stack([self._mesh.vertices, heights]), cells

    @cached_property
    def _monomials(self) -> dict[tuple[int, int], Array]:
        """Each cell's coefficient of u^i v^j, by (i, j)."""
        u, v = self._nodes.T
        degree = np.count_nonzero(np.isclose(v, 0)) - 1
        highest = degree if self._mesh.cells.shape[1] == 3 else 2 * degree
        powers = [(i, j) for i, j in np.ndindex(degree + 1, degree + 1) if i + j <= highest]
        vandermonde = np.column_stack([u**i * v**j for i, j in powers])
        base = self._values[:, 0]
        coefficients = np.linalg.inv(vandermonde) @ (self._values.T - base)
        coefficients[0] += base
        return dict(zip(powers, coefficients, strict=True))

    def at(self, x: Array, y: Array, dx: int = 0, dy: int = 0) -> Array:
        cell, u, v = self._locator.find(x, y)
        result = np.zeros(len(x))
        axes = [0] * dx + [1] * dy
        # The chain rule: each world derivative falls on u or on v.
        for choice in np.ndindex((2,) * len(axes)):
            term = self._reference_derivative(cell, u, v, len(axes) - sum(choice), sum(choice))
            for reference_axis, axis in zip(choice, axes, strict=True):
                term *= self._locator.inverse[cell, reference_axis, axis]
            result += term
        result[cell < 0] = np.nan
        return result

    def _reference_derivative(self, cell: Array, u: Array, v: Array, du: int, dv: int) -> Array:
        total = np.zeros(len(cell))
        for (i, j), coefficient in self._monomials.items():
            if i >= du and j >= dv:
                scale = perm(i, du) * perm(j, dv)
                total += scale * coefficient[cell] * u ** (i - du) * v ** (j - dv)
        return total
