"""Quick fits on samples of a site, to learn how well a model predicts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core import log, ranks
from .._core.arrays import Array
from .._surfaces.surface import Surface
from .._survey.site import Site
from .._survey.survey import with_points
from ..models._contract import Method, Model
from .blunders import find_blunders
from .discretise import Plan, choose_mesh, fit, lattice_step, needs_mesh
from .folds import Fold, level_numbers, split, windows, without_contours

_UNKNOWNS = 100_000
"""How many unknowns one model's trials may take in all."""
_POINTS = 12_000
_VOID = 40
"""Unknowns a point, above which a mesh is quicker than the lattice."""


class Trials:
    """Folds that are small enough to fit many times."""

    def __init__(self, site: Site, model: Method, plan: Plan) -> None:
        self._plan, amount = _quick_plan(site, model, plan)
        if site.is_contour_map:
            self.folds = [f for window in windows(site, amount // 3) for f in _coarser_maps(window)]
        else:
            amount = min(amount, _POINTS)
            samples = [_without_blunders(window) for window in windows(site, amount)]
            # Few points are held out again and again, many only once.
            size = max(1, sum(len(sample.survey.points) for sample in samples))
            repeats = int(np.clip(round(amount / size), 1, 4 if amount < _POINTS else 10))
            self.folds = [f for s in samples for f in split(s, "random", max(repeats, 6), repeats)]
        self.count = sum(len(fold.held_out) for fold in self.folds)

    def map[T](self, model: Method, measure: Callable[[Fold, Surface], T]) -> list[T]:
        """Fit each fold, on one rank each, and measure the result. Collective."""
        with log.hushed():
            return ranks.spread(lambda f: measure(f, fit(f.site, model, self._plan)), self.folds)

    def errors(self, model: Method) -> Array:
        """Predicted less held-out heights; NaN where there is no prediction. Collective."""
        return np.concatenate([[], *self.map(model, errors_of)])


def _quick_plan(site: Site, model: Method, plan: Plan) -> tuple[Plan, int]:
    """How to solve the trials, and how many square spacings of data they can then afford."""
    if not isinstance(model, Model):
        return plan, _POINTS
    ratio = float(np.clip(lattice_step(site, model) / site.spacing, 0.4, 1.5))
    step, amount = ratio * site.spacing, int(_UNKNOWNS * ratio**2)
    mesh = choose_mesh(site, model, plan.mesh)[0]
    if mesh not in ("lattice", "embedded"):
        return plan, amount // 8
    # A lattice over the whole of a few far-flung clusters would be nearly all void.
    data = len(site.survey.points) + site.contour_length
    far_flung = data <= 1.5 * _POINTS and site.extent.prod() / step**2 > _VOID * max(data, 200)
    if mesh == "lattice" or (model.order == 4 and not needs_mesh(site, model)):
        mesh = "embedded" if far_flung else "lattice"
    if mesh == "lattice":
        return Plan(mesh, {"ksp_rtol": 1e-5}, step), amount
    return Plan(mesh, {}, step), min(amount // 8, 2_000)


def errors_of(fold: Fold, surface: Surface) -> Array:
    """Predicted less held-out heights."""
    x, y, z = fold.held_out.T
    return surface.height(x, y) - z


def _without_blunders(site: Site) -> Site:
    """One gross error would outweigh all else, and buy smoothing for the whole map."""
    kept = np.ones(len(site.survey.points), bool)
    kept[find_blunders(site.survey.points, site.spacing).index] = False
    return replace(site, survey=with_points(site.survey, kept))


def _coarser_maps(site: Site) -> list[Fold]:
    """The maps of every third level. Every second would reward guessing the band's middle."""
    level, folds = level_numbers(site), []
    for first in range(3):
        kept = level % 3 == first
        if len(set(level[kept])) > 1:
            fold = without_contours(site, ~kept)
            low, high = np.quantile([line[0, 2] for line in fold.site.survey.contours], [0, 1])
            between = (low < fold.held_out[:, 2]) & (fold.held_out[:, 2] < high)
            folds.append(Fold(replace(fold.site, spacing=3 * site.spacing), fold.held_out[between]))
    return folds
