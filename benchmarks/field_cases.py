"""Surveys laid out as people collect them, each with heights that the gridder does not see."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import shapely
from cases import SIDE, cases_of
from scipy.ndimage import map_coordinates

from dolfin_dem import Grid, Raster, read_survey

type Array = np.ndarray
type Random = np.random.Generator

HELD_OUT = 0.15
RUN = 100
"""Soundings along a track are held out so many at a time."""


@dataclass(frozen=True)
class FieldCase:
    name: str
    seen: Array
    unseen: Array
    """Inside the hull of `seen`."""
    grid: Grid


def case(name: str, seen: Array, unseen: Array, cell: float) -> FieldCase:
    low, high = np.floor(seen.min(axis=0) / cell) - 1, np.ceil(seen.max(axis=0) / cell) + 1
    # GMT's multigrid needs a count of cells with many factors.
    columns, rows = (np.ceil((high - low)[:2] / 16) * 16).astype(int).tolist()
    left, bottom = cell * low[:2]
    grid = Grid((left, bottom, left + cell * columns, bottom + cell * rows), columns, rows)
    return FieldCase(name, seen, unseen[shapely.contains_xy(hull(seen), *unseen.T[:2])], grid)


def hull(points: Array) -> shapely.Geometry:
    return shapely.convex_hull(shapely.linestrings(points[:, :2]))


def surveyed(argument: str, random: Random) -> FieldCase:
    """`PATH:CELL[:runs]`: a real survey, less 15% of its points or of its runs of soundings."""
    path, cell, *runs = argument.split(":")
    points = read_survey(path).points
    if (abs(points[:, :2]) <= (360, 90)).all():
        longitude, latitude, _ = points.mean(axis=0)
        to_metres = pyproj.Proj(proj="stere", lon_0=longitude, lat_0=latitude)
        points = np.column_stack([*to_metres(*points.T[:2]), points[:, 2]])
    group = np.arange(len(points)) // (RUN if runs else 1)
    out = (random.permutation(group[-1] + 1) < HELD_OUT * (group[-1] + 1))[group]
    return case(Path(path).stem, points[~out], points[out], float(cell))


class Terrain:
    """A known crop. `r` is the spread of the steps between neighbouring cells."""

    def __init__(self, argument: str) -> None:
        known = cases_of(argument)[0]
        self.name, self.cell = known.terrain, known.truth.grid.resolution[0]
        self.truth: Raster = known.truth
        self.r = float(
            np.concatenate([np.diff(self.truth.values, axis=k).flat for k in (0, 1)]).std()
        )

    def at(self, xy: Array) -> Array:
        """Those of some positions in cells that lie on the crop, as (x, y, height)."""
        x, y = xy[((xy > 0.5) & (xy < SIDE - 0.5)).all(axis=1)].T
        z = map_coordinates(self.truth.values, [SIDE - y - 0.5, x - 0.5], order=3, mode="nearest")
        return np.column_stack([x * self.cell, y * self.cell, z])

    def case(self, kind: str, seen: Array, raised: Callable[..., Array] | None = None) -> FieldCase:
        x, y = (axis.ravel() for axis in np.meshgrid(self.truth.grid.x, self.truth.grid.y))
        cells = np.column_stack([x, y, self.truth.values.ravel()])
        if raised:
            for points in (seen, cells):
                points[:, 2] += raised(*points.T[:2] / self.cell)
        return case(f"{kind}, {self.name}", seen, cells, self.cell)


def tracks(terrain: Terrain, random: Random, bad_stretches: bool = False) -> FieldCase:
    """30 straight tracks, each with its own bias; noise; and one sample in 200 far off."""
    lines, r = [], terrain.r
    for number in range(30):
        heading = np.exp(1j * random.uniform(0, np.pi)) * np.arange(-430, 430, 0.7)
        line = terrain.at(
            random.uniform(0, SIDE, 2) + np.column_stack([heading.real, heading.imag])
        )
        wild = 30 * random.choice([-1, 0, 1], len(line), p=[0.0025, 0.995, 0.0025])
        line[:, 2] += r * (random.normal() + random.normal(0, 0.3, len(line)) + wild)
        if bad_stretches and number % 8 == 0:
            line[len(line) // 3 :][:60, 2] += random.choice([-60, 60]) * r
        lines.append(line)
    return terrain.case("bad stretches" if bad_stretches else "tracks", np.concatenate(lines))


def sections(terrain: Terrain, random: Random) -> FieldCase:
    """15 parallel sections, with noise."""
    x, y = np.meshgrid(
        np.linspace(5, SIDE - 5, 15) + random.uniform(-4, 4), np.arange(1, SIDE, 1.5)
    )
    points = terrain.at(np.column_stack([x.T.ravel(), y.T.ravel()]))
    points[:, 2] += random.normal(0, 0.3 * terrain.r, len(points))
    return terrain.case("sections", points)


def patches(terrain: Terrain, random: Random) -> FieldCase:
    """Six dense and noisy patches in sparse ground."""
    dense = random.uniform(30, SIDE - 30, (6, 1, 2)) + random.uniform(-12, 12, (6, 500, 2))
    points = terrain.at(np.vstack([random.uniform(0, SIDE, (250, 2)), *dense]))
    points[:, 2] += random.normal(0, 0.3 * terrain.r, len(points))
    return terrain.case("patches", points)


def walls(terrain: Terrain, random: Random) -> FieldCase:
    """Three pads with walls or kerbs, shot at top and foot but not joined; and one bad shot."""
    centres = np.array([[70, 80], [210, 90], [150, 220]]) + random.uniform(-15, 15, (3, 2))
    rises, half = terrain.r * np.array([30, 12, 2]), 40

    def raised(x: Array, y: Array) -> Array:
        return (abs(np.column_stack([x, y])[:, None] - centres).max(axis=2) < half) @ rises

    along = np.linspace(-1, 1, 8, endpoint=False) * 1j + 1
    square = np.outer(1j ** np.arange(4), along).ravel()
    shots = np.add.outer(centres @ [1, 1j], np.outer([half - 0.2, half + 0.2], square)).ravel()
    xy = np.vstack([random.uniform(0, SIDE, (400, 2)), np.column_stack([shots.real, shots.imag])])
    points = terrain.at(xy)
    points[0, 2] -= 100 * terrain.r
    return terrain.case("walls", points, raised)


def under_buildings(path: str, random: Random) -> FieldCase:
    """30,000 ground returns from the middle of a cloud, less squares the size of houses."""
    points = read_survey(path).points
    points = points[np.argsort(abs(points - np.median(points, axis=0))[:, :2].max(axis=1))[:30_000]]
    cell = float(f"{np.sqrt(hull(points).area / len(points)):.1g}")
    square = np.unique(points[:, :2] // (20 * cell) @ [1, 1j], return_inverse=True)[1]
    out = (random.random(square.max() + 1) < HELD_OUT)[square]
    return case(f"gaps, {Path(path).stem}", points[~out], points[out], cell)


def field_cases(
    surveys: list[str], terrains: list[str], clouds: list[str], seed: int, harder: bool
) -> Iterator[FieldCase]:
    """One draw of each case."""

    def random() -> Random:
        return np.random.default_rng(seed)

    yield from (surveyed(argument, random()) for argument in surveys)
    for terrain in map(Terrain, terrains):
        if harder:
            yield tracks(terrain, random(), bad_stretches=True)
            yield from (layout(terrain, random()) for layout in (patches, walls))
        else:
            yield from (layout(terrain, random()) for layout in (tracks, sections))
    yield from (under_buildings(cloud, random()) for cloud in clouds)
