"""Contours and slope lines, with the fields that tell them apart."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._analysis.contours import Lines, is_level
from .._core.arrays import Array
from .._core.errors import DemError
from .lines import write_lines


def write_contours(lines: Sequence[Array], path: Path, overwrite: bool) -> None:
    """Only the list that `contours` returned knows its CRS. Collective."""
    if not len(lines) or any(np.shape(line)[1:] != (3,) or len(line) < 2 for line in lines):
        raise DemError(f"Cannot write {path}: give lines, each of two or more (x, y, height).")
    level = is_level(lines)
    fields = {
        "elevation": np.where(level, [line[0][2] for line in lines], np.nan),
        "kind": np.where(level, "contour", "slope"),
    }
    write_lines(lines, fields, lines.crs if isinstance(lines, Lines) else None, path, overwrite)
