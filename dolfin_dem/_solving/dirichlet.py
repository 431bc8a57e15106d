"""The heights that are fixed at the nodes of a mesh."""

import numpy as np
from dolfinx import fem

from .._core.arrays import Array
from .._surfaces.fields import envelope_of, in_unit, parameter
from .._surfaces.mesh import Mesh
from .._surfaces.topology import SIDES, among, mean_by
from .._survey.crs import height_unit
from .._survey.site import Site
from ..models._contract import Requirements
from .data import smoothing_of
from .distributed import Distributed


def dirichlet_heights(
    site: Site,
    asked: Requirements,
    mesh: Mesh,
    part: Distributed,
    space: fem.FunctionSpace,
    nodes: Array,
    outer: Array,
) -> Array:
    """The height of each of this rank's `nodes`; NaN where it is free.

    Lakes and breaklines with heights are always fixed, and so are the `outer` nodes if the edge has
    a height. Points and contours are fixed at their vertices unless they are smoothed.
    """
    survey, corners, dofs = site.survey, part.corners, space.dofmap.list
    heights = np.full(len(nodes), np.nan)
    if not smoothing_of(site, asked):
        used = mesh.point_vertices >= 0
        at_points = mean_by(mesh.point_vertices[used], survey.points[used, 2], len(mesh.vertices))
        at_vertices = np.where(np.isnan(mesh.line_heights), at_points, mesh.line_heights)
        heights[dofs[:, : corners.shape[1]]] = at_vertices[corners]
    if len(mesh.dirichlet_edges):
        u, v = space.element.interpolation_points.T
        barycentric = np.array([1 - u - v, u, v])
        fixed = among(corners[:, SIDES], mesh.dirichlet_edges)
        on_side = fixed @ np.isclose(barycentric, 0) | fixed.all(axis=1, keepdims=True)
        straight = np.nan_to_num(mesh.line_heights[corners]) @ barycentric
        heights[dofs[on_side]] = straight[on_side]
    if asked.edge_height is not None:
        free = outer[np.isnan(heights[outer])]
        edge_height = in_unit(asked.edge_height, height_unit(survey.crs, survey.z_unit))
        heights[free] = parameter(edge_height, nodes[free, 0], nodes[free, 1], site.grid.crs)
    return envelope_of(site).clip(nodes[:, 0], nodes[:, 1], heights)
