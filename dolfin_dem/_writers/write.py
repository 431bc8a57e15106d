"""Saving a surface or a raster in the format that the extension names."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from .._core import log, ranks
from .._survey.grid import Raster
from . import formats
from .atomic import check_writable, staged

if TYPE_CHECKING:
    from .._surfaces.surface import Surface


def check_output(path: str | os.PathLike[str], overwrite: bool, kind: str) -> None:
    """Refuse a path before work is spent on it. Collective.

    `kind` is "surface", "raster", "lines" or "report".
    """
    formats.check_extension(Path(path), kind)
    ranks.only_root(lambda: check_writable(Path(path), overwrite))


def write(item: Surface | Raster, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Save `item` whole or not at all; the extension chooses the format. Collective."""
    target = Path(path)
    check_output(target, overwrite, "raster" if isinstance(item, Raster) else "surface")
    raster = item if isinstance(item, Raster) else item.raster()

    def save() -> None:
        with staged(target, overwrite) as temporary:
            formats.writer(target)(raster, temporary)

    with log.stage("writing"):
        ranks.only_root(save)
