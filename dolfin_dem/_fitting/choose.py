"""`auto`: the model, tension and smoothing that predict held-out heights best."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .._core import log
from .._core.arrays import Array
from .._survey.neighbours import Neighbours
from .._survey.site import Site
from ..models._auto import Auto
from ..models._contract import Model
from ..models._steered import Steered
from ..models._thin_plate import ThinPlate
from ..models._tin import Tin
from .matching import Plan
from .trials import Trials

_SMOOTHINGS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
_TENSIONS = (0.2, 0.5, 0.8, 0.95)
_OVERSHOOT = 0.02
_FEWEST_HELD_OUT = 20
_MANY_POINTS = 100_000
"""Above this, and again above ten times this, one pass of steering is saved."""
_STEP = 10
"""A step is a slope that would climb the whole relief this many times across the site."""


def choose(site: Site, asked: Auto, plan: Plan) -> Model:
    """A plate, unless the site is a TIN. A parameter changes only on evidence. Collective."""
    if len(site.survey.faces) and plan.mesh in ("auto", "embedded") and asked == Auto():
        return Tin()
    contours, survey = site.is_contour_map, site.survey
    plate = ThinPlate(tension=asked.tension or 0.0, smoothing=asked.smoothing or 0.0)
    count = len(survey.points)
    passes = 1 if contours or count > 10 * _MANY_POINTS else 2 if count > _MANY_POINTS else 3
    rounding = (1e-6 * np.ptp(survey.heights[:, 2])) ** 2
    trials = Trials(site, Steered(), plan)

    def steered(model: ThinPlate) -> Steered:
        return Steered(tension=model.tension, smoothing=model.smoothing, passes=passes)

    @cache
    def squares(model: ThinPlate) -> Array:
        log.progress("choosing a model")
        return np.nan_to_num(trials.errors(model)) ** 2

    def better(model: ThinPlate, than: ThinPlate, certainty: float) -> bool:
        """Whether the gain is over `certainty` standard errors, and over rounding error."""
        gain = squares(than) - squares(model)
        least = 0.005 * squares(than).mean() + rounding
        return gain.mean() > max(least, certainty * gain.std() / np.sqrt(len(gain)))

    def climb(start: ThinPlate, name: str, values: Iterable[float], certainty: float) -> ThinPlate:
        """Raise one parameter while that helps; keep the best if it clearly beats the start."""
        best = start
        for value in values if getattr(asked, name) is None else ():
            model = replace(start, **dict[str, Any]({name: value}))
            if squares(model).mean() > 1.002 * squares(best).mean():
                break
            best = min(best, model, key=lambda m: squares(m).mean())
        return best if better(best, start, certainty) else start

    if trials.count < _FEWEST_HELD_OUT:
        chosen = steered(plate) if survey.contours else plate
    elif contours:
        chosen = climb(steered(plate), "tension", _TENSIONS[:2], 1.5)
    else:
        # The plain plate is four times cheaper to try, and wants much the same smoothing.
        plate = climb(plate, "smoothing", _SMOOTHINGS, 1)
        chosen = climb(steered(plate), "tension", _TENSIONS, 1.5)
        # Steering nearly always helps on real ground, so the burden of proof is on the other.
        plate = replace(plate, tension=chosen.tension)
        if not survey.contours and (squares(plate).mean() <= rounding or better(plate, chosen, 2)):
            chosen = plate
    if not contours and _has_step(site):
        chosen = replace(steered(chosen), overshoot=_OVERSHOOT)
    return chosen


def _has_step(site: Site) -> bool:
    """Whether neighbouring points differ by much of the relief; a plate swings wide beside that."""
    points = site.survey.points
    if len(points) < 4 or site.survey.faults or (len(points) > _MANY_POINTS and not site.has_gaps):
        return False
    sample = points[:: len(points) // _MANY_POINTS + 1]
    distance, nearest = Neighbours(points).nearest(sample, 5)
    rise, relief = abs(points[nearest, 2] - sample[:, 2:]), np.ptp(points[:, 2])
    steepness = (
        rise[:, 1:] / np.maximum(distance[:, 1:], 1e-300) * site.extent.max() / (relief or 1)
    )
    # Ground that is steep everywhere has no step, unless it is very steep.
    threshold = np.clip(10 * np.median(steepness), _STEP, 4 * _STEP)
    return bool(((rise[:, 1:] > 0.3 * relief) & (steepness > threshold)).any())
