"""A model on Lagrange elements, with the data at vertices."""

from typing import Any

import numpy as np
from dolfinx import fem, la
from petsc4py import PETSc

from .._core import ranks
from .._core.arrays import Array, Spatial
from .._core.stack import hidden
from .._surfaces.elements import ElementSurface
from .._surfaces.locate import Locator
from .._surfaces.mesh import Mesh
from .._surfaces.topology import SIDES, among, mean_by
from .._survey.site import Site
from ..models._contract import Model
from . import linear
from .compile import compiled
from .distributed import Distributed
from .domain import FormDomain, sample
from .problem import Discretised

# Given Numba, this module loads PETSc's symbols globally. PETSc's HDF5 then displaces those of
# netCDF4, h5py and GDAL, which can no longer read or write.
with hidden("numba", "llvmlite"):
    from dolfinx.fem import petsc

_TOO_FEW_TO_COARSEN = 100


class OnElements(Discretised):
    """Exact data are held; smoothed data pull on their vertices like springs. Collective."""

    _mesh: Mesh

    def __init__(self, model: Model, site: Site, options: linear.Options, mesh: Mesh) -> None:
        super().__init__(model, site, options, np.sqrt(site.extent.prod() / len(mesh.cells)) / 2)
        self._mesh, self._locator = mesh, Locator(mesh)
        self._part = Distributed(mesh, site.centre)
        degree = getattr(model, "degree", model.order // 2)
        model._require(degree >= model.order // 2, "degree", f"at least {model.order // 2}")
        self._space = fem.functionspace(self._part.dolfinx, ("Lagrange", degree))
        self._owned = self._space.dofmap.index_map.size_local
        self._domain = FormDomain(model, site, self._space, self._part.measures)
        jacobian = self._domain.jacobian()
        self._linear = self._domain.z not in jacobian.coefficients()
        self._forms = compiled(self._domain.residual), compiled(jacobian)
        self._matrix = petsc.create_matrix(self._forms[1])
        self._matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)

        x, y = (self._space.tabulate_dof_coordinates()[:, :2] + site.centre).T
        self._removed = self._trend(x, y)
        on_edge = self._edge_dofs()
        with ranks.together():
            self._domain.sample_fields()
            target, springs = self._data()
            if len(on_edge):
                free = on_edge[springs[on_edge] < np.inf]
                edge_height = getattr(model, "edge_height", np.nan)
                target[free], springs[free] = (
                    sample(edge_height, x[free], y[free], crs=site.grid.crs),
                    np.inf,
                )
        self._target = np.nan_to_num(target - self._removed)[: self._owned]
        self._held = np.flatnonzero(np.isinf(springs[: self._owned])).astype(PETSc.IntType)
        self._springs = np.nan_to_num(springs[: self._owned], posinf=0)
        self._unknowns = np.zeros(self._owned)
        unknowns = self._space.dofmap.index_map.size_global
        self.description = f"{len(mesh.cells):,} cells of degree {degree}, {unknowns:,} unknowns"

    def finish(self) -> None:
        """Move the DOLFINx mesh to world coordinates, for those who use the surface's function."""
        self._part.dolfinx.geometry.x[:, :2] += self._site.centre

    def _edge_dofs(self) -> Array:
        if getattr(self._model, "edge_height", None) is None:
            return np.empty(0, np.int64)
        return fem.locate_dofs_topological(self._space, 1, self._part.outer)

    def _data(self) -> tuple[Array, Array]:
        """Each unknown's measured height, and the stiffness of its spring: infinite to hold it."""
        mesh, corners, dofs = self._mesh, self._part.corners, self._space.dofmap.list
        count, used = len(mesh.vertices), mesh.point_vertices >= 0
        vertex, z = mesh.point_vertices[used], self.survey.points[used, 2]
        of_points, of_lines = self._compliance()
        if of_lines:
            weight = 1 / np.broadcast_to(of_points, used.shape)[used]
            stiffness = np.bincount(vertex, weight, count).astype(float)
            heights = np.bincount(vertex, weight * z, count) / np.where(
                stiffness, stiffness, np.nan
            )
        else:
            heights = mean_by(vertex, z, count)
            stiffness = np.where(np.isnan(heights), 0, np.inf)
        on_line = ~np.isnan(mesh.line_heights)
        heights[on_line] = mesh.line_heights[on_line]
        stiffness[on_line] = 1 / of_lines if of_lines else np.inf

        target, springs = np.full(len(self._removed), np.nan), np.zeros(len(self._removed))
        at_corners = dofs[:, : corners.shape[1]]
        target[at_corners], springs[at_corners] = heights[corners], stiffness[corners]
        if len(mesh.held_edges):
            u, v = self._space.element.interpolation_points.T
            barycentric = np.array([1 - u - v, u, v])
            held = among(corners[:, SIDES], mesh.held_edges)
            on_held_side = held @ np.isclose(barycentric, 0) | held.all(axis=1, keepdims=True)
            straight = np.nan_to_num(heights[corners]) @ barycentric
            target[dofs[on_held_side]], springs[dofs[on_held_side]] = straight[on_held_side], np.inf
        return target, springs

    def _set_fields(self, fields: dict[str, Spatial | Array]) -> None:
        with ranks.together():
            for name, field in fields.items():
                if callable(field):
                    values = field(*self._domain.corners().mean(axis=1).T)
                else:
                    values = field[self._part.cells]
                self._domain.set_cell_field(name, values)

    def _place(self, unknowns: Array) -> Any:
        z = self._domain.z
        z.x.array[: self._owned] = unknowns
        z.x.scatter_forward()
        return z

    def _residual(self, unknowns: Array) -> Array:
        self._place(unknowns)
        forces = fem.assemble_vector(self._forms[0])
        forces.scatter_reverse(la.InsertMode.add)
        return forces.array[: self._owned] + self._springs * (unknowns - self._target)

    def _linearised(self, unknowns: Array) -> Array:
        matrix = self._matrix
        step, load = matrix.createVecs()
        residual = self._residual(unknowns)
        matrix.zeroEntries()
        petsc.assemble_matrix(matrix, self._forms[1])
        matrix.assemble()
        step.array[:] = self._springs
        matrix.setDiagonal(step, PETSc.InsertMode.ADD_VALUES)
        # Solving for the whole solution, not the step, keeps the tolerance's meaning fixed.
        step.array[:] = unknowns
        matrix.mult(step, load)
        load.array[:] -= residual
        step.array[self._held] = self._target[self._held]
        scale = matrix.getDiagonal().norm(PETSc.NormType.N1) / matrix.size[0]
        matrix.zeroRowsColumns(self._held + matrix.getOwnershipRange()[0], scale, step, load)
        if self._solver is None:
            self._solver = linear.LinearSolver(self._defaults(), self._options)
        self._solver.solve(matrix, load, step)
        step.array[self._held] = self._target[self._held]
        return step.array.copy()

    def _defaults(self) -> linear.Options:
        if not linear.is_symmetric(self._matrix):
            return linear.LU
        # Conductivities that change by orders of magnitude from cell to cell defeat multigrid.
        is_plain_membrane = self._model.order == 2 and not self._domain.cell_fields
        free = sum(ranks.gathered(self._owned - len(self._held)))
        return linear.GAMG if is_plain_membrane and free > _TOO_FEW_TO_COARSEN else linear.CHOLESKY

    def _surface(self) -> ElementSurface:
        function = fem.Function(self._space, name="height")
        function.x.array[:] = self._place(self._unknowns).x.array + self._removed
        owned, dofs = slice(self._part.owned), self._space.dofmap.list
        values = np.empty((len(self._mesh.cells), dofs.shape[1]))
        for cells, part in ranks.gathered((self._part.cells[owned], function.x.array[dofs[owned]])):
            values[cells] = part
        nodes = self._space.element.interpolation_points
        surface = ElementSurface(self._site.grid, self._locator, nodes, values)
        surface.function = function
        return surface
