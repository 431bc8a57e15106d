"""Heights that their neighbours contradict."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from .._core import log
from .._core.arrays import Array
from .._survey.levels import contour_interval
from .._survey.lines import rings, sample_lines, to_shapely
from .._survey.neighbours import Neighbours
from .._survey.site import Site
from .._survey.survey import Survey, place_of
from .kriging import kriged, off_plane

_NEIGHBOURS = 16
_THRESHOLD = 8.0
"""In standard errors of the neighbours' own prediction; real ground has heavy tails."""
_LEAST = 1e-3
"""Departures under this share of the relief are never blunders."""
_SCREENED = 20_000
"""Above this many points, only those that the surface misses most are examined."""
_MOST_MISSED = 1_000
_BATCH, _WORST_OF_A_BATCH = 5_000, 250
_PLANE_NEIGHBOURS = 6
_SQUARES = 2048
_CAUCHY = 2.385
"""In standard errors: the scale at which Cauchy's weight is 95% efficient on normal errors."""
_INTERVALS = 1.0, 3.0
"""Beside contours, a height within the first of its prediction is right; past the second, wrong."""
NAMED = 10


@dataclass(frozen=True)
class Blunders:
    """The suspect points, worst first."""

    index: Array
    expected: Array
    score: Array


def find_blunders(site: Site, misfit: Array | None = None, thorough: bool = False) -> Blunders:
    """Predict points from their neighbours, and compare with how well those predict each other."""
    survey, points = site.survey, site.survey.points
    index, correction, score = _among_points(points, site.spacing, misfit, thorough)
    if len(survey.heights) > len(points) or survey.faults:
        index, correction, score = _among_lines(site, index[score > _THRESHOLD])
    suspect = np.flatnonzero((score > _THRESHOLD) & (abs(correction) > _LEAST * site.relief))
    suspect = suspect[np.argsort(-abs(correction[suspect]), kind="stable")]
    return Blunders(index[suspect], points[index[suspect], 2] + correction[suspect], score[suspect])


def down_weighted(survey: Survey, blunders: Blunders) -> Survey:
    """The survey with each suspect's pull cut by Cauchy's weight, whatever model follows."""
    points = survey.points.copy()
    weight = 1 / (1 + (blunders.score / _CAUCHY) ** 2)
    points[blunders.index, 2] = blunders.expected + weight * (
        points[blunders.index, 2] - blunders.expected
    )
    faces = survey.faces.copy()
    if len(faces) and len(blunders.index):
        corners = faces.reshape(-1, 3)
        suspect = blunders.index[Neighbours(points[blunders.index]).nearest(corners)[1][:, 0]]
        same = np.isclose(corners, survey.points[suspect], rtol=1e-12).all(axis=1)
        corners[same] = points[suspect[same]]
    return replace(survey, points=points, faces=faces)


def describe(
    survey: Survey, found: Blunders, outward: Callable[[Array], Array]
) -> list[dict[str, Any]]:
    """The suspects as a user finds them, at positions moved `outward`. The worst are said."""
    positions = outward(survey.points[found.index]).tolist()
    blunders = [
        {
            "place": place_of(survey, index),
            "x": x,
            "y": y,
            "z": z,
            "expected": expected,
            "kind": "point",
        }
        for index, (x, y, z), expected in zip(
            found.index, positions, found.expected.tolist(), strict=True
        )
    ]
    for each in blunders[:NAMED]:
        log.warn(
            f"Likely blunder at {each['place']}: height {each['z']:.10g}, "
            f"where its neighbours suggest {each['expected']:.6g}."
        )
    return blunders


def sum_up(blunders: list[dict[str, Any]], robust: bool) -> None:
    """Say what became of the suspects. Placeholders are unknown heights either way."""
    if count := sum(each["kind"] != "placeholder" for each in blunders):
        subject = f"{count:,} likely blunder{'s' * (count > 1)}"
        fate = f"Down-weighted {subject}." if robust else f"Kept {subject}; --robust down-weights."
        log.note(fate + " --json and --report list all." * (count > NAMED))


