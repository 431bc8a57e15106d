"""Names for the array shapes that pass between stages."""

from collections.abc import Callable
from typing import Any

import numpy as np

type Array = np.ndarray[Any, Any]
type Bounds = tuple[float, float, float, float]
"""Left, bottom, right, top."""
type Spatial = Callable[[Array, Array], Any]
"""A vectorised function of x and y."""
