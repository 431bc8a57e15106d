"""Finding the cell that holds a point, some hundred times faster than a generic tree."""

from functools import cached_property

import numba
import numpy as np

from .._core.arrays import Array
from .mesh import Mesh

_SLACK = 1e-3
"""How far outside a cell, in its reference coordinates, a point still counts as on its edge."""


class Locator:
    """A mesh's cells, sorted into the square buckets that their bounding boxes touch."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    @cached_property
    def inverse(self) -> Array:
        """d(u, v) / d(x, y) of each cell."""
        corners = self.mesh.vertices[self.mesh.cells[:, :3]]
        return np.linalg.inv((corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1))

    @cached_property
    def _buckets(self) -> tuple[Array, float, Array, Array, Array]:
        vertices, cells = self.mesh.vertices, self.mesh.cells
        low, span = vertices.min(axis=0), np.ptp(vertices, axis=0)
        side = float(np.sqrt(span.prod() / len(cells)))
        covered = ((vertices - low) / side).astype(np.int64)[cells]
        shape = covered.max(axis=(0, 1)) + 1
        return low, side, shape, *_fill_buckets(covered.min(axis=1), covered.max(axis=1), shape)

    @cached_property
    def _origins(self) -> Array:
        return self.mesh.vertices[self.mesh.cells[:, 0]]

    def find(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """Each point's cell, -1 outside the mesh, and its reference coordinates u and v."""
        triangles = self.mesh.cells.shape[1] == 3
        return _find(
            np.array(x), np.array(y), *self._buckets, self._origins, self.inverse, triangles
        )


@numba.njit(cache=True)
def _fill_buckets(first: Array, last: Array, shape: Array) -> tuple[Array, Array]:
    """A counting sort: bucket b holds `members[starts[b]:starts[b + 1]]`."""
    starts = np.zeros(shape[0] * shape[1] + 1, np.int64)
    for cell in range(len(first)):
        for row in range(first[cell, 1], last[cell, 1] + 1):
            for column in range(first[cell, 0], last[cell, 0] + 1):
                starts[row * shape[0] + column] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    members = np.empty(starts[-1], np.int64)
    for cell in range(len(first)):
        for row in range(first[cell, 1], last[cell, 1] + 1):
            for column in range(first[cell, 0], last[cell, 0] + 1):
                starts[row * shape[0] + column] -= 1
                members[starts[row * shape[0] + column]] = cell
    return starts, members


@numba.njit(cache=True)
def _find(
    x: Array,
    y: Array,
    low: Array,
    side: float,
    shape: Array,
    starts: Array,
    members: Array,
    origins: Array,
    inverse: Array,
    triangles: bool,
) -> tuple[Array, Array, Array]:
    found, us, vs = np.empty(len(x), np.int64), np.empty(len(x)), np.empty(len(x))
    for p in range(len(x)):
        found[p], us[p], vs[p] = -1, 0.0, 0.0
        column, row = (x[p] - low[0]) / side, (y[p] - low[1]) / side
        if not (-1 < column < shape[0] + 1 and -1 < row < shape[1] + 1):
            continue
        bucket = min(int(row), shape[1] - 1) * shape[0] + min(int(column), shape[0] - 1)
        deepest = -_SLACK
        for member in range(starts[bucket], starts[bucket + 1]):
            cell = members[member]
            east, north = x[p] - origins[cell, 0], y[p] - origins[cell, 1]
            u = inverse[cell, 0, 0] * east + inverse[cell, 0, 1] * north
            v = inverse[cell, 1, 0] * east + inverse[cell, 1, 1] * north
            depth = min(u, v, 1 - (u + v if triangles else max(u, v)))
            if depth > deepest:
                deepest, found[p], us[p], vs[p] = depth, cell, u, v
                if depth >= 0:
                    break
    return found, us, vs
