"""`dolfin-dem compare`."""

import math
from pathlib import Path
from typing import Any

import click

from .._core import log
from . import options

_VERTICAL = {
    "bias": "mean difference",
    "std": "standard deviation",
    "rmse": "RMSE",
    "mae": "mean absolute difference",
    "nmad": "NMAD",
    "p95": "95th percentile of size",
    "min": "lowest",
    "max": "highest",
}
_HORIZONTAL = {
    "horizontal_mean": "contour displacement, mean",
    "horizontal_std": "contour displacement, standard deviation",
    "shift_east": "shift east",
    "shift_north": "shift north",
}
_COUNTS = {
    "count": "cells compared",
    "contour_pairs": "contour pairs",
    "unpartnered_dem": "contours only in the DEM",
    "unpartnered_reference": "contours only in the reference",
}


@click.command("compare")
@click.argument("dem", type=options.FILE)
@click.argument("reference", type=options.FILE)
@options.output("A raster of DEM less REFERENCE.", required=False)
@click.option(
    "--interval",
    type=float,
    metavar="I",
    help="Also measure horizontal displacement, from contours this far apart in height.",
)
@click.option(
    "--map",
    "map_path",
    type=options.FILE,
    help="With --interval, a raster of each cell's share of ground between homologous contours.",
)
@options.z_unit
@options.as_json
def command(
    dem: Path,
    reference: Path,
    output: Path | None,
    overwrite: bool,
    interval: float | None,
    map_path: Path | None,
    z_unit: str | None,
    as_json: bool,
) -> None:
    """Measure how far a DEM lies from a reference.

    The two may differ in cells, CRS and units. Figures are of DEM less REFERENCE, on the
    reference's cells and in its units. The shift is the move from REFERENCE to DEM.
    """
    from .._analysis.compare import compare
    from .._readers.raster import read_raster
    from .._writers.write import check_output, write

    if map_path and interval is None:
        raise click.UsageError("--map shows the ground between contours, so it needs --interval.")
    if map_path and output and map_path.resolve() == output.resolve():
        raise click.UsageError("Give --map and --output different files.")
    paths = {"difference": output, "map": map_path}
    for path in filter(None, paths.values()):
        check_output(path, overwrite, "raster")
    first, second = (read_raster(path, z_unit=z_unit) for path in (dem, reference))
    figures = compare(first, second, interval=interval)
    for name, target in paths.items():
        raster = figures.pop(name, None)
        if target:
            write(raster, target, overwrite=overwrite)
            log.note(f"Wrote {target}.")
    if as_json:
        options.print_json(figures)
    else:
        options.print_table(("figure", "value", "unit"), _rows(figures))


def _rows(figures: dict[str, Any]) -> list[tuple[str, Any, str]]:
    groups = (
        (_VERTICAL, figures["z_unit"]),
        (_HORIZONTAL, figures.get("unit")),
        ({"shift_azimuth": "shift azimuth"}, "°"),
        (_COUNTS, ""),
    )
    return [
        (label, "none" if math.isnan(figures[key]) else figures[key], unit or "")
        for labels, unit in groups
        for key, label in labels.items()
        if key in figures
    ]
