"""The other gridders, run live: GMT, GRASS, and SciPy's dense spline and TIN."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from cases import Case
from scipy.interpolate import RBFInterpolator, griddata

from dolfin_dem import Grid


def gmt_command(
    table: Path, output: Path, grid: Grid, tension: float = 0, block: str = "blockmean"
) -> str:
    """`blockmean | surface` with nodes on the cell centres, and one more to the east and north.

    GMT's multigrid needs a count of intervals with many factors.
    """
    step = grid.resolution[0]
    nodes = f"-R{grid.x[0]}/{grid.x[-1] + step}/{grid.y[-1]}/{grid.y[0] + step} -I{step}"
    return f"gmt {block} {table} -h1 {nodes} | gmt surface {nodes} -T{tension} -G{output}"


def read_gmt(output: Path) -> np.ndarray:
    with rasterio.open(output) as source:
        return source.read(1)[1:, :-1]


def tin_on(points: np.ndarray, grid: Grid) -> np.ndarray:
    """Delaunay's triangles, and outside their hull the nearest point."""
    origin = points[:, :2].mean(axis=0)
    xy, cells = points[:, :2] - origin, np.stack(np.meshgrid(grid.x, grid.y), axis=-1) - origin
    tin = griddata(xy, points[:, 2], cells, "linear")
    tin[np.isnan(tin)] = griddata(xy, points[:, 2], cells[np.isnan(tin)], "nearest")
    return tin


def peers(case: Case) -> dict[str, np.ndarray]:
    """Each peer's raster for the case."""
    survey, grid = case.survey, case.truth.grid
    points = np.concatenate([survey.points, *survey.contours])
    cells = np.stack(np.meshgrid(grid.x, grid.y), axis=-1)
    results = {"TIN": tin_on(points, grid)}
    if not survey.contours:
        spline = RBFInterpolator(points[:, :2], points[:, 2])
        results["dense spline"] = spline(cells.reshape(-1, 2)).reshape(cells.shape[:2])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "points.csv", points, "%.6f", ",", header="x,y,z", comments="")
        for tension in (0, 0.25, 0.5):
            _shell(gmt_command(folder / "points.csv", folder / "gmt.nc", grid, tension), folder)
            results[f"GMT T{tension}"] = read_gmt(folder / "gmt.nc")
        return results | _grass(case, folder)


def _grass(case: Case, folder: Path) -> dict[str, np.ndarray]:
    grid, modules = case.truth.grid, ["v.surf.rst"]
    script = [
        f"g.region w=0 s=0 e={grid.bounds[2]} n={grid.bounds[3]} res={grid.resolution[0]}",
        "v.in.ascii -zt points.csv output=points separator=comma skip=1 z=3",
        "v.surf.rst points elevation=v.surf.rst",
    ]
    if case.survey.contours:
        with (folder / "lines.txt").open("w") as file:
            for line in case.survey.contours:
                np.savetxt(file, line, "%.6f", header=f"L {len(line)}", comments="")
        script += [
            "v.in.ascii -zn lines.txt output=lines format=standard",
            "v.category lines output=numbered option=add",
            "v.to.rast numbered output=lines use=z",
            "r.surf.contour lines output=r.surf.contour",
        ]
        modules.append("r.surf.contour")
    script += [f"r.out.gdal -c {module} output={module}.tif" for module in modules]
    (folder / "script.sh").write_text("\n".join(script))
    _shell("grass -c XY project --exec sh -e script.sh", folder)
    results = {}
    for module in modules:
        with rasterio.open(folder / f"{module}.tif") as source:
            results[module] = source.read(1)
    return results


def _shell(command: str, folder: Path) -> None:
    result = subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)
    if result.returncode:
        raise SystemExit(f"{command} failed:\n{result.stderr}")
