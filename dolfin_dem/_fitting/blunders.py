"""Heights that their neighbours contradict."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Array
from .._survey.neighbours import Neighbours
from .._survey.survey import Survey

_NEIGHBOURS = 16
_THRESHOLD = 8.0
"""In standard errors of the neighbours' own prediction; real ground has heavy tails."""
_LEAST = 1e-3
"""Departures under this share of the relief are never blunders."""
_SCREENED = 20_000
"""Above this many points, only those that the surface misses most are examined."""
_BATCH = 5_000


@dataclass(frozen=True)
class Blunders:
    """The suspect points, worst first."""

    index: Array
    expected: Array
    score: Array


def find_blunders(
    points: Array, spacing: float, misfit: Array | None = None, thorough: bool = False
) -> Blunders:
    """Predict points from their neighbours, and compare with how well those predict each other."""
    count = len(points)
    if count <= _NEIGHBOURS:
        return Blunders(np.empty(0, np.int64), np.empty(0), np.empty(0))
    candidates = pool = np.arange(count)
    if count > _SCREENED and misfit is not None and misfit.any() and not thorough:
        candidates = _largest(misfit, 1_000)
        pool = _near(points, candidates, 3 * spacing)
    search = Neighbours(points[pool])
    results = []
    for batch in np.array_split(candidates, len(candidates) // _BATCH + 1):
        others = pool[search.nearest(points[batch], _NEIGHBOURS + 1)[1][:, 1:]]
        offsets = points[others] - points[batch, None]
        if not thorough and len(candidates) == count:
            worst = _largest(_off_plane(offsets[:, :6]), 250)
            batch, offsets = batch[worst], offsets[worst]
        results.append((batch, *_predicted(offsets)))
    index, correction, score = map(np.concatenate, zip(*results, strict=True))
    suspect = np.flatnonzero(
        (score > _THRESHOLD) & (abs(correction) > _LEAST * np.ptp(points[:, 2]))
    )
    suspect = suspect[np.argsort(-abs(correction[suspect]), kind="stable")]
    return Blunders(index[suspect], points[index[suspect], 2] + correction[suspect], score[suspect])


def down_weighted(survey: Survey, blunders: Blunders) -> Survey:
    """The survey with each suspect's pull cut by Cauchy's weight, whatever model follows."""
    points = survey.points.copy()
    weight = 1 / (1 + (blunders.score / 2.385) ** 2)
    points[blunders.index, 2] = blunders.expected + weight * (
        points[blunders.index, 2] - blunders.expected
    )
    return replace(survey, points=points)


def _largest(values: Array, count: int) -> Array:
    return np.argpartition(-np.nan_to_num(abs(values)), min(count, len(values) - 1))[:count]


def _near(points: Array, chosen: Array, side: float) -> Array:
    """The points in the 3 x 3 squares round each chosen one, and a few more."""
    column, row = (((points[:, i] - points[0, i]) / side + 2**30).astype(np.int64) for i in (0, 1))
    marked = np.zeros((2048, 2048), bool)
    for up, across in np.ndindex(3, 3):
        marked[(row[chosen] + up - 1) % 2048, (column[chosen] + across - 1) % 2048] = True
    return np.flatnonzero(marked[row & 2047, column & 2047])


def _off_plane(offsets: Array) -> Array:
    """How far each point lies from the plane through its neighbours."""
    centre = offsets.mean(axis=1)
    spread = offsets - centre[:, None]
    moments = spread.transpose(0, 2, 1) @ spread
    ridge = 1e-6 * moments[:, :2, :2].trace(axis1=1, axis2=2)[:, None, None] * np.eye(2)
    tilt = np.linalg.solve(moments[:, :2, :2] + ridge, moments[:, :2, 2:])[:, :, 0]
    return centre[:, 2] - (tilt * centre[:, :2]).sum(axis=1)


def _predicted(offsets: Array) -> tuple[Array, Array]:
    """Kriging with the kernel r² ln r: each point's correction, and that in standard errors."""
    k, z = _NEIGHBOURS, offsets[:, :, 2]
    xy = offsets[:, :, :2] / np.linalg.norm(offsets[:, -1:, :2], axis=2, keepdims=True)
    nugget = 0.003

    def kernel(between: Array) -> Array:
        squared = (between**2).sum(axis=-1)
        return squared * np.log(squared + 1e-300) / 2

    system = np.zeros((len(z), k + 3, k + 3))
    system[:, :k, :k] = kernel(xy[:, :, None] - xy[:, None]) + nugget * np.eye(k)
    system[:, :k, k], system[:, :k, k + 1 :] = 1, xy
    system[:, k:, :k] = system[:, :k, k:].transpose(0, 2, 1)
    system[:, k + 1 :, k + 1 :] = -1e-6 * np.eye(2)  # Neighbours may lie on one line.
    inverse = np.linalg.inv(system)
    to_point = np.column_stack([kernel(xy), np.tile([1, 0, 0], (len(z), 1))])
    weights = np.einsum("nij,nj->ni", inverse, to_point)
    correction, variance = (
        (weights[:, :k] * z).sum(axis=1),
        nugget - (weights * to_point).sum(axis=1),
    )
    # Each neighbour's error when it is left out in turn is its weight over its precision.
    weight, precision = (
        np.einsum("nij,nj->ni", inverse[:, :k, :k], z),
        inverse.diagonal(0, 1, 2)[:, :k],
    )
    on_smooth_ground = abs(variance * (weight**2 / precision).mean(axis=1))
    # Where noise rules, a close neighbour makes the prediction no surer.
    in_noise = 0.7 * ((weight / precision) ** 2).mean(axis=1)
    return correction, abs(correction) / np.sqrt(np.maximum(on_smooth_ground, in_noise) + 1e-200)
