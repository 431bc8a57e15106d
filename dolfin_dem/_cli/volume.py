"""`dolfin-dem volume`."""

from pathlib import Path
from typing import Any

import click

from . import options


@click.command("volume")
@click.argument("before", type=options.FILE)
@click.argument("after", type=options.FILE, required=False)
@click.option("--level", type=float, metavar="Z", help="A height to use in place of AFTER.")
@click.option("--boundary", type=options.DATA, help="Count only the ground inside these polygons.")
@options.z_unit
@options.as_json
def command(
    before: Path,
    after: Path | None,
    level: float | None,
    boundary: Path | None,
    z_unit: str | None,
    as_json: bool,
) -> None:
    """Measure cut and fill between two DEMs, or to a level.

    Cut is where BEFORE lies above AFTER or the level, as a stockpile does; fill is where it lies
    below. Net is fill less cut. Volumes are in the unit of BEFORE's x and y, cubed, or in cubic
    metres where those are degrees.
    """
    from .._analysis.volume import volume
    from .._readers.raster import read_raster

    if (after is None) == (level is None):
        raise click.UsageError("Give either a second DEM or --level.")
    ground = read_raster(before, z_unit=z_unit)
    target: Any = read_raster(after, z_unit=z_unit) if after else level
    figures = volume(ground, target, boundary=boundary)
    if as_json:
        return options.print_json(figures)
    unit = figures.pop("unit") or "units"
    rows = [
        (name, f"{value:,.3f}", unit + ("²" if name == "area" else "³"))
        for name, value in figures.items()
    ]
    options.print_table(("figure", "value", "unit"), rows)
