"""DXF in release 12, which every CAD program opens."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from ezdxf.addons import r12writer

from .._core.arrays import Array


def write_polylines(lines: Sequence[Array], layers: Iterable[str], path: Path) -> None:
    """A 3-D polyline for each line."""
    with r12writer(path) as drawing:
        for line, layer in zip(lines, layers, strict=True):
            name = re.sub(r"[^A-Za-z0-9$_-]", "_", str(layer)) or "0"
            drawing.add_polyline(np.asarray(line).tolist(), layer=name)
