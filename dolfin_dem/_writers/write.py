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
    suffix = target.suffix.lower()
    as_it_is = (suffix in formats.TINS and hasattr(item, "_vertex_heights")) or (
        suffix in formats.SPLINES and hasattr(item, "to_geomdl")
    )
    raster = item if isinstance(item, Raster) else None if as_it_is else item.raster()

    def save() -> None:
        content = _content(item, raster, suffix)
        with staged(target, overwrite) as temporary:
            formats.writer(target)(content, temporary)

    with log.stage("writing"):
        ranks.only_root(save)


def _content(item: Surface | Raster, raster: Raster | None, suffix: str) -> object:
    if suffix in formats.TINS:
        from .tin import tin_of

        return tin_of(item, raster)
    if suffix in formats.SPLINES:
        from .nurbs import net_of

        return net_of(item, raster)
    return raster
