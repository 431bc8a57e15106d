"""Filling a planar graph with graded triangles, in gmsh."""

import struct
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .._core.arrays import Array, Spatial
from .._core.errors import DemError
from .._surfaces.topology import areas, components, edge_keys, find_edges, neighbouring_sides
from .._survey.neighbours import Neighbours
from .graph import Graph, Role
from .session import embed_points, gmsh_session, read_triangles

_MARGIN = 0.05
_SIZE_SAMPLES = (64, 700)
"""The fewest and most samples across the raster of edge lengths."""
_SAME_VERTEX = 1e-12
"""In the unit square: a node of gmsh's so near a vertex of the graph is that vertex."""
_AS_GIVEN, _DELAUNAY = 3, 5
"""gmsh's algorithms: the constrained Delaunay triangulation alone, and its refinement."""


def triangulate(
    graph: Graph, region: shapely.Geometry, size: Spatial | None
) -> tuple[Array, Array]:
    """Vertices, the graph's first, and the triangles in `region`, with edges about `size(x, y)`.

    With no size, no vertex is added. Everything is embedded in one frame and what falls outside
    the region is dropped, so that holes, islands and lines that end on the outline need no case
    of their own.
    """
    low, high = graph.vertices.min(axis=0), graph.vertices.max(axis=0)
    centre, scale = (low + high) / 2, (high - low).max()
    # Rounded, and below sorted, so that neither the origin nor the order of rows breaks a tie.
    unit = np.round((graph.vertices - centre) / scale, 9)
    half = unit.max(axis=0) + _MARGIN
    on_lines = int(graph.edges.max()) + 1
    with (
        gmsh_session(
            "the survey",
            # Delaunay: the frontal algorithm leaves some regions inside embedded lines unrefined.
            Algorithm=_AS_GIVEN if size is None else _DELAUNAY,
            MeshSizeExtendFromBoundary=0,
            MeshSizeFromPoints=0,
            Smoothing=0,
            Renumber=0,
        ) as gmsh,
        tempfile.TemporaryDirectory() as folder,
    ):
        surface = _frame(gmsh, half)
        embed_points(gmsh, np.unique(unit[on_lines:], axis=0), surface)
        # One discrete curve holds all the edges: an entity for each would cost minutes.
        curve = gmsh.model.addDiscreteEntity(1)
        coordinates = np.column_stack([unit[:on_lines], np.zeros(on_lines)])
        gmsh.model.mesh.addNodes(1, curve, np.arange(on_lines) + 1, coordinates.ravel())
        gmsh.model.mesh.addElementsByType(curve, 1, [], graph.edges.ravel() + 1)
        gmsh.model.mesh.embed(1, [curve], 2, surface)

        if size is not None:
            samples = int(np.clip(2 * np.sqrt(len(unit)), *_SIZE_SAMPLES))
            u, v = np.meshgrid(*np.linspace(-half, half, samples).T, indexing="ij")
            sizes = size(centre[0] + scale * u.ravel(), centre[1] + scale * v.ravel()) / scale
            _size_field(gmsh, Path(folder) / "sizes.bin", half, sizes.reshape(u.shape).round(7))
        gmsh.model.mesh.generate(2)
        nodes, triangles = read_triangles(gmsh)

    used = np.unique(triangles)
    distance, nearest = Neighbours(unit).nearest(nodes[used])
    new = distance[:, 0] > _SAME_VERTEX
    number = np.zeros(len(nodes), np.int64)
    number[used] = np.where(new, len(unit) + np.cumsum(new) - 1, nearest[:, 0])
    vertices = np.concatenate([graph.vertices, centre + scale * nodes[used[new]]])
    triangles = number[triangles]
    _check(graph, triangles)
    return vertices, triangles[_within(region, vertices, triangles, graph)]


def _frame(gmsh: Any, half: Array) -> int:
    geo = gmsh.model.geo
    corners = [geo.addPoint(*(half * sign), 0) for sign in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    sides = [geo.addLine(corners[i - 1], corners[i]) for i in range(4)]
    return geo.addPlaneSurface([geo.addCurveLoop(sides)])


def _size_field(gmsh: Any, file: Path, half: Array, sizes: Array) -> None:
    """Hand gmsh a raster of sizes, which it reads far faster than it calls Python."""
    step = 2 * half / (np.array(sizes.shape) - 1)
    header = struct.pack("=6d3i", *-half, 0, *step, 1, *sizes.shape, 1)
    file.write_bytes(header + sizes.tobytes())
    field = gmsh.model.mesh.field
    structured = field.add("Structured")
    field.setString(structured, "FileName", str(file))
    field.setAsBackgroundMesh(structured)


def _check(graph: Graph, triangles: Array) -> None:
    lost_edges = graph.edges[find_edges(graph.edges, edge_keys(triangles).ravel()) < 0]
    lost = np.append(lost_edges, np.setdiff1d(graph.point_vertices, triangles))
    if len(lost):
        x, y = graph.vertices[lost[0]]
        raise DemError(
            f"gmsh left out a line or point at ({x:.10g}, {y:.10g}). "
            "Look there for data that nearly coincide, or use --mesh lattice."
        )


def _within(region: shapely.Geometry, vertices: Array, triangles: Array, graph: Graph) -> Array:
    """Which triangles lie inside the outline: a vote by area, since snapping has moved it."""
    outline = graph.edges[graph.use_edge[graph.use_role == Role.OUTLINE]]
    a, b = neighbouring_sides(triangles, outline)
    piece = components(len(triangles), a // 3, b // 3)
    shapely.prepare(region)
    inside = shapely.contains_xy(region, *vertices[triangles].mean(axis=1).T)
    return np.bincount(piece, abs(areas(vertices, triangles)) * (inside - 0.5))[piece] > 0
