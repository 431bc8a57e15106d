"""Known ground, and surveys of it."""

from pathlib import Path

import numpy as np

from dolfin_dem import Grid, Survey, reconstruct

ROOT = Path(__file__).parents[1]
SQUARE = Grid((0, 0, 100, 100), 50, 50)
DISC = Grid((-100, -100, 100, 100), 100, 100)


def plane(x, y):
    return x + 2 * y


def hills(x, y):
    return 50 + 10 * np.sin(x / 17) * np.cos(y / 13) + 0.1 * x


def ridges(x, y):
    """Sharp crests and valleys that wind."""
    return 8 * abs(np.sin((x + 0.6 * y) / 14 + 0.5 * np.sin(y / 20))) + 0.05 * y


def scatter(height, count, seed=0, noise=0.0):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 100, (2, count))
    return np.column_stack([x, y, height(x, y) + rng.normal(0, noise, count)])


def on_cells(height, grid=SQUARE):
    return height(*np.meshgrid(grid.x, grid.y))


def fitted(model, survey, grid):
    return reconstruct(survey, model, grid=grid)


def rmse(surface, height):
    return np.sqrt(np.mean((surface.raster().values - on_cells(height, surface.grid)) ** 2))


def ring(radius, level, centre=(0, 0)):
    angle = np.linspace(0, 2 * np.pi, 241)[[*range(240), 0]]
    xy = np.add(centre, radius * np.column_stack([np.cos(angle), np.sin(angle)]))
    return np.column_stack([xy, np.full(len(xy), float(level))])


def rings(radii, levels, **more):
    return Survey(contours=[ring(r, z) for r, z in zip(radii, levels, strict=True)], **more)


def around(surface, radii):
    """Heights on circles about the origin, one row a radius."""
    angle = np.linspace(0, 2 * np.pi, 37)
    return surface.height(np.outer(radii, np.cos(angle)), np.outer(radii, np.sin(angle)))


def terracing(heights, interval):
    """How much fuller the tenth of each interval round its level is than an even share."""
    share = heights[~np.isnan(heights)] / interval % 1
    return np.mean((share < 0.05) | (share > 0.95)) / 0.1


def save(path, points):
    np.savetxt(path, points, "%.9f", ",", header="x,y,z", comments="")
    return path


def save_lines(path, lines, crs=None):
    """Lines with their heights as Z, where they have any."""
    from dolfin_dem._survey.crs import parse_crs
    from dolfin_dem._writers.lines import write_lines

    write_lines([np.asarray(line, float) for line in lines], {}, parse_crs(crs), path, False)
    return path
