"""Contours whose level their neighbours contradict.

Along any path over a whole map, one contour differs from the next by an interval or by nothing.
Cliffs and missing levels make larger steps, but leave each contour between its neighbours. So a
contour is suspect only if it lies outside the range of its neighbours, and another level would fit.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.arrays import Array
from ..neighbours import Neighbours
from ..survey import Survey
from .transects import Transects

_JUMP = 1.5
"""In intervals. A larger step from one contour to the next is a jump."""
_LEAP = 5
"""In intervals: how far a contour must stand out from neighbours with no room between them."""
_ALONE = 8
"""And how far if it has them on one side only, where a cliff is the other explanation."""
_SOME = 0.25
"""A share of a contour's meetings with the transects that is more than chance."""
_LEAST_MEETINGS = 2
_ROUNDING = 0.02
"""Levels that differ by less than this share of the usual step are one."""
_SPOT_REACH = 3
"""In spacings: how near a spot height must be to vouch for a summit."""


def likely_levels(survey: Survey, spacing: float, unknown: Sequence[int]) -> dict[int, float]:
    """The likely level of each mistyped contour and of each `unknown` one, by their numbers."""
    levels = np.array([line[0, 2] for line in survey.contours])
    if len(levels) < 3 and not unknown:
        return {}
    levels[list(unknown)] = np.nan
    transects = Transects.across(survey.contours, spacing)
    by_line = np.arange(len(levels))
    interval = _interval(levels[transects.line], transects.neighbours(levels, by_line))
    found: dict[int, float] = {}
    for index, around in _grouped(transects, transects.neighbours(levels, by_line), unknown):
        if not np.isnan(level := _fitting(around, 0, interval)):
            found[index] = level
    for index in set(unknown) - set(found):
        found[index] = _nearest_height(survey, index)
    if not interval:
        return found
    # The strongest evidence comes first, lest a sound contour be blamed for its neighbour's jump.
    for judge, key, share in (
        (_between, levels, 1 - _SOME),
        (_between, levels, _SOME),
        (_between, by_line, _SOME),
        (_alone, levels, 1 - _SOME),
    ):
        around = transects.neighbours(levels, key)
        suspects = _jumping(transects, around, levels, interval, share)
        known = levels[~np.isnan(levels)]
        for index, own in _grouped(transects, around, suspects):
            likely = judge(own, levels[index], _local(own, interval), known)
            if likely is None or (judge is _alone and _vouched(survey, index, spacing, interval)):
                continue
            found[index] = levels[index] = likely
    return found


def _interval(own: Array, around: Array) -> float:
    """The usual step between neighbours. It is a low quantile, as mistakes only add large ones."""
    steps = abs(around[:, 2] - own)
    steps = steps[steps > 0]
    if not len(steps):
        return 0.0
    steps = steps[steps > _ROUNDING * np.quantile(steps, _SOME, method="higher")]
    return float(np.quantile(steps, _SOME, method="lower"))


def _local(around: Array, interval: float) -> float:
    """A map may have a wider interval on its hills than on its plains."""
    beyond = abs(around[:, [0, 3]] - around[:, [1, 2]])
    sides = [np.median(side[side > 0]) for side in beyond.T if (side > 0).any()]
    return float(np.clip(min(sides, default=0), interval, _LEAP * interval))


def _jumping(
    transects: Transects, around: Array, levels: Array, interval: float, share: float
) -> Array:
    """The contours that are a jump away from at least a `share` of their neighbours."""
    steps = abs(around[:, 1:3] - levels[transects.line, None])
    jumps, sides = (
        np.bincount(transects.line, flags.sum(axis=1), len(levels))
        for flags in (steps > _JUMP * interval, ~np.isnan(steps))
    )
    return np.flatnonzero(jumps >= np.maximum(share * sides, _LEAST_MEETINGS))


def _grouped(
    transects: Transects, around: Array, wanted: Sequence[int] | Array
) -> Iterator[tuple[int, Array]]:
    rows = np.flatnonzero(np.isin(transects.line, wanted))
    rows = rows[np.argsort(transects.line[rows], kind="stable")]
    lines, starts = np.unique(transects.line[rows], return_index=True)
    return zip(lines.tolist(), np.split(around[rows], starts[1:]), strict=False)


