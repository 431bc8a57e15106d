"""A standard error for every cell, calibrated on held-out heights."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from .._core import log, ranks
from .._core.arrays import Array, Spatial
from .._core.errors import DemError
from .._surfaces.diagnostics import Assessment
from .._surfaces.spline import lattice_over
from .._surfaces.surface import Surface
from .._survey.grid import Raster
from .._survey.levels import contour_interval
from .._survey.neighbours import Neighbours
from .._survey.site import Site, samples_of
from .folds import Fold
from .job import Outcome
from .trials import Trials, errors_of

_FEWEST_HELD_OUT = 10
_Z95 = 1.96
_COVERED_ON_COARSER_MAPS = 0.89
"""A map of every third contour errs more, for its interval, than the map itself: a band that
covers this share of its errors covers about 95% of the true ones."""
_WIDEST = 0.475 / _Z95
"""In intervals: enough for ground that could lie anywhere between two contours."""
# The shape of the difficulty, chosen on the accuracy benchmark. Distances are in spacings.
_ON_A_CONTOUR, _HALF_WAY = 0.03, 0.4
_AT_A_POINT, _IN_GAPS, _ROUGHNESS_POWER = 0.05, 0.1, 0.8


def standard_error(surface: Surface) -> Raster:
    """The error of each cell of a reconstructed surface: 95% lie within 1.96 of it. Collective.

    The error is taken to be hypot(noise, scale x difficulty). Noise and scale are fitted to the
    errors that the same model makes on held-out data.
    """
    if surface.diagnostics is None:
        raise DemError("Only a surface from `reconstruct` has data to estimate its error from.")
    errors = surface.diagnostics.assessment.standard_error
    return replace(errors, values=errors.values.copy(), metadata=surface.metadata | errors.metadata)


def assess(outcome: Outcome, surface: Surface, kept: Array | None) -> Assessment:
    """The errors of a job's finished surface; the cells that were `kept` have none. Collective."""
    frame, site, fitted = outcome.frame, outcome.fit.site, outcome.fit.surface
    with log.stage("uncertainty"):
        trials = Trials(site, outcome.method, outcome.plan)
        typical = _roughness(site, fitted)[1]

        def measure(fold: Fold, trial: Surface) -> Array:
            difficulty = _difficulty(fold.site, trial, typical)(*fold.held_out.T[:2])
            return np.array([errors_of(fold, trial), difficulty])

        held_out = np.hstack([np.empty((2, 0)), *trials.map(outcome.method, measure)])
        errors, difficulty = held_out[:, ~np.isnan(held_out).any(axis=0)]
        if len(errors) < _FEWEST_HELD_OUT:
            raise DemError(
                f"Too few data to estimate the uncertainty: it takes {_FEWEST_HELD_OUT} points "
                "or four contour levels. Leave out --uncertainty."
            )
        noise, scale = _calibrated(errors, difficulty, site.is_contour_map)
        grid = surface.grid
        values = np.where(np.isnan(surface.raster().values), np.nan, 0.0)
        row, column = np.nonzero(~np.isnan(values) & (True if kept is None else ~kept))
        mine = ranks.share_of(len(row))
        cells = np.column_stack([grid.x[column[mine]], grid.y[row[mine]], np.zeros(len(row[mine]))])
        part = np.hypot(
            noise, scale * _difficulty(site, fitted, typical)(*frame.inward(cells).T[:2])
        )
        if site.is_contour_map:
            part = part.clip(0, _WIDEST * contour_interval(site.survey.contours))
        values[row, column] = np.concatenate(ranks.gathered(part))
    return Assessment(Raster(values, grid, surface.z_unit, {"quantity": "standard error"}), errors)


def _roughness(site: Site, surface: Surface) -> tuple[Spatial, float]:
    """The RMS curvature within about a spacing of any place, and over the whole site."""
    x, y = lattice_over(site.bounds, max(site.spacing / 2, np.sqrt(site.extent.prod() / 4e6)))
    # Differences of heights, since the finest bends of a surface depend on its discretisation.
    z = np.pad(surface.on_axes(x.centres, y.centres), 1, "reflect", reflect_type="odd")
    xx, yy = np.diff(z[1:-1], 2) / x.step**2, np.diff(z[:, 1:-1], 2, axis=0) / y.step**2
    xy = np.gradient(np.gradient(z, x.step, axis=1), y.step, axis=0)[1:-1, 1:-1]
    squared = gaussian_filter(np.nan_to_num(xx**2 + 2 * xy**2 + yy**2), 2)

    def at(east: Array, north: Array) -> Array:
        index = [(north - y.start) / y.step - 0.5, (east - x.start) / x.step - 0.5]
        return np.sqrt(map_coordinates(squared, index, order=1, mode="nearest"))

    return at, float(np.sqrt(squared.mean()))


def _difficulty(site: Site, surface: Surface, typical: float) -> Spatial:
    """A number that grows with the distance from data, and with the ground's roughness."""
    survey = site.survey
    data = Neighbours(samples_of(survey, site.spacing / 20))
    if site.is_contour_map:
        # In the map's own interval and spacing, so that a coarser map can stand in for it.
        interval = contour_interval(survey.contours)

        def between_contours(x: Array, y: Array) -> Array:
            distance = data.nearest(np.column_stack([x, y]))[0][:, 0] / site.spacing
            return interval * (_ON_A_CONTOUR + distance / (distance + _HALF_WAY))

        return between_contours
    roughness = _roughness(site, surface)[0]

    def between_points(x: Array, y: Array) -> Array:
        distances = data.nearest(np.column_stack([x, y]), 3)[0] / site.spacing + _AT_A_POINT
        # A surface is smooth in a gap for want of data, whatever the ground is like.
        rough = np.hypot(roughness(x, y), _IN_GAPS * typical * distances[:, 0])
        return np.exp(np.log(distances).mean(axis=1)) * rough**_ROUGHNESS_POWER

    return between_points


def _calibrated(errors: Array, difficulty: Array, contours: bool) -> tuple[float, float]:
    """Noise and scale: their ratio is the likeliest, and their size makes the band cover 95%."""
    ratios = np.median(difficulty) * np.array([0] if contours else [0, 0.25, 0.5, 1, 2, 4])
    shapes = np.hypot(ratios[:, None], difficulty) + 1e-100
    # The likelihood of Laplace's distribution, which a few large errors do not rule.
    cost = np.log(shapes).mean(axis=1) + np.log((abs(errors) / shapes).mean(axis=1) + 1e-300)
    best = cost.argmin()
    scale = (
        np.quantile(abs(errors) / shapes[best], _COVERED_ON_COARSER_MAPS if contours else 0.95)
        / _Z95
    )
    return float(scale * ratios[best]), float(scale)
