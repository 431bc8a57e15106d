"""A river bed rebuilt from cross-sections of a DEM, against a TIN. See docs/channels.md."""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import rasterio
import shapely
from pyogrio.raw import read
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import map_coordinates

from dolfin_dem import Survey, reconstruct

GAP, LENGTH = 5, 3
"""In channel widths: between the sections, and of each."""


def lines_of(path: Path, layer: str) -> list[shapely.LineString]:
    return list(shapely.get_parts(shapely.from_wkb(read(path, layer=layer)[2])))


def heights_at(path: Path, xy: np.ndarray) -> np.ndarray:
    """Rows of x, y and the DEM's height, where it has one."""
    with rasterio.open(path) as dem:
        column, row = ~dem.transform * xy.T
        values = dem.read(1, masked=True).astype(float).filled(np.nan)
    z = map_coordinates(values, [row - 0.5, column - 0.5], order=1, cval=np.nan)
    return np.column_stack([xy, z])[~np.isnan(z)]


def sections(
    centre: shapely.LineString, stations: np.ndarray, width: float, step: float
) -> np.ndarray:
    """Positions on straight lines across the centreline."""
    behind, middle, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(centre, stations + shift))
        for shift in (-width / 2, 0, width / 2)
    )
    across = (ahead - behind) @ [[0, 1], [-1, 0]] / np.hypot(*(ahead - behind).T)[:, None]
    offsets = np.arange(-LENGTH * width / 2, LENGTH * width / 2, step)
    return (middle[:, None] + offsets[:, None] * across[:, None]).reshape(-1, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dem", type=Path)
    parser.add_argument("lines", type=Path, help="with the layers flowline and banklines")
    parser.add_argument("--offsets", type=float, nargs="+", default=[0.2, 0.45, 0.7, 0.95])
    parser.add_argument("--guides", nargs="+", default=["none", "centreline", "banks"])
    parser.add_argument("--model", default="auto")
    parser.add_argument("--mesh", default="auto")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    (centre,), banks = lines_of(args.lines, "flowline"), lines_of(args.lines, "banklines")
    guides = {"none": [], "centreline": [centre], "banks": banks}
    water = shapely.Polygon([*banks[0].coords, *banks[1].coords[::-1]]).buffer(0)
    width = water.area / centre.length
    with rasterio.open(args.dem) as dem:
        cell = dem.res[0]
        cells = np.column_stack(dem.xy(*np.indices(dem.shape).reshape(2, -1)))
    bed = heights_at(args.dem, cells[shapely.contains_xy(water, *cells.T)])
    along = shapely.line_locate_point(centre, shapely.points(bed[:, :2]))
    print(f"The channel is {width:.1f} wide. RMSE between its banks, and over the TIN's:")
    for offset in args.offsets:
        stations = np.arange(offset * GAP * width, centre.length - width / 2, GAP * width)
        points = heights_at(args.dem, sections(centre, stations, width, cell))
        x, y, z = bed[(stations[0] < along) & (along < stations[-1])].T
        origin = points[0, :2]
        tin = LinearNDInterpolator(points[:, :2] - origin, points[:, 2])(
            *([x, y] - origin[:, None])
        )
        scored = ~np.isnan(tin)
        of_tin = np.sqrt(np.mean((tin - z)[scored] ** 2))
        row = f"offset {offset:.2f}  TIN {of_tin:.3f}"
        for name in args.guides:
            start = time.process_time()
            survey = Survey(points, channel=guides[name])
            # Bounds fill every cell, so that all methods are scored on the same ones.
            bounds = None if guides[name] else water.union(shapely.MultiPoint(points)).bounds
            surface = reconstruct(survey, args.model, mesh=args.mesh, bounds=bounds)
            error = np.sqrt(np.mean((surface.height(x, y) - z)[scored] ** 2))
            row += (
                f"  {name} {error:.3f} ({error / of_tin:.2f}, {time.process_time() - start:.0f} s)"
            )
        print(row, flush=True)


if __name__ == "__main__":
    main()
