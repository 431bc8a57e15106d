"""Write a map sheet's contours, spot heights, streams and lakes, made from a DEM.

python benchmarks/map_sheet.py RASTER FOLDER
"""

import argparse
from pathlib import Path

import numpy as np
import pyflwdir
import pyogrio.raw
import shapely

from dolfin_dem import Grid, Raster, contours, read_raster

SIDE, CONTOURS, SPOTS, STREAMS, LAKES = 600, 1000, 500, 400, 60
LAKE_RADIUS = 4
"""In cells."""


def streams_of(truth: Raster) -> np.ndarray:
    """The fewest reaches, from the largest down, that number `STREAMS`."""
    flow = pyflwdir.from_dem(truth.values, nodata=np.nan, transform=truth.grid.transform)
    area, headwater = flow.upstream_area("cell"), truth.values.size / 100
    lines: list[shapely.LineString] = []
    while len(lines) < STREAMS:
        reaches = flow.streams(mask=area > (headwater := 0.95 * headwater))
        lines = [shapely.LineString(reach["geometry"]["coordinates"]) for reach in reaches]
        lines = [line for line in lines if line.length]
    return np.array(lines)


def contours_of(truth: Raster) -> np.ndarray:
    interval = np.ptp(truth.values) / 10
    while len(lines := contours(truth, interval=round(interval) + 0.1)) < CONTOURS:
        interval *= 0.9
    return np.array([shapely.LineString(line) for line in lines])


def lakes_on(streams: np.ndarray, cell: float) -> np.ndarray:
    """Wide stretches of the longest streams."""
    longest = streams[np.argsort(-shapely.length(streams))[:LAKES]]
    middles = shapely.line_interpolate_point(longest, 0.5, normalized=True)
    stretches = shapely.intersection(longest, shapely.buffer(middles, LAKE_RADIUS * cell))
    return shapely.buffer(stretches, LAKE_RADIUS * cell / 2, quad_segs=3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raster", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    whole = read_raster(arguments.raster)
    (left, _, _, top), cell = whole.grid.bounds, whole.grid.resolution[0]
    grid = Grid((left, top - SIDE * cell, left + SIDE * cell, top), SIDE, SIDE, whole.grid.crs)
    truth = Raster(whole.values[:SIDE, :SIDE].astype(float), grid)
    streams = streams_of(truth)
    lakes = lakes_on(streams, cell)
    lines = contours_of(truth)
    xy = np.random.default_rng(0).choice(SIDE, (SPOTS, 2))
    x, y = grid.x[xy[:, 0]], grid.y[xy[:, 1]]
    spots = shapely.points(x, y, truth.values[xy[:, 1], xy[:, 0]])
    arguments.folder.mkdir(parents=True, exist_ok=True)
    layers = {"contours": lines, "spots": spots, "streams": streams, "lakes": lakes}
    for name, shapes in layers.items():
        path = arguments.folder / f"{name}.gpkg"
        options = {"geometry_type": "Unknown", "crs": grid.crs.to_wkt()}
        pyogrio.raw.write(path, shapely.to_wkb(shapes), [], [], **options)
        print(f"{path}: {len(shapes):,} shapes")


if __name__ == "__main__":
    main()
