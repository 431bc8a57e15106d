"""The embedded mesh: points are vertices, and lines are edges."""

import numpy as np
import shapely

from .._core import limits, log
from .._core.arrays import Array, Spatial
from .._core.errors import DemError
from .._surfaces.mesh import Mesh
from .._survey.lines import rings, sample_lines
from .._survey.neighbours import Neighbours
from .._survey.site import Site
from .._survey.survey import with_points
from .graph import Role, planar_graph
from .tagging import tagged
from .triangulate import triangulate

THINNING = 0.02
"""Contours move by at most this share of the mean distance between them, or half a cell."""
_CHEAP_VERTICES = {2: 20_000, 4: 6_000}
"""By order of the PDE: smaller meshes are refined further, since that costs little."""
_LARGE_VERTICES = 200_000
_MOST_REFINEMENT = {2: 2, 4: 4}
"""By order, of a cheap mesh of points. Refining round a membrane's only sharpens their spikes."""
_MOST_REFINEMENT_OF_CONTOURS = 20
_GRADING = 0.25
"""How fast edges lengthen with the distance from the data."""
_EDGES_ACROSS_DATA, _EDGES_ACROSS_GAPS, _EDGES_ACROSS_FRAME = 16, 25, 10
"""The fewest edges to the extent: among the data, far from them, and outside the region."""
_SKIRT = 1 / 30
"""Of the extent: so far outside the region, edges are as short as within it."""
_REACH_IN_CELLS, _REACH_TO_AN_OUTLINE = 1.5, 0.01
"""A line that ends so near the edge is carried on to it. The second is a share of the extent."""
BYTES_PER_VERTEX = {2: 2_500, 4: 16_000}


def embedded_mesh(site: Site, order: int, fineness: float, rough: bool = False) -> Mesh:
    """Triangles graded by the data's spacing, for a PDE of the given order; `rough` for trials."""
    survey = site.survey
    region = shapely.box(*site.bounds)
    # A plate's free edge is harmless anywhere; a membrane's is part of the model.
    if site.outline is not None and order == 2:
        region = shapely.MultiPolygon(_polygons(shapely.force_2d(site.outline) & region))
    if region.is_empty:
        raise DemError("The boundary lies outside the raster. Check that both have the same CRS.")
    shapely.prepare(region)
    inside = shapely.intersects_xy(region, *survey.points[:, :2].T)
    size = _sizes(site, region, _step(site, order, fineness, rough))
    cell = max(site.grid.resolution)
    reach = _REACH_IN_CELLS * cell
    if site.outline is not None:
        reach += _REACH_TO_AN_OUTLINE * site.extent.max()
    graph = planar_graph(
        with_points(survey, inside),
        region,
        size,
        thinning=min(THINNING * site.spacing, cell / 2),
        reach={Role.CONTOUR: reach if order == 2 else 0, Role.BREAKLINE: 0, Role.FAULT: reach},
    )
    vertices, triangles = triangulate(graph, region, size)
    mesh = tagged(graph, vertices, triangles, survey, inside)
    log.progress(f"meshed: {len(mesh.vertices):,} vertices")
    return mesh


def _polygons(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(geometry) if part.area > 0]


def _step(site: Site, order: int, fineness: float, rough: bool) -> float:
    """The edge length at the data; raises if the mesh would be too large."""
    survey, spacing = site.survey, site.spacing
    step = (spacing / 2 if site.is_contour_map else spacing) / fineness
    area = site.amount * spacing**2
    if site.is_contour_map:
        # A large map gains little from triangles smaller than its cells.
        affordable = np.sqrt(2 * area / _LARGE_VERTICES)
        step = max(step, min(affordable, spacing, 2 * min(site.grid.resolution)))
    vertices = len(survey.points) + 2 * area / step**2
    if vertices > limits.MAX_VERTICES:
        raise DemError(
            f"The embedded mesh would have about {vertices:,.0f} vertices, over the limit of "
            f"{limits.MAX_VERTICES:,}. Use --mesh lattice or smaller --bounds."
        )
    limits.require_memory(
        vertices * BYTES_PER_VERTEX[order],
        f"An embedded mesh of about {vertices:,.0f} vertices",
        "Use --mesh lattice or smaller --bounds.",
    )
    cheap = 1 if rough else np.sqrt(_CHEAP_VERTICES[order] / max(vertices, 1))
    step /= np.clip(
        cheap, 1, _MOST_REFINEMENT_OF_CONTOURS if survey.contours else _MOST_REFINEMENT[order]
    )
    return float(min(step, site.extent.max() / _EDGES_ACROSS_DATA))


def _sizes(site: Site, region: shapely.Geometry, step: float) -> Spatial:
    """`step` among the data and along the lines, and growing away from them."""
    survey, extent = site.survey, site.extent.max()
    shores = [ring for shore, _ in survey.lakes for ring in rings(shore)]
    lines = [
        np.nan_to_num(line)
        for line in (*survey.contours, *survey.breaklines, *survey.faults, *shores)
    ]
    data = Neighbours(np.concatenate([survey.heights, sample_lines(lines, step)]))
    near = region.buffer(_SKIRT * extent, quad_segs=1)
    shapely.prepare(near)

    def size(x: Array, y: Array) -> Array:
        distance = data.nearest(np.column_stack([x, y]))[0][:, 0]
        graded = step + _GRADING * np.maximum(distance - max(2 * step, site.spacing / 2), 0)
        return np.where(
            shapely.contains_xy(near, x, y),
            graded.clip(0, max(step, extent / _EDGES_ACROSS_GAPS)),
            extent / _EDGES_ACROSS_FRAME,
        )

    return size
