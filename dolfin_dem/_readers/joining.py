"""Several surveys in one frame as one."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .._survey.grid import Raster
from .._survey.survey import Origins, Survey, origins_of_lines
from .mosaic import mosaic


def joined(surveys: list[Survey]) -> Survey:
    """Everything, in the order given. Points that repeat are left as they are."""
    first, spots = surveys[0], [survey for survey in surveys if len(survey.points)]

    def every(name: str) -> list[Any]:
        return [item for survey in surveys for item in getattr(survey, name)]

    slopes = None
    if any(survey.slopes is not None for survey in surveys):
        slopes = _stacked([_or(s.slopes, np.full(len(s.contours), np.nan)) for s in surveys])
    areas = [survey.boundary for survey in surveys if survey.boundary is not None]
    return Survey(
        _stacked([survey.points for survey in spots or surveys]),
        sigma=_sigma(spots),
        colours=_colours(spots),
        contours=every("contours"),
        slopes=slopes,
        breaklines=every("breaklines"),
        faults=every("faults"),
        streams=every("streams"),
        channel=every("channel"),
        rivers=every("rivers"),
        sinks=every("sinks"),
        faces=_stacked([survey.faces for survey in surveys]),
        boundary=shapely.union_all(areas) if areas else None,
        lakes=every("lakes"),
        crs=first.crs,
        z_unit=first.z_unit,
        origins=_origins([survey.origins for survey in spots if survey.origins]),
        line_origins={
            kind: origins
            for kind in ("contours", "breaklines", "lakes", "streams", "channel", "rivers")
            if (origins := _origins([origins_of_lines(survey, kind) for survey in surveys]))
        },
        raster=_raster(surveys),
    )


def _stacked(arrays: list[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _or(values: Array | None, otherwise: Array) -> Array:
    return otherwise if values is None else values


def _sigma(surveys: list[Survey]) -> Array | None:
    stated = [survey.sigma for survey in surveys if survey.sigma is not None]
    if len(stated) in (0, len(surveys)):
        return _stacked(stated) if stated else None
    usual = np.median(np.concatenate(stated))
    log.warn(f"Points from files with no standard errors get the others' median, {usual:g}.")
    return _stacked([_or(s.sigma, np.full(len(s.points), usual)) for s in surveys])


def _colours(surveys: list[Survey]) -> Array | None:
    stated = [survey.colours for survey in surveys if survey.colours is not None]
    if 0 < len(stated) < len(surveys):
        log.note("Colours are left out, as only some of the files have them.")
        return None
    return _stacked(stated) if stated else None


def _origins(each: list[Origins]) -> Origins | None:
    each = [origins for origins in each if len(origins.row)]
    if len(each) < 2:
        return each[0] if each else None
    places = tuple(place for origins in each for place in origins.places)
    counts = [len(origins.places) for origins in each]
    starts = (np.cumsum(counts) - counts).astype(np.min_scalar_type(len(places)))
    return Origins(
        places,
        np.concatenate([o.source + start for o, start in zip(each, starts, strict=True)]),
        np.concatenate([origins.row for origins in each]),
    )


def _raster(surveys: list[Survey]) -> Raster | None:
    crs, z_unit = surveys[0].crs, surveys[0].z_unit
    rasters = [survey.raster for survey in surveys if survey.raster is not None]
    tiles = [replace(each, grid=replace(each.grid, crs=crs), z_unit=z_unit) for each in rasters]
    if len(tiles) < 2:
        return tiles[0] if tiles else None
    whole = mosaic(tiles)
    if whole is not None and np.isnan(whole.values).any():
        log.note(f"{len(tiles):,} rasters share one grid, and are joined with their cells kept.")
        return whole
    hint = "" if whole is None else " They have no voids, so `resample` can join a zip of them."
    log.note(f"The cells of several rasters are read as points, and gridded afresh.{hint}")
    return None
