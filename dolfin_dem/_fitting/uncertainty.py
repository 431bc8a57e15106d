"""A standard error for every cell, calibrated on held-out heights."""

from dataclasses import replace

import numpy as np

from .._core import log, ranks
from .._core.arrays import Array
from .._core.errors import DemError
from .._surfaces.diagnostics import Assessment
from .._surfaces.surface import Surface
from .._survey.grid import Raster
from .error_laws import error_law
from .folds import Fold
from .job import Outcome
from .trials import Trials, errors_of

_FEWEST_HELD_OUT = 10
_EFFORT = 4
"""A tail needs so many times more held-out heights than a choice of model does."""


def standard_error(surface: Surface) -> Raster:
    """The error of each cell of a reconstructed surface: 95% lie within 1.96 of it. Collective.

    It grows with the distance from the data and with the ground's roughness, by a law that is
    fitted to the errors that the same model makes on held-out data.
    """
    if surface.diagnostics is None:
        raise DemError("Only a surface from `reconstruct` has data to estimate its error from.")
    errors = surface.diagnostics.assessment.standard_error
    return replace(errors, values=errors.values.copy(), metadata=surface.metadata | errors.metadata)


def assess(outcome: Outcome, surface: Surface, kept: Array | None) -> Assessment:
    """The errors of a job's finished surface; the cells that were `kept` have none. Collective."""
    site, fitted, grid = outcome.fit.site, outcome.fit.surface, surface.grid
    with log.stage("uncertainty"):
        trials = Trials(site, outcome.method, outcome.plan, _EFFORT)
        law = error_law(site, fitted, trials.gap_width)

        def measure(fold: Fold, trial: Surface) -> Array:
            return np.vstack(
                [errors_of(fold, trial), law.features(fold.site, trial, fold.held_out)]
            )

        measured = trials.map(outcome.method, measure)
        held_out = np.hstack(measured) if measured else np.empty((1, 0))
        errors, *features = held_out[:, ~np.isnan(held_out).any(axis=0)]
        if len(errors) < _FEWEST_HELD_OUT:
            raise DemError(
                f"Too few data to estimate the uncertainty: it takes {_FEWEST_HELD_OUT} points "
                "or four contour levels. Leave out --uncertainty."
            )
        values = np.where(np.isnan(surface.raster().values), np.nan, 0.0)
        row, column = np.nonzero(~np.isnan(values) & (True if kept is None else ~kept))
        mine = ranks.share_of(len(row))
        cells = np.column_stack([grid.x[column[mine]], grid.y[row[mine]], np.zeros(len(row[mine]))])
        wanted = law.features(site, fitted, outcome.frame.inward(cells))
        part = law.standard_errors(abs(errors), np.array(features), wanted)
        values[row, column] = np.concatenate(ranks.gathered(part))
    return Assessment(Raster(values, grid, surface.z_unit, {"quantity": "standard error"}), errors)
