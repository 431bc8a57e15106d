"""Meshes that the user chose: `quads:N`, a gmsh recipe, or a mesh file."""

import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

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
from .meaning import supported
from .session import embed_points, gmsh_session, halves, read_triangles


def given_mesh(site: Site, choice: str, order: int) -> Mesh:
    """The chosen mesh, with each datum on it moved to the nearest vertex."""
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
    locator, nodes = _locator(vertices, cells), Neighbours(vertices)

    def carriers(points: Array) -> Array:
        on_mesh = locator.find(points[:, 0], points[:, 1])[0] >= 0
        return np.where(on_mesh, nodes.nearest(points)[1][:, 0], -1)

    points = site.survey.points
    carrier = carriers(points)
    moved = np.hypot(*(vertices[carrier] - points[:, :2])[carrier >= 0].T).max(initial=0)
    edge = np.median(np.hypot(*(vertices[cells[:, 1]] - vertices[cells[:, 0]]).T))
    if moved > 1e-6 * edge:
        log.note(f"Points moved by up to {moved:.3g} to the nearest vertex of the mesh.")
    if outside := np.count_nonzero(carrier < 0):
        log.warn(f"Left out {outside:,} of {len(points):,} points, which lie outside the mesh.")
    samples = sample_lines(site.survey.contours, edge / 2)
    vertex = carriers(samples)
    heights = topology.mean_by(vertex[vertex >= 0], samples[vertex >= 0, 2], len(vertices))
    return supported(Mesh(vertices, cells, carrier, heights, np.full(len(vertices), np.nan)))


def _locator(vertices: Array, cells: Array) -> Locator:
    return Locator(Mesh(vertices, cells, np.empty(0, np.int64), np.empty(0), np.empty(0)))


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
            locator = _locator(vertices[used], cells.reshape(-1, 3))
            # A point on the surface's rim cannot be embedded, and moves to a vertex instead.
            hair = 1e-5 * np.ptp(vertices[used], axis=0).max()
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
