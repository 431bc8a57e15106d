"""The marks of spot heights, and which text belongs to each."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..._core.arrays import Array
from ..._survey.neighbours import Neighbours
from ..layers import FARTHEST
from .blocks import Shape
from .entities import LINE, POINT

_MARK = 0.05
"""A cross or a ring is a mark if it spans less than this share of the drawing's width."""
_RING_VERTICES, _ROUND = 8, 0.01
"""A ring has more vertices than this, whose radii agree to this share of its width."""
_REACH = 8
"""In heights of its letters: how far a text may lie from its mark."""
_CANDIDATES = 4
_OFFSET_STEP = 1 / 40
"""In heights of the letters: offsets that round to the same step are one."""


def with_marks(shapes: list[Shape], width: float) -> list[Shape]:
    """Small crosses of two lines, and small rings at Z = 0, as the points at their centres."""
    strokes, marks = defaultdict(list), {}
    spent: set[int] = set()
    for index, shape in enumerate(shapes):
        xyz = shape.xyz
        if shape.kind != LINE or not 0 < (size := np.ptp(xyz[:, :2], axis=0).max()) < _MARK * width:
            continue
        centre = (xyz.min(axis=0) + xyz.max(axis=0)) / 2
        if len(xyz) == 2 and xyz[0, 2] == xyz[1, 2]:
            strokes[shape.layer, *centre.round(3)].append((index, centre))
        elif len(xyz) > _RING_VERTICES and not xyz[:, 2].any():
            radii = np.hypot(*(xyz - centre)[:, :2].T)
            if np.ptp(radii) < _ROUND * size:
                marks[index] = centre
    for (first, centre), *others in strokes.values():
        ends = {frozenset(map(bytes, shapes[index].xyz)) for index, _ in [(first, 0), *others]}
        if len(ends) > 1:
            marks[first] = centre
            spent.update(index for index, _ in others)
    return [
        replace(shape, kind=POINT, xyz=marks[index][None]) if index in marks else shape
        for index, shape in enumerate(shapes)
        if index not in spent
    ]


def pairs(texts: list[Shape], values: Array, marks: Array) -> tuple[Array, Array]:
    """The numbers of texts and of marks that are each other's nearest.

    Programs set every label at one offset from its mark. That is taken off first, as among close
    marks the nearest is often another's.
    """
    places = np.array([text.xyz[0, :2] for text in texts])
    text = np.flatnonzero(~np.isnan(values) & (abs(places) < FARTHEST).all(axis=1))
    # Of several marks in one place, one that has a height is taken.
    mark = np.flatnonzero((abs(marks) < FARTHEST).all(axis=1))
    mark = mark[np.argsort(marks[mark, 2] == 0, kind="stable")]
    mark = mark[np.unique(marks[mark, :2], axis=0, return_index=True)[1]]
    if not len(text) or not len(mark):
        return text[:0], mark[:0]
    size = float(np.median([texts[index].size for index in text]))
    size = size if 0 < size < FARTHEST else 1.0
    places, sites = places[text], marks[mark, :2]
    search = Neighbours(sites)
    offsets = (places[:, None] - sites[search.nearest(places, _CANDIDATES)[1]]).reshape(-1, 2)
    steps, votes = np.unique((offsets / size / _OFFSET_STEP).round(), axis=0, return_counts=True)
    best = np.lexsort([np.hypot(*steps.T), -votes])[0]
    if votes[best] > max(2, min(len(text), len(mark)) / 2):
        places = places - steps[best] * size * _OFFSET_STEP
    distance, nearest = (column[:, 0] for column in search.nearest(places))
    is_mutual = Neighbours(places).nearest(sites[nearest])[1][:, 0] == np.arange(len(places))
    paired = is_mutual & (distance <= _REACH * size)
    return text[paired], mark[nearest[paired]]
