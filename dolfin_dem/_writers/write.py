"""Saving a result in the format that the extension names."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from .._core import log, ranks
from .._core.arrays import Array
from .._core.errors import DemError
from .._surfaces.surface import Surface
from .._survey.grid import Raster
from . import formats
from .atomic import check_writable, staged


def check_output(path: str | os.PathLike[str], overwrite: bool, kind: str) -> None:
    """Refuse a path before work is spent on it. Collective.

    `kind` is "surface", "raster", "lines" or "report".
    """
    formats.check_extension(Path(path), kind)
    ranks.only_root(lambda: check_writable(Path(path), overwrite))


def write(
    item: Surface | Raster | Sequence[Array],
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
) -> None:
    """Save `item` whole or not at all; the extension chooses the format. Collective.

    A surface from `reconstruct` gives its report for ".html". Lines are those of `contours`.
    """
    target = Path(path)
    if isinstance(item, Surface) and target.suffix.lower() in formats.REPORTS:
        from .report import write_report

        write_report(item, target, overwrite)
    elif isinstance(item, Surface | Raster):
        _write_terrain(item, target, overwrite)
    elif isinstance(item, list | tuple):
        from .contours import write_contours

        write_contours(item, target, overwrite)
    else:
        raise DemError(
            f"Cannot write a {type(item).__name__}. Give a Surface, a Raster or contours."
        )


def _write_terrain(item: Surface | Raster, target: Path, overwrite: bool) -> None:
    check_output(target, overwrite, "raster" if isinstance(item, Raster) else "surface")
    suffix = target.suffix.lower()
    raster = (
        item if isinstance(item, Raster) else None if _as_it_is(item, suffix) else item.raster()
    )

    def save() -> None:
        content = _content(item, raster, suffix)
        with staged(target, overwrite) as temporary:
            formats.writer(target)(content, temporary)

    with log.stage("writing"):
        ranks.only_root(save)


def _as_it_is(surface: Surface, suffix: str) -> bool:
    """Whether the format holds the surface's own triangles or spline, rather than its cells."""
    if suffix in formats.TINS:
        return surface.interpolant.facets() is not None
    with log.hushed():
        return suffix in formats.SPLINES and surface.interpolant.nurbs() is not None


def _content(item: Surface | Raster, raster: Raster | None, suffix: str) -> object:
    if suffix in formats.TINS:
        from .tin import tin_of

        return tin_of(item, raster)
    if suffix in formats.SPLINES:
        from .nurbs import net_of

        return net_of(item, raster)
    return raster
