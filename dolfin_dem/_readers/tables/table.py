"""A table of points to a survey."""

from itertools import islice

import numpy as np

from ..._core import log
from ..._core.arrays import Array
from ..._core.errors import DemError
from ..._survey.crs import in_degrees
from ..._survey.survey import Survey
from ..files import Source, counted
from ..points import point_survey
from ..request import Request
from ..text import crs_beside, decode_line, open_lines
from .body import Body
from .columns import Columns, choose_columns, wanted_names
from .notation import Notation
from .sample import take_sample
from .workbook import open_sheet

WORKBOOKS = (".xlsx", ".xlsm")
_HEAD = 500
"""The header and the first points must lie within so many lines."""
_SMALL_UNITS = {"cm": 0.01, "mm": 0.001}


def read_table(source: Source, request: Request) -> Survey:
    """The points of a text table or a workbook."""
    is_sheet = source.suffix in WORKBOOKS
    if not is_sheet:
        source.chosen([])
    name, noun = str(source), "row" if is_sheet else "line"
    with open_sheet(source) if is_sheet else open_lines(source.path) as stream:
        head = list(islice(stream, _HEAD))
        lines = [decode_line(line) for line in head]
        sample = take_sample(name, lines, wanted_names(request.columns), "\t" if is_sheet else None)
        columns = choose_columns(name, sample, request)
        if request.decimal and not is_sheet:
            notation = Notation(request.decimal, grouped=True)
        else:
            cells = (cell for index in columns.index.values() for cell in sample.column(index))
            notation = Notation.of(cells, sample.separator)
        body = Body(f"{name}, {noun}", sample.separator, columns, notation)
        stream.seek(sum(map(len, head[: sample.skipped])))
        values, rows = body.read(stream, sample.skipped + 1)
    if body.passed_over:
        first = body.passed_over[0]
        log.warn(
            f"{name}: skipped {counted(len(body.passed_over), noun)} of text, "
            f"starting with {noun} {first.line}: {first.text[:60]!r}."
        )
    roles = list(columns.index)
    z_unit = columns.z_unit
    if z_unit in _SMALL_UNITS:
        log.note(f"{name}: heights converted from {z_unit} to m.")
        values[:, 2 : 3 + ("S" in roles)] *= _SMALL_UNITS[z_unit]
        z_unit = "m"
    return point_survey(
        name,
        noun,
        values[:, :3],
        rows,
        sigma=_sigma(body.place, values[:, 3], rows) if "S" in roles else None,
        colours=values[:, -3:] if "R" in roles else None,
        crs=_crs(source, columns, request),
        z_unit=z_unit,
    )


def _sigma(place: str, sigma: Array, rows: Array) -> Array:
    """Zero, as given for control points, becomes the least standard error; none, the median."""
    if (sigma < 0).any():
        index = np.argmax(sigma < 0)
        raise DemError(
            f"{place} {rows[index]} has a standard error of {sigma[index]:g}. "
            "Correct it, or leave that column out with --columns."
        )
    usable = (sigma > 0) & np.isfinite(sigma)
    if usable.all():
        return sigma
    stated = sigma[usable] if usable.any() else np.ones(1)
    log.warn(
        f"{place} {rows[usable.argmin()]} has no positive standard error "
        f"({counted(int((~usable).sum()), 'row')} in all). Zero is taken as "
        f"{stated.min():g}, and an empty cell as {np.median(stated):g}."
    )
    return np.where(usable, sigma, np.where(sigma == 0, stated.min(), np.median(stated)))


def _crs(source: Source, columns: Columns, request: Request) -> object:
    crs = crs_beside(source.path)
    if not columns.degrees or in_degrees(crs):
        return crs
    if in_degrees(request.crs):
        return request.crs
    log.note(f"{source}: longitude and latitude are taken to be WGS 84 (EPSG:4326).")
    return "EPSG:4326"
