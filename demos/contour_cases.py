"""The gradient-controlled surface on the cases of its paper, and on real terrain.

python demos/contour_cases.py [RASTER] [--out FOLDER]
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from _launch import launch
from _pictures import save, show_relief
from _terrain import load_terrain, middle_of
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dolfin_dem import Grid, Survey, contours, reconstruct
from dolfin_dem.models import Gradient, Laplace

SQUARE = Grid((-105, -105, 105, 105), 210, 210)
FIRST_PASS = Gradient(smooth=False, caps=False)


def ring(level: float, radius: float, x: float = 0, y: float = 0, lobes: int = 0) -> np.ndarray:
    angle = np.linspace(0, 2 * np.pi, 121)[[*range(120), 0]]
    r = radius * (1 + 0.45 * np.sin(lobes * angle))
    return np.column_stack([x + r * np.cos(angle), y + r * np.sin(angle), np.full(121, level)])


def hill(*rings: np.ndarray, slopes: Any = None) -> Survey:
    """The rings, inside one at level 0 that is also the boundary."""
    outer = ring(0, 100)
    return Survey(contours=[outer, *rings], slopes=slopes, boundary=shapely.Polygon(outer[:, :2]))


def paper_cases() -> dict[str, tuple[Survey, Any]]:
    cone, stepped = ring(40, 15), [ring(20, 45), ring(40, 28), ring(60, 18)]
    branches = [ring(40, 16, 48 * np.cos(a), 48 * np.sin(a)) for a in (0.5, 2.6, 4.7)]
    return {
        "free": (hill(cone), Laplace()),
        "controlled": (hill(cone), FIRST_PASS),
        "gentle end slopes": (hill(cone, slopes=[0.05, 0.05]), FIRST_PASS),
        "steep end slopes": (hill(cone, slopes=[1.0, 1.0]), FIRST_PASS),
        "two branches": (hill(ring(40, 20, -42), ring(40, 20, 42)), Gradient()),
        "three branches": (hill(*branches), Gradient()),
        "unlike contours": (hill(ring(40, 40, lobes=5)), Gradient()),
        "kinked, after one pass": (hill(*stepped), FIRST_PASS),
        "smooth, after two": (hill(*stepped), Gradient()),
    }


def draw_case(axes: Any, title: str, survey: Survey, model: Any) -> None:
    """Given contours in black, sub-contours in brown and slope lines in blue."""
    surface = reconstruct(survey, model, grid=SQUARE)
    show_relief(axes, surface.raster(), title)
    lines = contours(surface, interval=4, base=2, slope_lines=True)
    level = [line[:, :2] for line in lines if np.ptp(line[:, 2]) == 0]
    falling = [line[:, :2] for line in lines[len(level) :: 7]]
    axes.add_collection(LineCollection(level, colors="saddlebrown", linewidths=0.6))
    axes.add_collection(LineCollection(falling, colors="steelblue", linewidths=0.5))
    axes.add_collection(LineCollection([line[:, :2] for line in survey.contours], colors="black"))


def draw_terrain(row: Any, path: Path | None) -> None:
    """The middle of a real terrain, and two surfaces from ten of its contour levels."""
    truth = middle_of(load_terrain(path), 120)
    grid = truth.grid
    lines = contours(truth, interval=float(np.nanmax(truth.values) - np.nanmin(truth.values)) / 10)
    show_relief(row[0], truth, "real terrain")
    row[0].add_collection(LineCollection([line[:, :2] for line in lines], colors="black", lw=0.3))
    for axes, model in zip(row[1:], ("laplace", "gradient"), strict=True):
        rebuilt = reconstruct(Survey(contours=lines, crs=grid.crs), model, grid=grid).raster()
        rmse = np.sqrt(np.nanmean((rebuilt.values - truth.values) ** 2))
        show_relief(axes, rebuilt, f"{model}: RMSE {rmse:.3g}")
        print(f"Real terrain from its contours, {model}: RMSE {rmse:.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raster", nargs="?", type=Path, help="by default, a part of Tennessee")
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for the picture")
    arguments = parser.parse_args()
    figure = Figure(figsize=(16, 12.6), layout="constrained")
    panels = figure.subplots(3, 4).ravel()
    for axes, (title, case) in zip(panels, paper_cases().items(), strict=False):
        draw_case(axes, title, *case)
    draw_terrain(panels[-3:], arguments.raster)
    save(figure, arguments.out / "contour_cases.png")


if __name__ == "__main__":
    launch(main)
