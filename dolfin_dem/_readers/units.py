"""The units of length that a file names beside its coordinates."""

from dataclasses import replace

from .._core import log
from .._survey.convert import height_factor, length_factor, moved, with_heights_from
from .._survey.crs import METRES, crs_name, vertical_unit
from .._survey.survey import Survey
from .request import Request


def in_usual_units(
    survey: Survey, name: str, request: Request, xy_unit: str | None, z_unit: str | None
) -> Survey:
    """The survey with x and y in the unit of its CRS, and heights in a unit of `METRES`.

    With no CRS, one unit has to serve all three axes.
    """
    crs, wanted = survey.crs or request.crs, z_unit if z_unit in METRES else "m"
    heights_follow = z_unit is None and not (request.z_unit or vertical_unit(crs))
    if crs is not None:
        factor = length_factor(xy_unit, crs)
        if factor != 1:
            log.warn(f"{name}: x and y converted from {xy_unit} to the unit of {crs_name(crs)}.")
        heights_follow &= factor != 1
    elif xy_unit in METRES:
        factor, wanted = 1.0, xy_unit
    elif xy_unit != "km" and z_unit in (None, xy_unit):
        return survey  # A small object, measured in millimetres throughout.
    else:
        factor = height_factor(xy_unit, wanted)
        if factor != 1:
            log.note(f"{name}: x and y converted from {xy_unit} to {wanted}.")
    if factor != 1:
        survey = moved(survey, lambda xy: xy * factor, survey.crs)
    if heights_follow and xy_unit != "km":
        z_unit, wanted = xy_unit, xy_unit if xy_unit in METRES else "m"
    if z_unit is None:
        return survey
    return replace(with_heights_from(survey, z_unit, wanted, name), z_unit=wanted)
