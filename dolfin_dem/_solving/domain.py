"""A model's form on a DOLFINx mesh, with its parameters as coefficients."""

from collections.abc import Iterable
from numbers import Real

import numpy as np
import ufl
from dolfinx import fem
from ufl.corealg.traversal import unique_pre_traversal

from .._core import ranks
from .._core.arrays import Array
from .._core.errors import DemError, blame
from .._surfaces.fields import parameter
from .._survey.site import Site
from ..models._contract import Expr, Field, Model
from .distributed import create_mesh

_INSET = 1e-6
"""Of the way from a corner to the centre of its cell."""


class FormDomain:
    """The `Domain` that a form sees, on a mesh whose origin is the site's centre."""

    def __init__(
        self, model: Model, site: Site, space: fem.FunctionSpace, measures: Iterable[Expr]
    ) -> None:
        self._mesh, self._site, self._space = space.mesh, site, space
        self.dx, self.dS, self.ds = measures
        self.degree = space.ufl_element().degree
        self.has_channel = site.channel is not None
        self.spacing = self.field(site.spacing)
        local = ufl.SpatialCoordinate(self._mesh)
        self.x = local + fem.Constant(self._mesh, site.centre)
        trend = site.trend(tilted=model.order == 4)
        plane = fem.Constant(self._mesh, np.array([trend.height, *trend.gradient]))
        self.trend = plane[0] + plane[1] * local[0] + plane[2] * local[1]
        self._sampled: list[tuple[fem.Function, Field, str | None]] = []
        if site.valleys is not None:
            self.trend += self.field(site.valleys)
        self.cell_fields: dict[str, fem.Function] = {}
        self.z = fem.Function(space)
        with ranks.together():
            self.residual = self._form_of(model)

    def field(self, value: Field, *, positive: str | None = None) -> Expr:
        if isinstance(value, Real):
            return fem.Constant(
                self._mesh, parameter(value, np.zeros(1), np.zeros(1), None, positive)[0]
            )
        function = fem.Function(fem.functionspace(self._mesh, ("DG", 1)))
        self._sampled.append((function, value, positive))
        return function

    def cell_field(self, name: str, initial: float | Iterable[float]) -> Expr:
        if name not in self.cell_fields:
            values = np.array(initial, dtype=float)
            function = fem.Function(fem.functionspace(self._mesh, ("DG", 0, values.shape)))
            function.x.array.reshape(-1, values.size)[:] = values
            self.cell_fields[name] = function
        return self.cell_fields[name]

    def corners(self) -> Array:
        """World coordinates of the vertices of this rank's cells, ghosts included."""
        geometry = self._mesh.geometry
        return geometry.x[geometry.dofmaps[0], :2] + self._site.centre

    def sample_fields(self) -> None:
        """Evaluate the parameters that vary in space, where the mesh now stands."""
        for function, value, positive in self._sampled:
            corners = self.corners()
            # Just inside each cell, so that a jump along an edge is read from the right side.
            x, y = (
                (corners + _INSET * (corners.mean(axis=1, keepdims=True) - corners))
                .reshape(-1, 2)
                .T
            )
            dofs = function.function_space.dofmap.list.ravel()
            function.x.array[dofs] = parameter(value, x, y, self._site.grid.crs, positive)

    def set_cell_field(self, name: str, values: Array) -> None:
        """Set a cell field, from one row for each of this rank's cells."""
        if name not in self.cell_fields:
            raise DemError(f"solve() was given {name!r}, which is not a cell_field of the form.")
        function = self.cell_fields[name]
        dofmap = function.function_space.dofmap
        function.x.array.reshape(-1, dofmap.bs)[dofmap.list[:, 0]] = np.reshape(
            values, (-1, dofmap.bs)
        )

    def jacobian(self) -> Expr:
        """The residual's derivative by z."""
        return ufl.algorithms.expand_derivatives(ufl.derivative(self.residual, self.z))

    def check_bending(self, model: Model) -> None:
        """Refuse second derivatives that Lagrange elements would solve wrongly, or not at all."""
        cells = self.residual.integrals_by_type("cell")
        if not any(
            _bends(node) for each in cells for node in unique_pre_traversal(each.integrand())
        ):
            return
        name = type(model).__name__
        if self.degree < 2:
            raise DemError(
                f"{name}.form has second derivatives, which vanish on elements of degree 1. "
                "Set `order = 4` in the class."
            )
        if model.order == 4 and not self.residual.integrals_by_type("interior_facet"):
            raise DemError(
                f"{name}.form bends the cells, but lets the mesh fold freely between them. "
                "Write the term as `bending(z, v, domain)`, or use --mesh lattice."
            )

    def _form_of(self, model: Model) -> Expr:
        v, name = ufl.TestFunction(self._space), type(model).__name__
        try:
            form = model.form(self.z, v, self)
        except DemError:
            raise
        except Exception as error:
            raise DemError(blame(error, type(model).form.__code__.co_filename)) from error
        if (
            not isinstance(form, ufl.Form)
            or form.arguments() != (v,)
            or self.z not in form.coefficients()
        ):
            raise DemError(
                f"{name}.form must return an integral of z and v, "
                "such as `inner(grad(z), grad(v)) * domain.dx`."
            )
        return form


def _bends(node: Expr) -> bool:
    """Whether it is the Hessian of the test function."""
    for _ in range(2):
        if not isinstance(node, ufl.classes.Grad):
            return False
        (node,) = node.ufl_operands
    return isinstance(node, ufl.Argument)


def integrates_over_the_edge(model: Model, site: Site) -> bool:
    """Whether the form has terms on the outer edge, as seen on one triangle. Collective."""
    with ranks.together():
        mesh = create_mesh(ranks.communicator(), np.eye(3, 2), np.array([[0, 1, 2]]))
        space = fem.functionspace(mesh, ("Lagrange", model.requirements().degree))
        measures = (ufl.Measure(kind, mesh) for kind in ("dx", "dS", "ds"))
        residual = FormDomain(model, site, space, measures).residual
    return bool(residual.integrals_by_type("exterior_facet"))
