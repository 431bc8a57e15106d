"""Rebuild real terrain from a few hundred points, without and with its streams.

python demos/streams.py [RASTER] [--points N] [--out FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
import pyflwdir
from _launch import launch
from _pictures import save, show, show_relief
from _terrain import load_terrain, middle_of
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from dolfin_dem import Raster, Survey, derive, reconstruct

CELLS = 120
HEADWATER = 60
"""A stream starts where more than so many cells drain through one."""
PONDED = 1e-5
"""A cell is ponded if water stands in it deeper than this share of the relief."""


def streams_of(truth: Raster) -> list[np.ndarray]:
    """Lines with no heights, as a map would give them, traced down the true ground."""
    flow = pyflwdir.from_dem(truth.values, nodata=np.nan, transform=truth.grid.transform)
    reaches = flow.streams(mask=flow.upstream_area("cell") > HEADWATER)
    lines = [np.array(reach["geometry"]["coordinates"]) for reach in reaches]
    return [line for line in lines if np.ptp(line, axis=0).any()]


def random_cells(truth: Raster, count: int) -> np.ndarray:
    known = np.argwhere(np.isfinite(truth.values))
    row, column = np.random.default_rng(0).permutation(known)[:count].T
    return np.column_stack([truth.grid.x[column], truth.grid.y[row], truth.values[row, column]])


def ponds_of(terrain: Raster) -> np.ndarray:
    relief = np.nanmax(terrain.values) - np.nanmin(terrain.values)
    return derive(terrain, "sink-depth").values > PONDED * relief


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raster", nargs="?", type=Path, help="by default, a part of Tennessee")
    parser.add_argument("--points", type=int, default=300, help="how many heights to keep")
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for the picture")
    arguments = parser.parse_args()
    truth = middle_of(load_terrain(arguments.raster), CELLS)
    points, streams = random_cells(truth, arguments.points), streams_of(truth)
    figure = Figure(figsize=(13, 4.8), layout="constrained")
    first, *others = figure.subplots(1, 3)
    show_relief(first, truth, f"the terrain, {len(points)} points and {len(streams)} streams")
    first.add_collection(LineCollection(streams, colors="#1f78d1", linewidths=1), autolim=False)
    first.plot(*points.T[:2], ".", color="crimson", markersize=3, scalex=False, scaley=False)
    trials = {"without streams": [], "with streams": streams}
    for axes, (name, lines) in zip(others, trials.items(), strict=True):
        survey = Survey(points, streams=lines, crs=truth.grid.crs, z_unit=truth.z_unit)
        rebuilt = reconstruct(survey, grid=truth.grid).raster()
        rmse, ponds = np.sqrt(np.nanmean((rebuilt.values - truth.values) ** 2)), ponds_of(rebuilt)
        title = f"{name}: RMSE {rmse:.1f}, {ponds.mean():.1%} ponded"
        print(title, flush=True)
        show_relief(axes, rebuilt, title)
        water = Raster(np.where(ponds, 1, np.nan), truth.grid)
        show(axes, water, title, cmap=ListedColormap(["#1f78d1"]), alpha=0.6)
    save(figure, arguments.out / "streams.png")


if __name__ == "__main__":
    launch(main)
