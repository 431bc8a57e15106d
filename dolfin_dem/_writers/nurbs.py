"""One NURBS surface for CAD: IGES, or the JSON of the geomdl library."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from geomdl import exchange
from geomdl.exceptions import GeomdlException

from .. import __version__
from .._core import limits, log
from .._core.errors import DemError
from .._surfaces.nurbs import Nurbs
from .._survey.crs import METRES
from .._survey.grid import Raster
from .positions import Positions
from .text import comments

_BYTES_PER_CELL = 1500
_B_SPLINE_SURFACE = 128
_IGES_UNITS = {"m": (6, "M"), "ft": (4, "FT"), "us-ft": (4, "FT")}


@dataclass(frozen=True, eq=False)
class Net(Positions):
    """The control points of `spline`, a geomdl surface with unit weights; v runs fastest."""

    spline: Any


def net_of(item: Any, raster: Raster | None) -> Net:
    """The spline through `raster`'s cell centres, or without one `item` itself. Not collective."""
    spline = (item.interpolant if raster is None else _interpolating(raster)).nurbs()
    return Net(np.array(spline.ctrlpts), item.grid.crs, item.z_unit, item.metadata, spline)


def _interpolating(raster: Raster) -> Nurbs:
    grid, values = raster.grid, raster.values
    if min(values.shape) < 4 or not np.isfinite(values).all():
        raise DemError(
            "A NURBS surface needs a full rectangle of at least 4 x 4 heights. "
            "Give --bounds that hold no nodata, or write a TIN."
        )
    limits.require_memory(
        _BYTES_PER_CELL * values.size,
        f"A NURBS surface of {values.size:,} cells",
        "Use a coarser --res.",
    )
    return Nurbs(grid.x, grid.y[::-1], values[::-1].T)


def write_json(net: Net, path: Path) -> None:
    """What `geomdl.exchange.import_json` reads."""
    try:
        exchange.export_json(net.spline, str(path))
    except GeomdlException as error:
        # geomdl wraps the file system's errors in its own.
        raise (error.__context__ or error) from None


def write_iges(net: Net, path: Path) -> None:
    """IGES 5.3 with one rational B-spline surface."""
    net = net.to_scale(path.name)
    if net.z_unit == "us-ft":
        drift = abs(net.vertices).max() * (METRES["us-ft"] - METRES["ft"])
        log.warn(
            f"IGES has no US survey foot, so {path.name} keeps its numbers and calls them feet. "
            f"A program that converts them to metres will be up to {drift:.2g} m off."
        )
    parameters = [f"{line:<64} {1:>7}" for line in _packed(_surface_fields(net), 64)]
    directory = [
        (_B_SPLINE_SURFACE, 1, 0, 0, 0, 0, 0, 0, "00000000"),
        (_B_SPLINE_SURFACE, 0, 0, len(parameters), 0, "", "", "TERRAIN", 0),
    ]
    notes = ["Terrain model", *comments("", net.record).splitlines()]
    sections = {
        "S": [piece for note in notes for piece in textwrap.wrap(note.strip(), 72)],
        "G": _packed(_global_fields(net, path.name), 72),
        "D": ["".join(f"{field:>8}" for field in entry) for entry in directory],
        "P": parameters,
    }
    sections["T"] = ["".join(f"{letter}{len(lines):>7}" for letter, lines in sections.items())]
    if len(parameters) >= 10**7:
        raise DemError(
            f"IGES cannot hold {len(net.vertices):,} control points. Use a coarser --res."
        )
    with path.open("w", encoding="ascii") as stream:
        for letter, lines in sections.items():
            stream.writelines(f"{line:<72}{letter}{n:>7}\n" for n, line in enumerate(lines, 1))


def _surface_fields(net: Net) -> list[object]:
    spline = net.spline
    across, up = spline.ctrlpts_size_u, spline.ctrlpts_size_v
    # Open both ways, with equal weights, and periodic neither way.
    properties = (0, 0, 1, 0, 0)
    knots = [*spline.knotvector_u, *spline.knotvector_v]
    u_fastest = net.vertices.reshape(across, up, 3).transpose(1, 0, 2)
    reals = np.concatenate([knots, np.ones(across * up), u_fastest.ravel(), (0, 1, 0, 1)])
    return [_B_SPLINE_SURFACE, across - 1, up - 1, *spline.degree, *properties, *reals.tolist()]


def _global_fields(net: Net, name: str) -> list[object]:
    def text(value: str) -> str:
        return f"{len(value)}H{value}"

    flag, unit = _IGES_UNITS[net.stated_unit(name)]
    file, now = (
        text(re.sub(r"[^A-Za-z0-9.-]", "_", name)[:60]),
        text(f"{datetime.now(UTC):%Y%m%d.%H%M%S}"),
    )
    sender = (text(","), text(";"), file, file, text("dolfin-dem"), text(__version__))
    number_formats = (32, 38, 6, 308, 15)
    scale, line_weights, resolution = 1.0, (1, 1.0), 1e-6
    largest, author, version = float(np.abs(net.vertices).max()), ("", ""), (11, 0)
    return [
        *sender,
        *number_formats,
        file,
        scale,
        flag,
        text(unit),
        *line_weights,
        now,
        resolution,
        largest,
        *author,
        *version,
    ]


def _packed(fields: Iterable[object], width: int) -> list[str]:
    """Fields ended by commas and last a semicolon, in lines that never split one."""
    words = (f"{field:#.17G}" if isinstance(field, float) else str(field) for field in fields)
    return re.findall(f".{{0,{width - 1}}}[,;]", ",".join(words) + ";")
