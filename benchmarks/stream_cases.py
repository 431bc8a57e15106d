"""The stream cases: a known terrain, random cells of it, and its true or its mapped streams."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyflwdir
import shapely
from scipy.ndimage import gaussian_filter

from dolfin_dem import Grid, Raster, derive, read_raster, read_survey

SIDE = 300
COUNTS = (400, 2000)
HEADWATER = 400
"""A stream starts where more than so many cells drain through one."""
SMOOTHING = 0.7
"""In cells. Streams are traced on smoothed ground, since whole-number heights leave flats."""
PONDED = 1e-5
"""A cell is ponded if filling raises it by over this share of the relief."""


class StreamCase(NamedTuple):
    name: str
    truth: Raster
    points: np.ndarray
    streams: list[np.ndarray]
    """Lines of (x, y). Traced ones are drawn downstream or upstream at random."""


def stream_cases(argument: str, counts: tuple[int, ...] = COUNTS) -> list[StreamCase]:
    """A case for each count of points, from `RASTER[:ROW,COLUMN][=LINES]`.

    The crop starts at that row and column, or is central. Its lower left corner becomes (0, 0).
    The streams are those mapped in the vector file LINES, or else are traced on the crop.
    """
    terrain, _, lines = argument.partition("=")
    path, _, corner = terrain.partition(":")
    raster = read_raster(path)
    middle = [(size - SIDE) // 2 for size in raster.values.shape]
    row, column = map(int, corner.split(",")) if corner else middle
    values = raster.values[row : row + SIDE, column : column + SIDE].astype(float)
    if values.shape != (SIDE, SIDE) or np.isnan(values).any():
        raise SystemExit(f"{terrain} does not give {SIDE} x {SIDE} known cells.")
    width = round(raster.grid.resolution[0], 2) * SIDE
    truth = Raster(values, Grid((0, 0, width, width), SIDE, SIDE))
    streams = mapped_streams(lines, raster.grid, row, column, width) if lines else traced(truth)
    name = Path(path).stem.split("_")[0] + f"@{corner}" * bool(corner) + "-mapped" * bool(lines)
    return [StreamCase(f"{name}-{n}", truth, random_cells(truth, n), streams) for n in counts]


def random_cells(truth: Raster, count: int) -> np.ndarray:
    row, column = np.divmod(np.random.default_rng(0).choice(SIDE**2, count, False), SIDE)
    return np.column_stack([truth.grid.x[column], truth.grid.y[row], truth.values[row, column]])


def traced(truth: Raster) -> list[np.ndarray]:
    """The D8 network through the centres of the cells, one line from junction to junction."""
    ground = gaussian_filter(truth.values, SMOOTHING, mode="nearest")
    flow = pyflwdir.from_dem(ground, nodata=np.nan, transform=truth.grid.transform)
    reaches = flow.streams(mask=flow.upstream_area("cell") > HEADWATER)
    lines = [np.array(reach["geometry"]["coordinates"]) for reach in reaches]
    random = np.random.default_rng(0)
    return [line[:: random.choice([1, -1])] for line in lines if np.ptp(line, axis=0).any()]


def mapped_streams(path: str, grid: Grid, row: int, column: int, width: float) -> list[np.ndarray]:
    """The parts of a file's lines that lie on the crop, in the crop's coordinates."""
    (left, _, _, top), cell = grid.bounds, np.array(grid.resolution)
    origin = (left, top) + cell * (column, -row - SIDE)
    lines = [
        shapely.LineString((line[:, :2] - origin) / cell * width / SIDE)
        for line in read_survey(streams=path, crs=grid.crs).streams
    ]
    parts = shapely.get_parts(shapely.clip_by_rect(lines, 0, 0, width, width))
    return [shapely.get_coordinates(part) for part in parts if part.length]


def rmse(values: np.ndarray, truth: Raster) -> float:
    return float(np.sqrt(np.mean((values - truth.values) ** 2)))


def ponded_share(values: np.ndarray, grid: Grid) -> float:
    depth = derive(Raster(values, grid), "sink-depth").values
    return float(np.mean(depth > PONDED * np.ptp(values)))
