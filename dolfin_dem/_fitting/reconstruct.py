"""The one way from a survey to a surface."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._core import log, ranks
from .._core.errors import DemError
from .._surfaces.surface import Surface
from .._survey.grid import Grid
from .._survey.site import Site
from .._survey.survey import Survey
from ..models._auto import Auto
from ..models._contract import Method
from .blunders import down_weighted, find_blunders
from .catalogue import flags_of, name_of, parameters_of, resolve
from .discretise import Plan, fit
from .frame import Frame
from .record import Record


def reconstruct(
    survey: Survey,
    model: Method | str | Path = "auto",
    *,
    grid: Grid | None = None,
    resolution: float | None = None,
    mesh: str | Path = "auto",
    robust: bool = False,
    petsc_options: Mapping[str, Any] | None = None,
) -> Surface:
    """The terrain that a survey measured. Collective: every rank passes the same arguments.

    Args:
        survey: The data.
        model: A model, a model's name, or the Python file that defines one.
        grid: The cells to cover, all of them unless the survey has a boundary. Without it the
            extent follows the data, and cells far from them are nodata.
        resolution: The cell size, where no grid is given.
        mesh: "auto", "embedded", "lattice", "quads:N", or a .geo or mesh file.
        robust: Down-weight likely blunders, which are otherwise only named.
        petsc_options: Options for PETSc's linear solver, such as `{"ksp_rtol": 1e-8}`.

    Raises:
        DemError: On every rank, if the input is unusable or the solve does not converge.
    """
    if grid is not None and resolution is not None:
        raise DemError("Give a grid or a resolution, not both: a grid has its own.")
    method, plan = resolve(model), Plan(str(mesh), dict(petsc_options or {}))
    known = survey.raster
    if known is None or resolution is not None or grid not in (None, known.grid):
        return _reconstruct(survey, method, plan, grid, resolution, robust)
    from .voids import around_voids, filled

    if not np.isnan(known.values).any():
        raise DemError(
            "The raster has no voids to fill. To change its cells, use `dolfin-dem resample`."
        )
    rim, part = around_voids(survey)
    patch = _reconstruct(rim, method, plan, part, None, robust)
    surface = filled(known, patch, everywhere=grid is not None or survey.boundary is not None)
    surface.metadata, surface._record = patch.metadata, patch._record
    return surface


def concrete(site: Site, method: Method, plan: Plan) -> Method:
    """The method itself, or what `auto` makes of the site. Collective."""
    if not isinstance(method, Auto):
        return method
    from .choose import choose

    with log.stage("choosing"):
        return choose(site, method, plan)


def _reconstruct(
    survey: Survey,
    asked: Method,
    plan: Plan,
    grid: Grid | None,
    resolution: float | None,
    robust: bool,
) -> Surface:
    with log.stage("preparing"):
        frame = Frame.of(survey, grid, resolution)
    if frame.projection is not None and Path(plan.mesh).is_file():
        raise DemError(f"--mesh {plan.mesh} needs data in a projected CRS. Give one with --crs.")
    measured, spacing = frame.site.survey, frame.site.spacing
    if robust:
        with log.stage("checking"):
            blunders = ranks.from_root(
                lambda: find_blunders(measured.points, spacing, thorough=True)
            )
        frame = replace(frame, site=replace(frame.site, survey=down_weighted(measured, blunders)))
    method = concrete(frame.site, asked, plan)
    chosen = [] if method is asked else flags_of(method)
    if chosen:
        log.note(f"Chose {' '.join(chosen)}")
    solved = fit(frame.site, method, plan)
    with log.stage("checking"):
        record = Record(frame, method, plan, solved, chosen)
        if not robust:
            # Only on the lattice does a blunder show in the misfit.
            on_lattice = solved.metadata.get("mesh") == "lattice"
            misfit = record.misfit[: len(measured.points)] if on_lattice else None
            blunders = ranks.from_root(lambda: find_blunders(measured.points, spacing, misfit))
        record.name_blunders(measured, blunders, robust)
    surface = frame.finished(solved)
    surface._record = record
    surface.metadata = solved.metadata | {
        "model": name_of(method),
        "parameters": json.dumps(parameters_of(method)),
        "version": __version__,
    }
    return surface
