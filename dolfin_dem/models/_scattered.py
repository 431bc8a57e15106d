"""A survey as the meshless methods see it: points and nothing else."""

import numpy as np

from .._core import log
from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.survey import Survey


def scattered(survey: Survey, model: str) -> Array:
    """The survey's points, then each line vertex that stands on a place of its own."""
    for name in ("faults", "breaklines"):
        if getattr(survey, name):
            raise DemError(
                f"{model} sees only points, and cannot honour {name}. "
                f"Use --model thin-plate, or leave the {name} out."
            )
    if survey.lakes:
        log.warn(f"{model} holds a lake's level at the corners of its shore only.")
    points = survey.heights
    if len(points) == len(survey.points):
        return points
    # A ring ends on its first vertex.
    _, first = np.unique(points[:, 0] + 1j * points[:, 1], return_index=True)
    return points[np.union1d(first, np.arange(len(survey.points)))]
