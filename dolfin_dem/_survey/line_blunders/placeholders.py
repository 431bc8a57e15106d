"""Contours, vertices and lakes whose height of 0 stands for none."""

import numpy as np
import shapely

from ..._core.arrays import Array
from ..levels import contour_interval
from ..lines import distances_along
from ..neighbours import Neighbours
from ..survey import Survey
from ..zeros import gap_to_zeros
from .record import LineBlunder, blunder_at

_AROUND = 8
"""How many heights are looked at around each place."""
_COAST = 1.5
"""In intervals: a coast at 0 is no farther than this from the next contour."""


def zero_contours(survey: Survey) -> list[int]:
    """The numbers of the contours at 0, if that is far from all other heights."""
    levels = np.array([line[0, 2] for line in survey.contours])
    # Beside a single other level there is no interval, and a zero is as likely the next contour.
    alone = len(set(levels) - {0}) < 2 and len(survey.points) < _AROUND
    if levels.all() or alone or not _is_far(survey, survey.heights[:, 2]):
        return []
    return [int(index) for index in np.flatnonzero(levels == 0)]


def zero_vertices(survey: Survey) -> list[LineBlunder]:
    """The vertices of breaklines at 0, if that is far from all other heights.

    On a map that reaches the sea, a few zeros in a line are still far from the ground around them.
    """
    lines = [index for index, line in enumerate(survey.breaklines) if not line[:, 2].all()]
    if not lines or not len(known := survey.heights[survey.heights[:, 2] != 0]):
        return []
    search, is_inland, found = Neighbours(known), _is_far(survey, known[:, 2]), []
    for index in lines:
        line = survey.breaklines[index]
        zero, has = np.flatnonzero(line[:, 2] == 0), abs(line[:, 2]) > 0
        around = known[search.nearest(line[zero], _AROUND)[1], 2]
        if not is_inland and not (len(zero) < has.sum() and _is_far(survey, around.ravel())):
            continue
        likely, along = np.median(around, axis=1), distances_along(line)
        if has.any():
            likely = np.interp(along[zero], along[has], line[has, 2])
        found += [
            blunder_at(survey, "placeholder", ("breaklines", index), line[vertex], height, vertex)
            for vertex, height in zip(zero.tolist(), likely, strict=True)
        ]
    return found


def zero_lakes(survey: Survey) -> list[LineBlunder]:
    """The lakes at 0 whose shores lie far above or below that all round."""
    lakes = [index for index, (_, level) in enumerate(survey.lakes) if level == 0]
    if not lakes or not len(known := survey.heights[survey.heights[:, 2] != 0]):
        return []
    search, found = Neighbours(known), []
    for index in lakes:
        shore = survey.lakes[index][0]
        around = known[search.nearest(shapely.get_coordinates(shore), _AROUND)[1], 2]
        if _is_far(survey, around.ravel()):
            xyz = np.append(shapely.get_coordinates(shore.point_on_surface()), 0)
            likely = float(np.median(around.min(axis=1)))
            found.append(blunder_at(survey, "placeholder", ("lakes", index), xyz, likely))
    return found


def _is_far(survey: Survey, heights: Array) -> bool:
    interval = contour_interval([line for line in survey.contours if line[0, 2]])
    return gap_to_zeros(np.append(heights, 0)) > _COAST * interval