def _among_points(
    points: Array, spacing: float, misfit: Array | None, thorough: bool
) -> tuple[Array, Array, Array]:
    """The points that were examined, their corrections and their scores."""
    count = len(points)
    if count <= _NEIGHBOURS:
        return np.empty(0, np.int64), np.empty(0), np.empty(0)
    candidates = pool = np.arange(count)
    if count > _SCREENED and misfit is not None and misfit.any() and not thorough:
        candidates = _largest(misfit, _MOST_MISSED)
        pool = _near(points, candidates, 3 * spacing)
    search = Neighbours(points[pool])
    results = []
    for batch in np.array_split(candidates, len(candidates) // _BATCH + 1):
        others = pool[search.nearest(points[batch], _NEIGHBOURS + 1)[1][:, 1:]]
        offsets = points[others] - points[batch, None]
        if not thorough and len(candidates) == count:
            worst = _largest(off_plane(offsets[:, :_PLANE_NEIGHBOURS]), _WORST_OF_A_BATCH)
            batch, offsets = batch[worst], offsets[worst]
        results.append((batch, *kriged(offsets)))
    index, correction, score = map(np.concatenate, zip(*results, strict=True))
    return index, correction, score


def _among_lines(site: Site, suspects: Array) -> tuple[Array, Array, Array]:
    """A second opinion, from the lines as well, and from this side of each fault and crease.

    Heights along a line predict each other too well to make a suspect of a point that the other
    points accept, unless it is several contour intervals off.
    """
    survey, points = site.survey, site.survey.points
    shores = [ring for shore, level in survey.lakes for ring in rings(shore, level)]
    on_contours = sample_lines(survey.contours, site.spacing)
    on_others = sample_lines([*survey.breaklines, *shores], site.spacing)
    data = np.concatenate([points, on_others, on_contours])
    interval = contour_interval(survey.contours)
    index = np.arange(len(points)) if interval and site.is_contour_map else suspects
    if len(data) <= _NEIGHBOURS or not len(index):
        return index[:0], np.empty(0), np.empty(0)
    others, enough = _visible(survey, data, index)
    index, others = index[enough], others[enough]
    correction, score = kriged(data[others] - points[index, None])
    beside_contours = (others >= len(data) - len(on_contours)).any(axis=1)
    right, wrong = np.multiply(_INTERVALS, interval)
    cleared = beside_contours & (abs(correction) <= right)
    accused = np.isin(index, suspects) | (beside_contours & (abs(correction) > wrong))
    return index, correction, np.where(accused & ~cleared, score, 0)


def _visible(survey: Survey, data: Array, index: Array) -> tuple[Array, Array]:
    """The neighbours of some of the data that no fault hides, and which have enough of them."""
    count = _NEIGHBOURS * (4 if survey.faults else 1)
    distance, others = (found[:, 1:] for found in Neighbours(data).nearest(data[index], count + 1))
    hidden = np.zeros(others.shape, bool)
    if survey.faults:
        ends = np.stack(np.broadcast_arrays(data[index, None, :2], data[others, :2]), axis=2)
        links = shapely.linestrings(ends.reshape(-1, 2, 2))
        hidden.flat[shapely.STRtree(to_shapely(survey.faults)).query(links, "intersects")[0]] = True
    order = np.argsort(hidden, axis=1, kind="stable")[:, :_NEIGHBOURS]
    enough = ((~hidden).sum(axis=1) >= _NEIGHBOURS) & (distance[:, _NEIGHBOURS - 1] > 0)
    return np.take_along_axis(others, order, axis=1), enough


def _largest(values: Array, count: int) -> Array:
    return np.argpartition(-np.nan_to_num(abs(values)), min(count, len(values) - 1))[:count]


def _near(points: Array, chosen: Array, side: float) -> Array:
    """The points in the 3 x 3 squares round each chosen one, and a few more."""
    column, row = (((points[:, i] - points[0, i]) / side + 2**30).astype(np.int64) for i in (0, 1))
    marked = np.zeros((_SQUARES, _SQUARES), bool)
    for up, across in np.ndindex(3, 3):
        marked[(row[chosen] + up - 1) % _SQUARES, (column[chosen] + across - 1) % _SQUARES] = True
    return np.flatnonzero(marked[row & (_SQUARES - 1), column & (_SQUARES - 1)])
