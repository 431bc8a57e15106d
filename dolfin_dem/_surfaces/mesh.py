"""A mesh as plain arrays, with the data it was built to hold."""

from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import Array


def _no_edges() -> Array:
    return np.empty((0, 2), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles or rectangles in world coordinates. Edges are pairs of vertex numbers.

    Each side of a fault has its own vertices, and every connected piece holds a height.
    """

    vertices: Array
    """Shape (n, 2); every vertex belongs to a cell."""
    cells: Array
    """Shape (m, 3), anticlockwise; or (m, 4), rectangles in the order SW, SE, NW, NE."""
    point_vertices: Array
    """The vertex that carries each of the survey's points; -1 for a point at none."""
    line_heights: Array
    """Each vertex's height from a contour, 3-D breakline or lake; NaN if it has none."""
    line_slopes: Array
    """Each vertex's slope, where its contour gives one; else NaN."""
    contour_edges: Array = field(default_factory=_no_edges)
    dirichlet_edges: Array = field(default_factory=_no_edges)
    """Edges fixed straight between their ends' `line_heights`: 3-D breaklines, all of a lake."""
    crease_edges: Array = field(default_factory=_no_edges)
    """Edges across which slopes are not coupled: breaklines and shores."""
    fault_edges: Array = field(default_factory=_no_edges)
    """Both sides of every fault; they are not part of the outer edge."""
    embedded: bool = False
    """Whether it was built on all of the data, with points as vertices and lines as edges."""

    @classmethod
    def bare(cls, vertices: Array, cells: Array) -> "Mesh":
        """Cells with no data in them."""
        return cls(vertices, cells, np.empty(0, np.int64), np.empty(0), np.empty(0))
