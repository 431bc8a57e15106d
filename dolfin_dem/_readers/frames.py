"""Bringing surveys from several files into one CRS and one unit of height."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.crs import (
    METRES,
    crs_name,
    ground_unit,
    in_degrees,
    reprojection,
    same_place,
    vertical_unit,
    with_heights_in,
)
from .._survey.survey import Survey
from .heights import conversion

type Part = tuple[str, Survey]
"""A file's name, and something read from it."""


def in_one_frame(parts: list[Part], crs: Any, z_unit: str | None) -> list[Survey]:
    """The parts in `crs` and `z_unit`, which default to those of the first that states them."""
    stated = [survey.crs for _, survey in parts if survey.crs is not None]
    target = crs or next((c for c in stated if not in_degrees(c)), stated[0] if stated else None)
    _check_datums([*stated, target])
    measured = [survey for _, survey in parts if len(survey._heights[:1])]
    unit = z_unit or vertical_unit(crs) or next(filter(None, map(_stated_unit, measured)), None)
    implied = [ground_unit(survey.crs or target) for survey in measured]
    if unit is None and any(own != ground_unit(target) for own in implied):
        unit = ground_unit(target) if ground_unit(target) in implied else implied[0]
    if target is None and unit not in (None, "m"):
        log.warn(f"Heights are in {unit}. With no CRS, so are x and y; if not, give --crs.")
    surveys = []
    for name, survey in parts:
        if len(survey._heights[:1]) and unit is not None:
            own = _stated_unit(survey) or z_unit or vertical_unit(crs)
            if own is None:
                own = ground_unit(survey.crs) or unit
                log.note(f"{name} states no unit of height; {own} is assumed (see --z-unit).")
            survey = _scaled(survey, conversion(name, own, unit))
        if survey.crs is None and crs is None and target is not None:
            log.warn(f"{name} has no CRS; {crs_name(target)} is assumed (see --crs).")
        surveys.append(_placed(name, survey, target))
    if in_degrees(target):
        surveys = _across_the_date_line(surveys)
    return [replace(survey, crs=with_heights_in(target, unit), z_unit=unit) for survey in surveys]


def _stated_unit(survey: Survey) -> str | None:
    return survey.z_unit or vertical_unit(survey.crs)


def _check_datums(systems: list[Any]) -> None:
    compound = [crs.sub_crs_list[-1] for crs in systems if crs is not None and crs.is_compound]
    datums = sorted({vertical.datum.name for vertical in compound if vertical.datum})
    if len(datums) > 1:
        log.warn(f"Heights are above different datums ({', '.join(datums)}) and are not shifted.")


def _scaled(survey: Survey, factor: float) -> Survey:
    if factor == 1:
        return survey
    stretch, known = np.array([1, 1, factor]), survey._known
    return replace(
        survey,
        points=survey.points * stretch,
        sigma=None if survey.sigma is None else survey.sigma * factor,
        contours=[line * stretch for line in survey.contours],
        slopes=None if survey.slopes is None else survey.slopes * factor,
        breaklines=[line * stretch for line in survey.breaklines],
        lakes=[(shore, level * factor) for shore, level in survey.lakes],
        _known=known and replace(known, values=known.values * factor),
    )


def _placed(name: str, survey: Survey, target: Any) -> Survey:
    own = survey.crs or target
    if own is None:
        _warn_of_degrees(name, survey)
    if in_degrees(own):
        x, y = abs(_positions(survey)).max(axis=0, initial=0)
        if x > 361 or y > 90:
            raise DemError(
                f"{name} should be in degrees ({crs_name(own)}), but x reaches {x:.10g} and y "
                f"{y:.10g}. Give the right --crs, or with --columns put longitude as x."
            )
    if own is None or same_place(own, target):
        return survey
    log.note(f"{name}: reprojected from {crs_name(own)} to {crs_name(target)}.")
    if survey._known is not None:
        log.warn(f"{name}: its cells are not kept as they are, since the CRS changes.")
    moved = replace(survey._moved(reprojection(own, target, name), target), _known=None)
    if moved.slopes is None or not (ground_unit(own) and ground_unit(target)):
        return moved
    run = METRES[ground_unit(target) or "m"] / METRES[ground_unit(own) or "m"]
    return replace(moved, slopes=moved.slopes * run)


def _warn_of_degrees(name: str, survey: Survey) -> None:
    """Ground ten times as high as it is wide is more likely measured in degrees."""
    some = survey._heights[:: len(survey._heights) // 1000 + 1]
    if len(some) and (abs(some[:, :2]) <= (360, 90)).all():
        width, depth, height = np.ptp(some, axis=0)
        if 0 < max(width, depth) < min(5, height / 10):
            log.warn(f"{name} has no CRS and looks like degrees. If it is, give --crs EPSG:4326.")


def _positions(survey: Survey) -> Array:
    areas = shapely.get_coordinates([survey.boundary, *(shore for shore, _ in survey.lakes)])
    lines = (survey.points, *survey.contours, *survey.breaklines, *survey.faults)
    return np.concatenate([areas, *(xyz[:, :2] for xyz in lines)])


def _across_the_date_line(surveys: list[Survey]) -> list[Survey]:
    """Longitudes from -180 to 180 or from 0 to 360, whichever keeps the data together."""
    longitudes = np.concatenate([_positions(survey)[:, 0] for survey in surveys])
    if np.ptp(longitudes) <= 180:
        return surveys

    def wrapped(x: Array, centre: float) -> Array:
        return x - 360 * np.round((x - centre) / 360)

    # A raster's cells cannot move, so everything else gathers round them.
    rasters = [survey._known.grid.x.mean() for survey in surveys if survey._known]
    centre = min(rasters or (0, 180), key=lambda centre: np.ptp(wrapped(longitudes, centre)))
    if np.ptp(wrapped(longitudes, centre)) > np.ptp(longitudes) - 1:
        return surveys
    log.note(f"Longitudes are counted from {centre - 180:g} to {centre + 180:g}, to have no jump.")

    def move(xy: Array) -> Array:
        return np.column_stack([wrapped(xy[:, 0], centre), xy[:, 1]])

    return [survey._moved(move, survey.crs) for survey in surveys]
