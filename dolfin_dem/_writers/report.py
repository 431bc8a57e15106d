"""One self-contained page that says how a terrain model was made and how far to trust it."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._analysis.compare import error_figures
from .._core import log, ranks
from .._core.arrays import Array
from .._core.errors import DemError
from .._surfaces.surface import Surface
from .._survey.crs import crs_name, in_degrees
from .._survey.grid import Raster
from .._survey.survey import Survey
from . import maps, markup, plots
from .atomic import staged
from .write import check_output

_SCORES = {"rmse": "RMSE", "mae": "MAE", "bias": "Bias", "nmad": "NMAD", "p95": "95th percentile"}
_MOST_BLUNDERS = 100
_MAP_INCHES = 8


def write_report(surface: Surface, path: Path, overwrite: bool) -> None:
    """Write the page of a surface from `reconstruct`. Collective."""
    check_output(path, overwrite, "report")
    if (diagnostics := surface.diagnostics) is None:
        raise DemError(f"Cannot write {path}: only a surface from `reconstruct` has a report.")
    raster, survey, blunders = surface.raster(), diagnostics.survey, diagnostics.blunders
    try:
        assessment, messages = diagnostics.assessment, diagnostics.messages
    except DemError as error:
        assessment, messages = None, [*diagnostics.messages, str(error)]

    def save() -> None:
        command = surface.metadata.get("command") or "This surface was made from Python."
        sections = {
            "Summary": [markup.facts(_summary(survey, surface, raster))],
            "Terrain": _terrain(raster),
            "Data coverage": _coverage(survey, raster, blunders),
            "Validation": _validation(assessment.held_out if assessment else None, raster.z_unit),
            "Residuals": _residuals(diagnostics.residuals, raster),
            "Uncertainty": _uncertainty(assessment.standard_error if assessment else None),
            "Suspected blunders": _blunders(blunders, raster),
            "Messages": [markup.bullets(messages or ["None."])],
            "To repeat this run": [markup.element("pre", command)],
        }
        with staged(path, overwrite) as temporary:
            temporary.write_text(markup.page(sections), encoding="utf-8")

    with log.stage("reporting"):
        ranks.only_root(save)


def _summary(survey: Survey, surface: Surface, raster: Raster) -> dict[str, str]:
    grid, heights = raster.grid, raster.values[np.isfinite(raster.values)]
    kinds = ("points", "contours", "breaklines", "faults", "lakes")
    counts = {kind: len(getattr(survey, kind)) for kind in kinds}
    span = f"{heights.min():.2f} to {heights.max():.2f}{_unit(raster)}" if heights.size else "none"
    return {
        "Data": ", ".join(
            f"{n:,} {kind[:-1] if n == 1 else kind}" for kind, n in counts.items() if n
        ),
        "Cells": "{:,} x {:,} of {:.6g} x {:.6g}; ".format(
            grid.columns, grid.rows, *grid.resolution
        )
        + f"{heights.size / raster.values.size:.1%} have a height",
        "Bounds": "left {:.12g}, bottom {:.12g}, right {:.12g}, top {:.12g}".format(*grid.bounds),
        "CRS": "not stated" if grid.crs is None else _full_name(grid.crs),
        "Heights": span,
        **{
            key.capitalize(): text
            for key, text in surface.metadata.items()
            if text and key != "command"
        },
    }


def _unit(raster: Raster) -> str:
    return f" {raster.z_unit}" if raster.z_unit else ""


def _full_name(crs: Any) -> str:
    return f"{crs.name} ({crs_name(crs)})" if "id" in crs.to_json_dict() else crs.name


def _terrain(raster: Raster) -> Iterator[str]:
    axes = maps.map_axes(raster.grid, _MAP_INCHES)
    maps.draw_relief(axes, raster)
    interval = maps.draw_contours(axes, raster)
    contours = f", with contours every {interval:g}{_unit(raster)}" if interval else ""
    yield markup.figure(axes, "Shaded relief", f"The model, lit from the north-west{contours}.")


def _coverage(
    survey: Survey, raster: Raster, blunders: Sequence[Mapping[str, Any]]
) -> Iterator[str]:
    axes = maps.map_axes(raster.grid, _MAP_INCHES)
    if blunders:
        x, y = ([blunder[axis] for blunder in blunders[:_MOST_BLUNDERS]] for axis in "xy")
        axes.scatter(x, y, 70, "none", edgecolors="#d7191c", zorder=3, label="suspected blunders")
    plots.draw_coverage(axes, survey, raster)
    yield markup.figure(
        axes,
        "Map of the data",
        "Where the data lie. Grey ground between them is interpolated; white has no height.",
    )


def _validation(held_out: Array | None, unit: str | None) -> Iterator[str]:
    if held_out is None:
        yield markup.element("p", "The model was not validated on held-out data.")
        return
    score, label = error_figures(held_out), "Held-out data, without likely blunders"
    yield markup.table(
        [maps.with_unit("Errors", unit), "Count", *_SCORES.values()],
        [[label, f"{score['count']:,}", *(score[key] for key in _SCORES)]],
    )
    yield markup.element(
        "p",
        "RMSE is the root mean square error, MAE the mean absolute error and bias the mean error. "
        "NMAD is a spread that blunders barely move. "
        "One error in twenty exceeds the 95th percentile.",
    )


def _residuals(residuals: Array, raster: Raster) -> Iterator[str]:
    if not len(residuals):
        yield markup.element("p", "No data lie on the surface.")
        return
    misfit, unit = residuals[:, 2], _unit(raster)
    rms, worst = np.sqrt(np.mean(misfit**2)), np.abs(misfit).max()
    caution = (
        "Residuals show how closely the surface follows its data, not its accuracy between them."
    )
    if worst < 1e-6:
        yield markup.element(
            "p",
            f"The surface passes through all {len(misfit):,} heights, to within 0.000001{unit}. "
            + caution,
        )
        return
    yield markup.element(
        "p",
        f"At {len(misfit):,} heights, data minus surface has a root mean square of {rms:.3g}{unit} "
        f"and reaches {worst:.3g}{unit}. {caution}",
    )
    label = maps.with_unit("data minus surface", raster.z_unit)
    axes = maps.map_axes(raster.grid, _MAP_INCHES)
    plots.draw_residuals(axes, residuals, raster.grid, label)
    binned = " Each bin shows its mean." if len(misfit) > plots.MOST_DOTS else ""
    yield markup.figure(
        axes, "Map of residuals", f"Red data lie above the surface, blue below.{binned}"
    )
    yield markup.figure(
        plots.histogram(misfit, label),
        "Histogram of residuals",
        "The outermost bars include all residuals beyond them.",
    )


def _uncertainty(errors: Raster | None) -> Iterator[str]:
    if errors is None or not np.isfinite(errors.values).any():
        yield markup.element("p", "No uncertainty was estimated for this run.")
        return
    axes = maps.map_axes(errors.grid, _MAP_INCHES)
    maps.draw_values(axes, errors, "standard error", "magma_r")
    yield markup.figure(
        axes,
        "Map of standard errors",
        f"Each cell's estimated standard error; the median is {np.nanmedian(errors.values):.3g}. "
        "The ground should lie within two of them about 95% of the time.",
    )


def _blunders(blunders: Sequence[Mapping[str, Any]], raster: Raster) -> Iterator[str]:
    if not blunders:
        yield markup.element("p", "None were found.")
        return
    shown = (
        f" The first {_MOST_BLUNDERS} of {len(blunders):,} are listed."
        if len(blunders) > _MOST_BLUNDERS
        else ""
    )
    yield markup.element(
        "p",
        f"These heights disagree with their neighbours: check the field records.{shown}",
    )
    decimals = 7 if in_degrees(raster.grid.crs) else 3
    yield markup.table(
        ["Place", "x", "y", "Height", "Expected", "Difference"],
        (
            [
                b["place"],
                *(f"{b[axis]:.{decimals}f}" for axis in "xy"),
                f"{b['z']:.3f}",
                f"{b['expected']:.3f}",
                f"{b['z'] - b['expected']:+.3f}",
            ]
            for b in blunders[:_MOST_BLUNDERS]
        ),
    )
