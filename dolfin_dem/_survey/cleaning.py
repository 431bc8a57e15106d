"""What is taken out of a survey before any model sees it."""

from dataclasses import replace

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .levels import merge_levels
from .lines import to_shapely
from .repeats import merge_repeats
from .rivers import with_rivers_as_breaklines
from .survey import Survey, with_points
from .walls import with_walls_opened

_ON_A_LINE = 4e-6
"""Of the extent: as near as meshing tells a point from a line."""


def cleaned(survey: Survey) -> Survey:
    """One height a place and one number a level; and no point in a lake or on a fault."""
    survey = merge_levels(merge_repeats(survey))
    rivers = survey.rivers
    if len(rivers):
        survey = with_rivers_as_breaklines(survey)
    if measured := [line for line in survey.channel if not np.isnan(line[:, 2]).all()]:
        survey = replace(survey, breaklines=(*survey.breaklines, *measured))
    if survey.breaklines:
        survey = with_walls_opened(survey)
    if not (survey.lakes or survey.faults or len(rivers)) or not len(survey.points):
        return survey
    hair = _ON_A_LINE * np.ptp(np.reshape(survey.bounds, (2, 2)), axis=0).max()
    places = [*(shore for shore, _ in survey.lakes), *rivers, *to_shapely(survey.faults)]
    left_out = within(shapely.union_all(shapely.buffer(places, hair, quad_segs=1)), survey.points)
    if count := np.count_nonzero(left_out):
        water = "a lake or river" if len(rivers) else "a lake"
        log.note(f"Left out {count:,} points that lie in {water} or on a fault.")
    return with_points(survey, ~left_out)


def within(area: shapely.Geometry, points: Array) -> Array:
    """Which points lie in the area or on its edge."""
    shapely.prepare(area)
    return shapely.intersects_xy(area, points[:, 0], points[:, 1])
