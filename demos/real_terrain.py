"""Rebuild real terrain from 49 to 400 points, as in Example 3 of the Poisson paper.

mpirun -n 8 python demos/real_terrain.py [RASTER] [--full] [--out FOLDER]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from _launch import IS_ROOT, launch
from _pictures import show, show_relief
from _terrain import load_terrain
from matplotlib.figure import Figure

from dolfin_dem import Grid, Raster, Survey, interpolate, reconstruct, write

CELLS = 200
SIDES = (7, 10, 14, 20)
METHODS = {"poisson": f"quads:{CELLS}", "thin-plate": "embedded", "rbf-nurbs": "auto"}
SAMPLE_WINDOW = (172, 166, 44)
"""First row, first column and size, in cells, of the part of the sample terrain to use."""


def reference(path: Path | None) -> Raster:
    """The true heights on 200 x 200 cells."""
    terrain = load_terrain(path)
    grid, bounds = terrain.grid, terrain.grid.bounds
    if path is None:
        row, column, size = SAMPLE_WINDOW
        bounds = (grid.x[column], grid.y[row + size], grid.x[column + size], grid.y[row])
    return interpolate(terrain).raster(Grid(bounds, CELLS, CELLS, grid.crs))


def layouts(truth: Raster, full: bool) -> Iterator[tuple[str, np.ndarray]]:
    """Named sets of points on nodes of the mesh; regular ones skip the south and east edges."""
    left, bottom, right, top = truth.grid.bounds
    surface = interpolate(truth)
    for seed in (1, 2, 3, None) if full else (None,):
        for side in SIDES:
            if seed is None:
                column, row = np.round(np.indices((side, side)).reshape(2, -1) * CELLS / side)
            else:
                nodes = np.random.default_rng(seed).choice((CELLS + 1) ** 2, side**2, replace=False)
                column, row = np.divmod(nodes, CELLS + 1)
            x, y = left + (right - left) * column / CELLS, top - (top - bottom) * row / CELLS
            points = np.column_stack([x, y, surface.height(x, y)])
            yield f"seed {seed}" if seed else "regular", points[~np.isnan(points[:, 2])]


def draw(truth: Raster, points: np.ndarray, results: dict[str, Raster]) -> Figure:
    """Hillshades above and differences below, each row on one colour scale."""
    figure = Figure(figsize=(13, 6.2), layout="constrained")
    above, below = figure.subplots(2, 1 + len(results))
    heights = float(np.nanmin(truth.values)), float(np.nanmax(truth.values))
    errors = {name: result.values - truth.values for name, result in results.items()}
    limit = np.nanquantile(np.abs(list(errors.values())), 0.99)
    for axes, (name, terrain) in zip(above, ({"terrain": truth} | results).items(), strict=True):
        image = show_relief(axes, terrain, name, heights)
    figure.colorbar(image, ax=above, label="height")
    show_relief(below[0], truth, f"{len(points)} points")
    below[0].plot(*points.T[:2], ".", color="crimson", markersize=3, clip_on=False)
    for axes, error in zip(below[1:], errors.values(), strict=True):
        title = f"mean error {np.nanmean(abs(error)):.2f}"
        image = show(axes, Raster(error, truth.grid), title, cmap="RdBu_r", vmin=-limit, vmax=limit)
    figure.colorbar(image, ax=below, label="rebuilt less true height")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raster", nargs="?", type=Path, help="by default, a part of Tennessee")
    parser.add_argument("--full", action="store_true", help="add three random layouts: 16 runs")
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for the results")
    arguments = parser.parse_args()
    truth = reference(arguments.raster)
    arguments.out.mkdir(parents=True, exist_ok=True)
    print("Maximum (mean) absolute error, in the unit of height")
    print(f"{'layout':8}{'points':>7}" + "".join(f"{name:>18}" for name in METHODS))
    for layout, points in layouts(truth, arguments.full):
        survey = Survey(points, crs=truth.grid.crs, z_unit=truth.z_unit)
        results = {
            name: reconstruct(survey, name, grid=truth.grid, mesh=mesh).raster()
            for name, mesh in METHODS.items()
        }
        errors = [abs(result.values - truth.values) for result in results.values()]
        cells = [f"{np.nanmax(error):.2f} ({np.nanmean(error):.2f})" for error in errors]
        print(f"{layout:8}{len(points):7}" + "".join(f"{cell:>18}" for cell in cells), flush=True)
    dem, picture = (arguments.out / f"real_terrain.{suffix}" for suffix in ("tif", "png"))
    write(results["thin-plate"], dem, overwrite=True)
    figure = draw(truth, points, results)  # On every rank, since hillshading is collective.
    if IS_ROOT:
        figure.savefig(picture, dpi=90)
    print(f"Wrote {dem} and {picture}.")


if __name__ == "__main__":
    launch(main)
