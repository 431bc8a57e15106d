"""What is taken out of a survey before any model sees it."""

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .levels import merge_levels
from .lines import to_shapely
from .repeats import merge_repeats
from .survey import Survey, with_points
from .walls import with_walls_opened

_ON_A_LINE = 4e-6
"""Of the extent: as near as meshing tells a point from a line."""


def cleaned(survey: Survey) -> Survey:
    """One height a place and one number a level; and no point in a lake or on a fault."""
    survey = merge_levels(merge_repeats(survey))
    if survey.breaklines:
        survey = with_walls_opened(survey)
    if not (survey.lakes or survey.faults) or not len(survey.points):
        return survey
    hair = _ON_A_LINE * np.ptp(np.reshape(survey.bounds, (2, 2)), axis=0).max()
    places = [*(shore for shore, _ in survey.lakes), *to_shapely(survey.faults)]
    left_out = within(shapely.union_all(shapely.buffer(places, hair, quad_segs=1)), survey.points)
    if count := np.count_nonzero(left_out):
        log.note(f"Left out {count:,} points that lie in a lake or on a fault.")
    return with_points(survey, ~left_out)


def within(area: shapely.Geometry, points: Array) -> Array:
    """Which points lie in the area or on its edge."""
    shapely.prepare(area)
    return shapely.intersects_xy(area, points[:, 0], points[:, 1])
