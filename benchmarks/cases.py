"""The accuracy cases: a known terrain, and points or contours taken from it."""

from dataclasses import dataclass
from pathlib import Path

import contourpy
import numpy as np

from dolfin_dem import Grid, Raster, Survey, read_raster

SIDE = 300
KINDS = ("400", "4000", "contours")


@dataclass(frozen=True)
class Case:
    terrain: str
    kind: str
    truth: Raster
    survey: Survey

    @property
    def name(self) -> str:
        return f"{self.terrain}-{self.kind}"

    def rmse(self, values: np.ndarray) -> float:
        return float(np.sqrt(np.mean((values - self.truth.values) ** 2)))


def cases_of(argument: str) -> list[Case]:
    """The three cases of `PATH[:STRIDE[:ROW,COLUMN]]`; without a corner, the central crop."""
    path, *rest = argument.split(":")
    stride = int(rest[0]) if rest else 1
    raster = read_raster(path)
    values = raster.values[::stride, ::stride].astype(float)
    corner = rest[1].split(",") if len(rest) > 1 else [(n - SIDE) // 2 for n in values.shape]
    row, column = map(int, corner)
    values = values[row : row + SIDE, column : column + SIDE]
    if values.shape != (SIDE, SIDE) or np.isnan(values).any():
        raise SystemExit(f"{argument} does not give {SIDE} x {SIDE} known cells.")
    width = round(raster.grid.resolution[0] * stride, 2) * SIDE
    truth = Raster(values, Grid((0, 0, width, width), SIDE, SIDE))
    name = Path(path).stem.split("_")[0] + (f"@{row},{column}" if len(rest) > 1 else "")
    return [Case(name, kind, truth, survey_of(truth, kind)) for kind in KINDS]


def survey_of(truth: Raster, kind: str) -> Survey:
    """Random cells, or contours at the middles of 15 equal bands of height."""
    z, x, y = truth.values, truth.grid.x, truth.grid.y
    if kind != "contours":
        row, column = np.divmod(np.random.default_rng(0).choice(z.size, int(kind), False), SIDE)
        return Survey(np.column_stack([x[column], y[row], z[row, column]]))
    tracer = contourpy.contour_generator(x, y[::-1], z[::-1], line_type="Separate")
    levels = z.min() + np.ptp(z) * (np.arange(15) + 0.5) / 15
    lines = [
        np.column_stack([line, np.full(len(line), level)])
        for level in levels
        for line in map(np.asarray, tracer.lines(level))
    ]
    return Survey(contours=lines)
