"""Rebuild a picture, with grey level as height, from every second or fourth pixel.

python demos/image_texture.py [IMAGE] [--out FOLDER]
"""

import argparse
import logging
import time
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure
from PIL import Image

from dolfin_dem import Grid, Survey, reconstruct, write

LUMA = (0.299, 0.587, 0.114)
RELIEF = 0.1
"""Pixels of height for one grey level, so that the meshes look like terrain."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    sample = cbook.get_sample_data("grace_hopper.jpg", asfileobj=False)
    parser.add_argument("image", nargs="?", default=sample, help="default: matplotlib's portrait")
    parser.add_argument("--out", type=Path, default=Path("out"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    # A picture's sharp edges would be reported as survey blunders.
    logging.getLogger("dolfin_dem").setLevel(logging.ERROR)

    colours = np.asarray(Image.open(arguments.image).convert("RGB")) / 255
    grey = 255 * colours @ LUMA
    rows, columns = grey.shape
    grid = Grid((0, 0, columns, rows), columns, rows)
    x, y = np.meshgrid(grid.x, grid.y)
    pixels = np.dstack([x, y, RELIEF * grey, colours])

    print(f"{columns} x {rows} pixels; errors in grey levels from 0 to 255")
    print("model     spacing     MAE      MSE  colour MAE  seconds")
    figure = Figure(figsize=(16, 5), layout="constrained")
    original, *panels = figure.subplots(1, 5)
    original.imshow(colours)
    original.set_title("Original")
    for axes, (spacing, model) in zip(
        panels, product((2, 4), ("shepard", "gaussian")), strict=True
    ):
        kept = pixels[::spacing, ::spacing].reshape(-1, 6)
        start = time.perf_counter()
        surface = reconstruct(Survey(kept[:, :3], colours=kept[:, 3:]), model, grid=grid)
        errors = surface.raster().values / RELIEF - grey
        texture = surface.colour(x, y)
        print(
            f"{model:<9} {spacing:7} {np.abs(errors).mean():7.2f} {np.mean(errors**2):8.1f} "
            f"{255 * np.abs(texture - colours).mean():11.2f} {time.perf_counter() - start:8.1f}"
        )
        axes.imshow(texture.clip(0, 1))
        axes.set_title(f"{model}, spacing {spacing}")
    for axes in figure.axes:
        axes.set_axis_off()
    figure.savefig(arguments.out / "image_texture.png", dpi=110)
    for suffix in (".ply", ".pov"):
        write(surface, arguments.out / f"image_texture{suffix}", overwrite=True)
    print(f"Wrote image_texture.png, and the last surface as .ply and .pov, in {arguments.out}")


if __name__ == "__main__":
    main()
