"""A table of positions, which need no heights."""

from itertools import islice

import numpy as np
import shapely

from ..._core import log
from ..._core.errors import DemError
from ..._survey.survey import Survey
from ..files import Source, counted, listed
from ..names import DEGREES, named, unit_in
from ..request import Request, matching
from ..text import decode_line, open_lines
from ..units import in_usual_units
from .body import Body
from .columns import Columns, lettered_position, positions_in_use, wanted_names
from .notation import Notation
from .sample import Sample, take_sample
from .table import HEAD, WORKBOOKS, table_crs, units_in_title
from .workbook import open_sheet


def read_sinks(source: Source, request: Request) -> Survey:
    """A point for each row of a text table or a workbook."""
    request.found_kind("table")
    is_sheet = source.suffix in WORKBOOKS
    if not is_sheet:
        source.chosen([])
    name, noun = str(source), "row" if is_sheet else "line"
    with open_sheet(source) if is_sheet else open_lines(source.path) as stream:
        head = list(islice(stream, HEAD))
        lines = [decode_line(line) for line in head]
        wanted = wanted_names(request.columns)[:2]
        sample = take_sample(name, lines, wanted, "\t" if is_sheet else None, least=2)
        columns = _columns(name, sample, request)
        if request.decimal and not is_sheet:
            notation = Notation(request.decimal, grouped=True)
        else:
            cells = (cell for index in columns.index.values() for cell in sample.column(index))
            notation = Notation.of(cells, sample.separator)
        body = Body(f"{name}, {noun}", sample.separator, columns, notation)
        stream.seek(sum(map(len, head[: sample.skipped])))
        xy, rows = body.read(stream, sample.skipped + 1)
    placed = np.isfinite(xy).all(axis=1)
    if lost := sorted([*rows[~placed], *(record.line for record in body.passed_over)]):
        log.warn(
            f"{name}: skipped {counted(len(lost), noun)} with no position, "
            f"starting with {noun} {lost[0]}."
        )
    survey = Survey(sinks=list(shapely.points(xy[placed])), crs=table_crs(source, columns, request))
    unit = (
        None if columns.degrees else columns.xy_unit or units_in_title(lines[: sample.skipped])[0]
    )
    return in_usual_units(survey, name, request, unit, None)


def _columns(name: str, sample: Sample, request: Request) -> Columns:
    """By the header. `--columns` is meant for the survey, so it counts only where that fails."""
    header = sample.header
    names = [matching(wanted, header) for wanted in wanted_names(request.columns)[:2]]
    filled = [index for index in range(sample.width) if "".join(sample.column(index)).strip()]
    if names and all(names):
        x, y = (header.index(str(each)) for each in names)
    elif len(usual := positions_in_use(name, sample)) == 1:
        x, y = usual[0]
    elif (given := lettered_position(request.columns)) and max(given) < sample.width:
        x, y = given
    elif not header and len(filled) in (2, 3):
        log.note(f"{name} has no header, and is read as east, north.")
        x, y = filled[:2]
    else:
        has = f"the columns {listed(header)}" if header else f"{len(filled)} columns and no header"
        raise DemError(
            f"{name} has {has}, so the sinks' positions cannot be told. "
            "Name two of its columns x and y in a header line."
        )
    columns = Columns({"X": x, "Y": y}, max(sample.width, len(header)))
    if max(x, y) < len(header):
        columns.degrees = bool(named(DEGREES[0], [header[x]]) and named(DEGREES[1], [header[y]]))
        columns.xy_unit = unit_in(header[x]) if unit_in(header[x]) == unit_in(header[y]) else None
    return columns
