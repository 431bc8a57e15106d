"""A survey's measurements as observations and constraints."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core import ranks
from .._core.arrays import Array
from .._surfaces.fields import envelope_of
from .._surfaces.interpolant import Interpolant
from .._survey.site import Site, samples_of
from .._survey.statistics import nmad
from .._survey.terms import Constraint, Heights, Profiles
from ..models._contract import Requirements
from .discretisation import Discretisation

_HUBER = 1.345
"""In standard errors: the threshold that is 95% efficient on normal errors (Huber, 1964)."""
_LEAST_NOISE = 1e-4
"""Of the relief. Where least squares fits most data exactly, the rest would have no pull."""


def survey_terms(site: Site, order: int, asked: Requirements) -> tuple[Heights, Profiles]:
    """The points and the contours, under the squared loss.

    A point has the weight (median σ / σ)² / (smoothing · spacing^(order - 2)), and one spacing
    of contour weighs as much as a point of median σ.
    """
    survey, compliance = site.survey, asked.smoothing * site.spacing ** (order - 2)
    usual = 1 / compliance if compliance else np.inf
    points, lines = survey.points, survey.contours
    if envelope := envelope_of(site):
        with ranks.together():
            points, *lines = (
                np.column_stack([xyz[:, :2], envelope.clip(*xyz.T)]) for xyz in (points, *lines)
            )
    weight = usual / _relative_errors(site) ** 2
    return Heights(points, weight=weight), Profiles(lines, weight=usual / site.spacing)


def noise_of(site: Site, fitted: Interpolant) -> float:
    """The standard error of an ordinary height: as the survey states it, or as a fit shows."""
    survey = site.survey
    if survey.sigma is not None and len(survey.sigma):
        return float(np.median(survey.sigma))
    x, y, z = samples_of(survey, site.spacing).T
    misfit = z - fitted.at(x, y)
    return max(nmad(misfit[~np.isnan(misfit)]), _LEAST_NOISE * site.relief)


def robust(
    data: tuple[Heights, Profiles], loss: str, noise: float, site: Site
) -> list[Heights | Profiles]:
    """The data under Huber's or the L1 loss, which pull as before at a misfit of about `noise`."""
    pairs: Iterable[tuple[Any, Any]] = zip(
        data, (noise * _relative_errors(site), noise), strict=True
    )
    if loss == "huber":
        return [replace(term, loss=loss, threshold=_HUBER * error) for term, error in pairs]
    return [replace(term, loss=loss, weight=np.multiply(term.weight, e)) for term, e in pairs]


def lake_constraints(site: Site, space: Discretisation) -> list[Constraint]:
    """For each lake of unknown level: every node in it is as high as the first."""
    nodes = (space.nodes_within(shore) for shore, level in site.survey.lakes if np.isnan(level))
    pairs = [(xy[1:], np.broadcast_to(xy[:1], xy[1:].shape)) for xy in nodes]
    if not pairs:
        return []
    at, less = map(np.concatenate, zip(*pairs, strict=True))
    return [Constraint(at, less, lower=0, upper=0)]


def _relative_errors(site: Site) -> Array | float:
    sigma = site.survey.sigma
    return 1.0 if sigma is None or not len(sigma) else sigma / np.median(sigma)
