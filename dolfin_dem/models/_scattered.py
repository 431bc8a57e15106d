"""A survey as the meshless methods see it: points and nothing else."""

import numpy as np

from .._core.arrays import Array
from .._survey.survey import Survey


def scattered(survey: Survey) -> Array:
    """The survey's points, then each line vertex that stands on a place of its own."""
    points = survey.heights
    if len(points) == len(survey.points):
        return points
    # A ring ends on its first vertex.
    _, first = np.unique(points[:, 0] + 1j * points[:, 1], return_index=True)
    return points[np.union1d(first, np.arange(len(survey.points)))]
