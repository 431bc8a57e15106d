"""Meshes that the user chose: `quads:N`, a gmsh recipe, or a mesh file."""

import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import shapely

from .._core import limits, log
from .._core.arrays import Array
from .._core.errors import DemError
from .._surfaces import topology
from .._surfaces.locate import Locator
from .._surfaces.mesh import Mesh
from .._survey.lines import sample_lines
from .._survey.neighbours import Neighbours
from .._survey.site import Site
from .embedded import BYTES_PER_VERTEX
from .session import embed_points, gmsh_session, halves, read_triangles
from .tagging import supported

_ON_A_VERTEX = 1e-6
"""Of an edge: a point so near a vertex is a Dirichlet condition there."""
_ON_THE_RIM = 1e-5
"""Of a surface's extent."""
_FINE = 1 / 8
"""Of the data's spacing."""


def given_mesh(site: Site, choice: str, order: int, region: shapely.Geometry | None = None) -> Mesh:
    """The chosen mesh, or those of its cells that reach into `region`."""
    if choice.startswith("quads:"):
        vertices, cells = _quads(site, choice, order)
    else:
        path = Path(choice)
        if not path.is_file():
            raise DemError(
                f"--mesh {choice}: no such file. "
                "Use auto, embedded, lattice, quads:N or a mesh file."
            )
        is_recipe = path.suffix.lower() == ".geo"
        vertices, cells = _from_recipe(path, site.survey.points) if is_recipe else _from_file(path)
        if not len(cells):
            raise DemError(f"{path} holds no triangles or quadrangles. Mesh a surface in it.")
        used, cells = np.unique(cells, return_inverse=True)
        vertices = vertices[used]
        cells = topology.anticlockwise(vertices, cells.reshape(-1, 3))
    if region is not None:
        cells = cells[
            shapely.intersects(region, shapely.convex_hull(shapely.multipoints(vertices[cells])))
        ]
        if not len(cells):
            raise DemError(f"--mesh {choice} lies outside the boundary. Check the CRS of both.")
    return _with_data(vertices, cells, site, spikes=order == 2 and choice.startswith("quads:"))


def _with_data(vertices: Array, cells: Array, site: Site, spikes: bool) -> Mesh:
    """The mesh, with the points that lie on its vertices marked. Others stay where they are.

    A membrane on fine quads is the exception, as in the Poisson paper: its points move to the
    nearest vertex. Each makes a spike one cell wide, which a point between vertices would double.
    """
    points = site.survey.points
    edge = np.median(np.hypot(*(vertices[cells[:, 1]] - vertices[cells[:, 0]]).T))
    data = np.concatenate([points, sample_lines(site.survey.contours, edge)])
    cell = Locator(Mesh.bare(vertices, cells)).find(data[:, 0], data[:, 1])[0]
    on_mesh = cell[: len(points)] >= 0
    if outside := np.count_nonzero(~on_mesh):
        log.warn(f"Left out {outside:,} of {len(points):,} points, which lie outside the mesh.")
    distance, nearest = (found[:, 0] for found in Neighbours(vertices).nearest(points))
    reach = np.inf if spikes and edge <= _FINE * site.spacing else _ON_A_VERTEX * edge
    carriers = np.where(on_mesh & (distance <= reach), nearest, -1)
    if (moved := distance[carriers >= 0].max(initial=0)) > _ON_A_VERTEX * edge:
        log.note(f"Points moved by up to {moved:.3g} to the nearest vertex of the mesh.")
    unknown = np.full(len(vertices), np.nan)
    return supported(Mesh(vertices, cells, carriers, unknown, unknown), cells[cell[cell >= 0], 0])


def _quads(site: Site, choice: str, order: int) -> tuple[Array, Array]:
    """N x N rectangles over the site."""
    count = choice.removeprefix("quads:")
    if not count.isdecimal() or not 1 <= (n := int(count)) < limits.MAX_VERTICES**0.5:
        most = int(limits.MAX_VERTICES**0.5)
        raise DemError(
            f"--mesh {choice}: N must be a whole number from 1 to {most:,}, as in quads:200."
        )
    limits.require_memory(n * n * BYTES_PER_VERTEX[order], f"--mesh {choice}", "Use a smaller N.")
    left, bottom, right, top = site.bounds
    return topology.rectangles(np.linspace(left, right, n + 1), np.linspace(bottom, top, n + 1))


def _from_recipe(path: Path, points: Array) -> tuple[Array, Array]:
    """Mesh a .geo file once to learn its surfaces, and again with the points in them."""
    with gmsh_session(str(path)) as gmsh:
        gmsh.merge(str(path))
        gmsh.model.mesh.generate(2)
        chosen = {}
        for _, surface in gmsh.model.getEntities(2):
            vertices, cells = read_triangles(gmsh, surface)
            used, cells = np.unique(cells, return_inverse=True)
            locator = Locator(Mesh.bare(vertices[used], cells.reshape(-1, 3)))
            # A point on the surface's rim cannot be embedded, and stays between the vertices.
            hair = _ON_THE_RIM * np.ptp(vertices[used], axis=0).max()
            probes = points[:, None, :2] + hair * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
            found = locator.find(*probes.reshape(-1, 2).T)[0].reshape(-1, 4)
            chosen[surface] = points[(found >= 0).all(axis=1), :2]
        gmsh.model.mesh.clear()
        for surface, inside in chosen.items():
            embed_points(gmsh, inside, surface)
        gmsh.model.mesh.generate(2)
        return read_triangles(gmsh)


def _from_file(path: Path) -> tuple[Array, Array]:
    import meshio

    try:
        # meshio prints its complaints and exits.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            mesh = meshio.read(path, "gmsh" if path.suffix.lower() == ".msh" else None)
    except (Exception, SystemExit) as error:
        raise DemError(
            f"{path} is not a mesh that meshio can read. Give a .geo, .msh, .vtu or .xdmf file."
        ) from error
    blocks = [b.data[:, :3] for b in mesh.cells if b.type.startswith("triangle")]
    blocks += [halves(b.data) for b in mesh.cells if b.type.startswith("quad")]
    return mesh.points[:, :2].astype(float), np.concatenate([np.empty((0, 3), np.int64), *blocks])
