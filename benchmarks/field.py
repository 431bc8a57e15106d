"""Mean error over the best peer's, on surveys as people collect them. See docs/performance.md."""

import argparse
import json
import logging
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely
from field_cases import FieldCase, field_cases, hull
from peers import gmt_command, read_gmt, tin_on
from scipy.ndimage import map_coordinates

from dolfin_dem import Survey, reconstruct, standard_error


def read_at(case: FieldCase, values: np.ndarray) -> np.ndarray:
    """A raster at the unseen points, read bilinearly."""
    (left, _, _, top), cell = case.grid.bounds, case.grid.resolution[0]
    index = [(top - case.unseen[:, 1]) / cell - 0.5, (case.unseen[:, 0] - left) / cell - 0.5]
    return map_coordinates(values, index, float, order=1)


def mean_error(case: FieldCase, values: np.ndarray) -> float:
    return float(abs(read_at(case, values) - case.unseen[:, 2]).mean())


def swing(case: FieldCase, values: np.ndarray) -> float:
    """How far the raster leaves the data's range inside their hull, as a share of that range."""
    inside = values[shapely.contains_xy(hull(case.seen), *np.meshgrid(case.grid.x, case.grid.y))]
    z = case.seen[:, 2]
    return max(inside.max() - z.max(), z.min() - inside.min(), 0) / np.ptp(z)


def peer_errors(case: FieldCase) -> dict[str, float]:
    errors = {"TIN": mean_error(case, tin_on(case.seen, case.grid))}
    with tempfile.TemporaryDirectory() as name:
        table, output = Path(name) / "points.csv", Path(name) / "gmt.nc"
        np.savetxt(table, case.seen, "%.6f", ",", header="x,y,z", comments="")
        for tension in (0, 0.35):
            command = gmt_command(table, output, case.grid, tension, "blockmedian")
            subprocess.run(command, shell=True, check=True, capture_output=True, cwd=name)
            errors[f"GMT T{tension}"] = mean_error(case, read_gmt(output))
    return errors


def figures(case: FieldCase, model: str, covered: bool) -> dict[str, float]:
    start = time.perf_counter()
    surface = reconstruct(Survey(case.seen), model, grid=case.grid)
    values = surface.raster().values
    found = {"seconds": time.perf_counter() - start, "swing": swing(case, values)}
    found["covered"] = np.nan
    if covered:
        band = 1.96 * read_at(case, standard_error(surface).values)
        found["covered"] = np.mean(abs(read_at(case, values) - case.unseen[:, 2]) <= band)
    return found | {"ours": mean_error(case, values)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", nargs="*", default=[], metavar="PATH:CELL[:runs]")
    parser.add_argument("--terrains", nargs="*", default=[], metavar="PATH[:STRIDE]")
    parser.add_argument("--clouds", nargs="*", default=[], metavar="LAZ")
    parser.add_argument("--harder", action="store_true", help="bad stretches, patches and walls")
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first draw")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--no-band", action="store_true", help="skip the standard error")
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the peers' scores")
    o = parser.parse_args()
    logging.disable(logging.WARNING)
    known = json.loads(o.cache.read_text()) if o.cache and o.cache.exists() else {}
    draws: dict[str, list[dict[str, float]]] = {}
    for seed in range(o.first, o.first + o.draws):
        for case in field_cases(o.surveys, o.terrains, o.clouds, seed, o.harder):
            if (key := f"{case.name} {seed}") not in known:
                known[key] = peer_errors(case)
            draw = known[key] | figures(case, o.model, not o.no_band)
            draws.setdefault(case.name, []).append(draw)
    if o.cache:
        o.cache.write_text(json.dumps(known, indent=1))
    print("| Case | Best peer | Its error | TIN | Ours | Swing | Covered | Seconds |")
    ratios = []
    for name, rows in draws.items():
        mean = {key: np.mean([row[key] for row in rows]) for key in rows[0]}
        best = min(("TIN", "GMT T0", "GMT T0.35"), key=mean.__getitem__)
        ratios.append(mean["ours"] / mean[best])
        print(
            f"| {name} | {best} | {mean[best]:.3g} | {mean['TIN'] / mean[best]:.2f} | "
            f"{ratios[-1]:.3f} | {max(row['swing'] for row in rows):.1%} | {mean['covered']:.1%} | "
            f"{mean['seconds']:.1f} |"
        )
    print(f"| geometric mean | | | | {np.exp(np.mean(np.log(ratios))):.3f} | | | |")


if __name__ == "__main__":
    main()
