"""`dolfin-dem grid`."""

import logging
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from .._core import log
from .._core.arrays import Bounds
from .._core.errors import DemError
from . import fit_options, options


@click.command("grid")
@options.output(
    "The DEM. Raster: .tif .asc .nc .png. "
    "TIN: .xml .dxf .stl .obj .ply .glb .pov .vtu .xdmf. NURBS: .igs .json."
)
@options.cells
@fit_options.reading
@click.option(
    "--model",
    type=fit_options.MODEL_NAMES,
    help="The method.  [default: auto, which chooses a plate by cross-validation]",
)
@click.option("--form", type=options.FILE, metavar="FILE.py", help="Your own UFL model instead.")
@fit_options.solving
@fit_options.petsc
@click.option("--robust", is_flag=True, help="Down-weight likely blunders, as well as name them.")
@click.option(
    "--uncertainty", type=options.FILE, metavar="OUT.tif", help="Write each cell's standard error."
)
@click.option("--report", type=options.FILE, metavar="OUT.html", help="Write a page to hand on.")
@options.as_json
def command(
    inputs: tuple[Path, ...],
    output: Path,
    overwrite: bool,
    res: float | None,
    bounds: Bounds | None,
    like: Path | None,
    model: str | None,
    form: Path | None,
    settings: dict[str, str],
    mesh: str,
    petsc: dict[str, str],
    robust: bool,
    uncertainty: Path | None,
    report: Path | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Make a DEM from points, LiDAR or contours.

    INPUTS are any mix of tables (CSV, XYZ, xlsx), LAS/LAZ, Shapefile, GeoPackage, GeoJSON, DXF
    and LandXML, or a raster whose voids are to be filled. FILE:NAME picks one layer.

    With --bounds or --like every cell is filled. Without, the extent follows the data and cells
    far from them are nodata.

    \b
      dolfin-dem grid survey.csv -o dem.tif
      dolfin-dem grid contours.gpkg spots.csv --res 2 -o dem.tif --report dem.html
    """
    from .._fitting.catalogue import resolve
    from .._fitting.frame import grid_within
    from .._fitting.reconstruct import reconstruct
    from .._readers.raster import read_grid
    from .._readers.survey import read_survey
    from .._writers.write import write

    if model and form:
        raise click.UsageError("Give --model or --form, not both.")
    if like and (res is not None or bounds):
        raise click.UsageError("--like sets the cells; leave out --res and --bounds.")
    _check_outputs({"surface": output, "raster": uncertainty, "report": report}, inputs, overwrite)
    with _recorded() as messages:
        with log.stage("starting"):
            method = resolve(form or model or "auto", settings)
        grid = read_grid(like) if like else None
        with log.stage("reading"):
            survey = read_survey(*inputs, **reading)
        if bounds:
            grid, res = grid_within(bounds, res, survey), None
        surface = reconstruct(
            survey, method, grid=grid, resolution=res, mesh=mesh, robust=robust, petsc_options=petsc
        )
    surface.metadata["command"] = shlex.join(["dolfin-dem", *sys.argv[1:], *surface._record.chosen])
    write(surface, output, overwrite=overwrite)
    grid = surface.grid
    log.note(f"Wrote {output}: {grid.columns:,} x {grid.rows:,} cells of {grid.resolution[0]:.6g}.")
    if uncertainty or report:
        _write_assessment(survey, surface, messages, uncertainty, report, overwrite)
    if as_json:
        options.print_json(surface._record.figures() | {"seconds": log.seconds})


def _check_outputs(
    outputs: dict[str, Path | None], inputs: tuple[Path, ...], overwrite: bool
) -> None:
    from .._writers.write import check_output

    taken = [path.resolve() for path in inputs]
    for kind, path in outputs.items():
        if path is not None:
            if path.resolve() in taken:
                raise DemError(f"{path} is also an input or another output. Choose another name.")
            check_output(path, overwrite, kind)
            taken.append(path.resolve())


def _write_assessment(
    survey: Any,
    surface: Any,
    messages: list[str],
    uncertainty: Path | None,
    report: Path | None,
    overwrite: bool,
) -> None:
    from .._analysis.compare import error_figures
    from .._fitting.uncertainty import estimate_errors
    from .._writers.write import write

    try:
        errors, held_out = estimate_errors(surface)
        scores = {"Held-out data, without likely blunders": error_figures(held_out)}
    except DemError as error:
        if uncertainty:
            raise
        errors, scores, messages = None, {}, [*messages, str(error)]
    if uncertainty and errors:
        write(errors, uncertainty, overwrite=overwrite)
        log.note(f"Wrote {uncertainty}.")
    if report:
        from .._writers.report import write_report

        write_report(
            report,
            survey=survey,
            surface=surface,
            raster=surface.raster(),
            residuals=surface._record.residuals(),
            scores=scores,
            uncertainty=errors,
            blunders=surface._record.blunders,
            messages=messages,
            command=surface.metadata["command"],
            overwrite=overwrite,
        )
        log.note(f"Wrote {report}.")


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """The notes and warnings given inside, for the report."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if not getattr(record, "transient", False):
            messages.append(record.getMessage())
        return True

    log.logger.addFilter(keep)
    try:
        yield messages
    finally:
        log.logger.removeFilter(keep)
