"""How far do contours move when a DEM is thinned and then resampled to its own cells?

python demos/horizontal_accuracy.py [RASTER] [--interval I] [--out FOLDER]
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from _terrain import load_terrain
from matplotlib.figure import Figure
from rasterio.warp import Resampling, reproject

from dolfin_dem import Grid, Raster, compare, contours, derive, interpolate

FACTORS = (2, 4, 8)
BORDER = 3 * max(FACTORS)
"""Cells left out on each side, where the methods differ by their border rules alone."""
DETAIL = 60


def thinned(terrain: Raster, factor: int) -> Raster:
    """Every `factor`-th height, each still in its own place."""
    values, grid = terrain.values[::factor, ::factor], terrain.grid
    rows, columns = values.shape
    width, height = np.multiply(grid.resolution, factor)
    left, top = grid.x[0] - width / 2, grid.y[0] + height / 2
    bounds = (left, top - rows * height, left + columns * width, top)
    return Raster(values, Grid(bounds, columns, rows, grid.crs), terrain.z_unit)


def inner(grid: Grid, across: int, down: int) -> Grid:
    """The grid less that many cells on each side."""
    inset = np.multiply(grid.resolution, (across, down))
    left, bottom, right, top = np.add(grid.bounds, [*inset, *-inset])
    return Grid(
        (left, bottom, right, top), grid.columns - 2 * across, grid.rows - 2 * down, grid.crs
    )


def by_gdal(coarse: Raster, grid: Grid, resampling: Resampling) -> Raster:
    values = np.empty((grid.rows, grid.columns))
    # Both grids share a CRS, so any will do.
    source = {"src_transform": coarse.grid.transform, "src_crs": "EPSG:3857", "src_nodata": np.nan}
    target = {"dst_transform": grid.transform, "dst_crs": "EPSG:3857", "dst_nodata": np.nan}
    reproject(coarse.values, values, resampling=resampling, **source, **target)
    return Raster(values, grid, coarse.z_unit)


METHODS: dict[str, Callable[[Raster, Grid], Raster]] = {
    "Bézier": lambda coarse, grid: interpolate(coarse).raster(grid),
    "cubic": partial(by_gdal, resampling=Resampling.cubic),
    "bilinear": partial(by_gdal, resampling=Resampling.bilinear),
}


def draw(axes: Any, reference: Raster, dem: Raster, interval: float) -> None:
    """The middle of the terrain: both sets of contours, and the ground between them."""
    grid = reference.grid
    window = inner(grid, max(0, grid.columns - DETAIL) // 2, max(0, grid.rows - DETAIL) // 2)
    fine = Grid(window.bounds, 10 * window.columns, 10 * window.rows, grid.crs)
    reference, dem = (interpolate(raster).raster(fine) for raster in (reference, dem))
    between = compare(dem, reference, interval=interval)["map"].values
    extent = np.take(fine.bounds, [0, 2, 1, 3])
    axes.imshow(derive(reference, "hillshade").values, "gray", extent=extent, vmin=-0.5, vmax=1)
    green = np.dstack(np.broadcast_arrays(0.1, 0.7, 0.3, 0.7 * np.nan_to_num(between)))
    axes.imshow(green, extent=extent)
    for raster, colour in ((reference, "black"), (dem, "crimson")):
        for line in contours(raster, interval=interval):
            axes.plot(line[:, 0], line[:, 1], color=colour, linewidth=0.6)
    axes.set_axis_off()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("raster", nargs="?", type=Path, help="default: the Jacksboro fault")
    parser.add_argument("--interval", type=float, help="default: 10, or 50 for the Jacksboro fault")
    parser.add_argument("--out", type=Path, default=Path("out"))
    arguments = parser.parse_args()
    interval = arguments.interval or (10 if arguments.raster else 50)
    terrain = load_terrain(arguments.raster)
    if min(terrain.values.shape) < 3 * BORDER:
        parser.error(f"the raster needs at least {3 * BORDER} cells a side")
    reference = interpolate(terrain).raster(inner(terrain.grid, BORDER, BORDER))

    print(f"Cells of {terrain.grid.resolution[0]:.3g}, contours every {interval:g}")
    print("thinning  method    displacement     std    RMSE  pairs  unpartnered")
    figure = Figure(figsize=(15, 5.6), layout="constrained")
    for factor, axes in zip(FACTORS, figure.subplots(1, len(FACTORS)), strict=True):
        dems = {name: f(thinned(terrain, factor), reference.grid) for name, f in METHODS.items()}
        for name, dem in dems.items():
            result = compare(dem, reference, interval=interval)
            print(
                f"{factor:<9} {name:<9} {result['horizontal_mean']:12.3f} "
                f"{result['horizontal_std']:7.3f} {result['rmse']:7.3f} "
                f"{result['contour_pairs']:6} "
                f"{result['unpartnered_dem'] + result['unpartnered_reference']:12}"
            )
        draw(axes, reference, dems["Bézier"], interval)
        axes.set_title(f"Thinned by {factor}")
    figure.suptitle(
        "Contours of the DEM (black) and of the Bézier surface (red); green lies between partners"
    )
    arguments.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.out / "horizontal_accuracy.png", dpi=110)
    print(f"Wrote {arguments.out / 'horizontal_accuracy.png'}")


if __name__ == "__main__":
    main()
