"""Hillshades of each model from points and from contours of the same ground.

python demos/model_gallery.py [RASTER] [--out FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
from _launch import IS_ROOT, launch
from _pictures import show_relief
from _terrain import load_terrain, middle_of
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dolfin_dem import Grid, Survey, contours, interpolate, reconstruct


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raster", nargs="?", type=Path, help="by default, a part of Tennessee")
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for the picture")
    arguments = parser.parse_args()
    part = middle_of(load_terrain(arguments.raster), 90)
    grid = Grid(part.grid.bounds, 270, 270, part.grid.crs)
    truth = interpolate(part).raster(grid)
    row, column = np.random.default_rng(0).integers(270, size=(2, 900))
    points = np.column_stack([grid.x[column], grid.y[row], truth.values[row, column]])
    points = points[~np.isnan(points[:, 2])]
    lines = contours(truth, interval=float(np.ptp(points[:, 2])) / 8)

    figure = Figure(figsize=(12, 6.4), layout="constrained")
    above, below = figure.subplots(2, 4)
    show_relief(above[0], truth, f"terrain and {len(points)} points")
    above[0].plot(*points.T[:2], ".", color="crimson", markersize=1.5)
    show_relief(below[0], truth, "terrain and contours")
    below[0].add_collection(
        LineCollection([line[:, :2] for line in lines], colors="crimson", lw=0.4)
    )
    for panels, survey, models in (
        (above, Survey(points, crs=grid.crs), ("laplace", "thin-plate", "steered")),
        (below, Survey(contours=lines, crs=grid.crs), ("thin-plate", "gradient", "steered")),
    ):
        for axes, model in zip(panels[1:], models, strict=True):
            rebuilt = reconstruct(survey, model, grid=grid).raster()
            title = f"{model}: RMSE {np.sqrt(np.nanmean((rebuilt.values - truth.values) ** 2)):.1f}"
            show_relief(axes, rebuilt, title)
            print(title)
    if IS_ROOT:
        arguments.out.mkdir(parents=True, exist_ok=True)
        figure.savefig(arguments.out / "model_gallery.png", dpi=90)


if __name__ == "__main__":
    launch(main)