def _between(around: Array, level: float, interval: float, _: Array) -> float | None:
    """The level for a contour whose neighbours on both sides agree with each other."""
    # Each meeting is seen from its lower side.
    around = np.where((around[:, 1] > around[:, 2])[:, None], around[:, ::-1], around)
    lower, low, high, higher = around[around[:, 1] < around[:, 2]].T
    slack = _ROUNDING * interval
    inside = (low + slack < level) & (level < high - slack)
    if not len(low) or inside.mean() > _SOME:
        return None
    # Two contours of one level with a third beyond them cannot be the two sides of a ridge.
    is_repeat = (abs(level - high) <= slack) & (higher > high + slack)
    is_repeat |= (abs(level - low) <= slack) & (lower < low - slack)
    outside = np.maximum(low - level, level - high)
    has_room = abs(high - low - 2 * interval) < interval / 2
    proof = has_room & ((outside > slack) | is_repeat)
    proof |= (high - low < _JUMP * interval) & (outside > _LEAP * interval)
    if proof.sum() < max(_LEAST_MEETINGS, (1 - 2 * _SOME) * len(low)):
        return None
    likely = _fitting(around, level, interval)
    return (
        likely
        if _misfit(around, likely, interval) < min(_SOME, _misfit(around, level, interval))
        else None
    )


def _alone(around: Array, level: float, interval: float, levels: Array) -> float | None:
    """The level for a summit, a pit or the last contour of a map, if it is plainly a slip."""
    steps = abs(around[:, 1:3] - level)
    if (steps[~np.isnan(steps)] <= _ALONE * interval).mean() > _SOME / 2:
        return None
    sides = np.sort(around[:, 1:3], axis=1)
    if ((sides[:, 0] < level) & (level < sides[:, 1])).mean() > _SOME / 2:
        return None
    # The contours beside it must be borne out by those beyond them.
    if not (abs(around[:, [0, 3]] - around[:, [1, 2]]) < _JUMP * interval).any():
        return None
    likely = _fitting(around, level, interval)
    others = levels[levels != level]
    is_remote = abs(others - level).min() > max(np.ptp(others), 2 * _ALONE * interval)
    return likely if is_remote or level == 0 or _is_slip(level, likely) else None


def _fitting(around: Array, typed: float, interval: float) -> float:
    """The level that agrees with most neighbours; of several, one that `typed` is a slip for."""
    before, after = around[:, 1], around[:, 2]
    if not len(sides := around[:, 1:3][~np.isnan(around[:, 1:3])]):
        return np.nan
    usual = np.quantile(sides, 0.5, method="lower")
    trend = np.nansum(np.sign(around[:, [1, 2]] - around[:, [0, 3]])[around[:, 1:3] == usual])
    onward = interval if trend >= 0 else -interval
    candidates = [usual + onward, usual, usual - onward]
    if (differ := abs(before - after) > 0).mean() > _SOME / 2:
        candidates.insert(0, np.quantile((before + after)[differ] / 2, 0.5, method="lower"))
    least = min(_misfit(around, level, interval) for level in candidates)
    best = [c for c in candidates if _misfit(around, c, interval) <= least + _SOME / 2]
    return round(float(next((level for level in best if _is_slip(typed, level)), best[0])), 9)


def _misfit(around: Array, level: float, interval: float) -> float:
    """The share of a contour's neighbours from which `level` is a jump."""
    steps = abs(around[:, 1:3] - level)
    return float((steps[~np.isnan(steps)] > _JUMP * interval).mean())


def _is_slip(typed: float, meant: float) -> bool:
    """Whether one key too many, too few, wrong or out of turn makes `typed` of `meant`."""
    short, long = sorted((f"{typed:.6g}", f"{meant:.6g}"), key=len)
    if len(long) > len(short):
        return any(long[:at] + long[at + 1 :] == short for at in range(len(long)))
    wrong = [at for at in range(len(long)) if short[at] != long[at]]
    return len(wrong) == 1 or (len(wrong) == 2 and sorted(short) == sorted(long))


def _vouched(survey: Survey, index: int, spacing: float, interval: float) -> bool:
    """Whether a spot height nearby agrees with a contour."""
    line = survey.contours[index]
    alike = survey.points[abs(survey.points[:, 2] - line[0, 2]) < _JUMP * interval]
    return bool(len(alike) and Neighbours(line).nearest(alike)[0].min() < _SPOT_REACH * spacing)


def _nearest_height(survey: Survey, index: int) -> float:
    known = survey.heights[survey.heights[:, 2] != 0]
    return float(np.median(known[Neighbours(known).nearest(survey.contours[index])[1], 2]))
