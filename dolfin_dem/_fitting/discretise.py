"""Choosing a discretisation, and running one method on one site."""

import math
from dataclasses import dataclass, field
from typing import Any

from .._core import log, ranks
from .._core.errors import DemError, blame
from .._surfaces.surface import Surface
from .._survey.site import Site
from ..models._contract import Meshless, Method, Model

_EDGE = "conditions on the outer edge"
_FEW_POINTS = 1_000
"""Up to here a mesh costs about a second, and passes exactly through the data."""
_MANY_POINTS = 200_000
_UNKNOWNS_PER_VERTEX = 60
"""How many unknowns on the lattice cost as much as one point embedded in a plate's mesh."""
_CHEAP_UNKNOWNS = 170_000


@dataclass(frozen=True)
class Plan:
    """How a model is to be solved."""

    mesh: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    step: float | None = None
    """For trial fits: the lattice's span, and a sign that a mesh should not be refined."""


def needs_mesh(site: Site, model: Model) -> str | None:
    """What the lattice cannot hold, if there is any such thing."""
    needs = {
        "faults": site.survey.faults,
        "breaklines": site.survey.breaklines,
        "lakes": site.survey.lakes,
        "slope lines": model._needs_triangles,
        _EDGE: any(getattr(model, name, None) is not None for name in ("edge_height", "edge_flux")),
    }
    return next((what for what, present in needs.items() if present), None)


def choose_mesh(site: Site, model: Model, asked: str) -> tuple[str, str]:
    """The discretisation to use, and why if it was left open."""
    survey, count, need = site.survey, len(site.survey.points), needs_mesh(site, model)
    if asked != "auto":
        if need and asked != "embedded" and (asked == "lattice" or need != _EDGE):
            raise DemError(f"--mesh {asked} cannot hold {need}. Use --mesh embedded.")
        return asked, ""
    if need:
        return "embedded", f"for the {need}"
    if model.order == 2 and count <= _MANY_POINTS:
        return "embedded", "since a membrane depends on its mesh"
    if survey.contours:
        return "lattice", "for a plate through contours"
    if count <= _FEW_POINTS:
        return "embedded", "for few points"
    unknowns = site.extent.prod() / lattice_step(site, model) ** 2
    if unknowns > max(_UNKNOWNS_PER_VERTEX * count, 4 * _CHEAP_UNKNOWNS):
        return "embedded", "for clustered points"
    return "lattice", "for many points"


def lattice_step(site: Site, model: Model) -> float:
    """The span: several to a spacing while that is cheap, and never far below a cell if not."""
    # The finest and coarsest spans in data spacings, and the span in cells that is always enough.
    finest, coarsest, cells = (0.2, 0.4, 0.75) if site.is_contour_map else (1 / 3, 1.1, 1.0)
    side = math.sqrt(site.extent.prod())
    cheap = side / math.sqrt(_CHEAP_UNKNOWNS * (1.75 if site.is_contour_map else 1))
    enough = max(coarsest * site.spacing, cells * min(site.grid.resolution))
    return max(min(finest * site.spacing / model._fineness, side / 60), min(cheap, enough))


def fit(site: Site, method: Method, plan: Plan) -> Surface:
    """The surface, with its discretisation named in `metadata["mesh"]`. Collective."""
    if isinstance(method, Meshless):
        if plan.mesh != "auto":
            raise DemError(f"--mesh {plan.mesh} does not apply to a meshless model. Leave it out.")
        return method._fit(site.survey, site.grid)
    assert isinstance(method, Model)
    method._require(method.order in (2, 4), "order", "2 or 4")
    mesh, reason = choose_mesh(site, method, plan.mesh)
    with log.stage("setting up"):
        problem = _problem(site, method, mesh, plan)
    log.note(f"Mesh: {mesh}{reason and ', '}{reason} ({problem.description}).")
    file = type(method).iterate.__code__.co_filename
    try:
        surface = method.iterate(problem)
    except (DemError, MemoryError):
        raise
    except Exception as error:
        if type(method).iterate.__module__.startswith("dolfin_dem."):
            raise
        raise DemError(blame(error, file)) from error
    problem.finish()
    surface.metadata |= {"mesh": mesh, "iterations": str(problem.iterations)}
    return surface


def _problem(site: Site, model: Model, mesh: str, plan: Plan) -> Any:
    step = plan.step or lattice_step(site, model)
    # A free edge hard against the data makes the plate too limp there. A fault or a crease must
    # reach the edge to do its work, and edge conditions belong on the raster's own.
    has_own_edge = needs_mesh(site, model) not in (None, "lakes")
    if model.order == 4 and mesh in ("lattice", "embedded") and not has_own_edge:
        site = site.padded(min(site.spacing, site.extent.max() / 10))
    if mesh == "lattice":
        from .._solving.lattice import OnLattice

        return OnLattice(model, site, plan.options, step)
    from .._meshing.embedded import embedded_mesh
    from .._meshing.given import given_mesh
    from .._solving.elements import OnElements

    with log.stage("meshing"):
        if mesh == "embedded":
            cells = ranks.from_root(
                lambda: embedded_mesh(site, model.order, model._fineness, plan.step is not None)
            )
        else:
            cells = ranks.from_root(lambda: given_mesh(site, mesh, model.order))
    return OnElements(model, site, plan.options, cells)
