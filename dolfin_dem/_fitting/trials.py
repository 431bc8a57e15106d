"""Quick fits on samples of a site, to learn how well a model predicts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core import log, ranks
from .._core.arrays import Array
from .._surfaces.surface import Surface
from .._survey.levels import contour_levels
from .._survey.site import Site
from .._survey.survey import with_points
from ..models._contract import Method
from .blunders import find_blunders
from .fit import fit
from .folds import Fold, split, windows, without_contours
from .matching import TRIAL_POINTS, Plan, trial_plan

_FEWEST_FOLDS = 6
"""No fold holds out more than a sixth of the points."""
_MOST_REPEATS, _MOST_REPEATS_ON_A_MESH = 10, 4
_LEVELS_SKIPPED = 3


class Trials:
    """Folds that are small enough to fit many times."""

    def __init__(self, site: Site, model: Method, plan: Plan) -> None:
        self._plan, amount = trial_plan(site, model, plan)
        # Bounds seldom change a prediction at the data, and would cost many solves.
        site = replace(site, terms=())
        if site.is_contour_map:
            samples = [site] if amount is None else windows(site, amount // _LEVELS_SKIPPED)
            self.folds = [fold for sample in samples for fold in _coarser_maps(sample)]
        else:
            samples = [site] if amount is None else windows(site, min(amount, TRIAL_POINTS))
            samples = [_without_blunders(sample) for sample in samples]
            # Few points are held out again and again, many only once.
            size = max(1, sum(len(sample.survey.points) for sample in samples))
            amount = min(amount or TRIAL_POINTS // _FEWEST_FOLDS, TRIAL_POINTS)
            most = _MOST_REPEATS if amount == TRIAL_POINTS else _MOST_REPEATS_ON_A_MESH
            repeats = int(np.clip(round(amount / size), 1, most))
            count = max(repeats, _FEWEST_FOLDS)
            self.folds = [f for sample in samples for f in split(sample, "random", count, repeats)]
        self.count = sum(len(fold.held_out) for fold in self.folds)

    def map[T](self, model: Method, measure: Callable[[Fold, Surface], T]) -> list[T]:
        """Fit each fold, on one rank each, and measure the result. Collective."""
        with log.hushed():
            return ranks.spread(
                lambda fold: measure(fold, fit(fold.site, model, self._plan).surface), self.folds
            )

    def errors(self, model: Method) -> Array:
        """Predicted less held-out heights; NaN where there is no prediction. Collective."""
        return np.concatenate([[], *self.map(model, errors_of)])


def errors_of(fold: Fold, surface: Surface) -> Array:
    """Predicted less held-out heights."""
    x, y, z = fold.held_out.T
    return surface.height(x, y) - z


def _without_blunders(site: Site) -> Site:
    """One gross error would outweigh all else, and buy smoothing for the whole map."""
    kept = np.ones(len(site.survey.points), bool)
    kept[find_blunders(site).index] = False
    return replace(site, survey=with_points(site.survey, kept))


def _coarser_maps(site: Site) -> list[Fold]:
    """The maps of every third level. Every second would reward guessing the band's middle."""
    level, folds = contour_levels(site.survey.contours)[1], []
    for first in range(_LEVELS_SKIPPED):
        kept = level % _LEVELS_SKIPPED == first
        if len(set(level[kept])) > 1:
            fold = without_contours(site, ~kept)
            low, high = np.quantile([line[0, 2] for line in fold.site.survey.contours], [0, 1])
            between = (low < fold.held_out[:, 2]) & (fold.held_out[:, 2] < high)
            folds.append(
                Fold(
                    replace(fold.site, spacing=_LEVELS_SKIPPED * site.spacing),
                    fold.held_out[between],
                )
            )
    return folds
