"""`dolfin-dem derive`."""

from pathlib import Path

import click

from .._analysis.relief import QUANTITIES, SUN, derive
from .._core import log
from . import options


@click.command("derive")
@click.argument("dem", type=options.FILE)
@click.argument("quantity", type=click.Choice(list(QUANTITIES)), metavar="QUANTITY")
@options.output("The raster to write: .tif, .asc, .nc or .png.")
@click.option(
    "--sun",
    type=(float, float),
    default=SUN,
    metavar="AZIMUTH ALTITUDE",
    help="The hillshade's light, in degrees.  [default: 315 45]",
)
@options.z_unit
def command(
    dem: Path,
    quantity: str,
    output: Path,
    overwrite: bool,
    sun: tuple[float, float],
    z_unit: str | None,
) -> None:
    """Map slope, aspect, curvature, normals, hillshade or drainage.

    Lengths are true also where x and y are degrees. QUANTITY is one of:

    \b
      slope              degrees from level
      aspect             the way downhill, in degrees clockwise from north
      profile-curvature  down the slope; per unit length, positive where convex
      plan-curvature     along the contour
      mean-curvature     over all directions
      normal-x, normal-y, normal-z
                         the unit normal's east, north and upward parts
      hillshade          brightness from 0 to 1
      sink-depth         how deep water stands before it spills
      flow-accumulation  the area that drains through each cell, by D8
    """
    from .._readers.raster import read_raster
    from .._writers.write import check_output, write

    check_output(output, overwrite, "raster")
    write(derive(read_raster(dem, z_unit=z_unit), quantity, sun=sun), output, overwrite=overwrite)
    log.note(f"Wrote {output}.")
