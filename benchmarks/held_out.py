"""RMSE on LiDAR ground points that the gridder has not seen. See docs/performance.md."""

import argparse
import logging
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from peers import gmt_command, read_gmt, tin_on

from dolfin_dem import Raster, Survey, interpolate, read_survey, reconstruct, standard_error


def whole_cloud(cloud: Path, draws: int) -> None:
    """All but 3% of the ground points, beside their TIN, both read from the same cells."""
    points, rmse = read_survey(cloud).points, []
    for seed in range(draws):
        shuffled = np.random.default_rng(seed).permutation(points)
        unseen, seen = np.split(shuffled, [round(0.03 * len(points))])
        auto = reconstruct(Survey(seen))
        rasters = Raster(tin_on(seen, auto.grid), auto.grid), auto.raster()
        errors = np.array([interpolate(r).height(*unseen.T[:2]) for r in rasters]) - unseen[:, 2]
        rmse.append(np.sqrt((errors[:, ~np.isnan(errors).any(axis=0)] ** 2).mean(axis=1)))
    tin, ours = np.sqrt(np.mean(np.square(rmse), axis=0))
    each = " ".join(f"{b / a:.2f}" for a, b in rmse)
    print(f"| {cloud.stem} | {tin:.4f} | {ours:.4f} | {ours / tin:.3f} | {each} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clouds", nargs="+", type=Path)
    parser.add_argument("--points", type=int, default=10_000, help="to fit, and to score on")
    parser.add_argument("--whole", type=int, metavar="DRAWS", help="hold out 3%% of all points")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    if options.whole:
        print("| Cloud | TIN | auto | Ratio | By draw |")
        for cloud in options.clouds:
            whole_cloud(cloud, options.whole)
        return
    print("| Cloud | GMT, best of 3 tensions | thin-plate | auto | Covered |")
    for cloud in options.clouds:
        points = np.random.default_rng(0).permutation(read_survey(cloud).points)
        seen, unseen = points[: options.points], points[options.points :][: options.points]
        auto = reconstruct(Survey(seen))
        grid = auto.grid
        with tempfile.TemporaryDirectory() as name:
            table, output = Path(name) / "points.csv", Path(name) / "gmt.nc"
            np.savetxt(table, seen, "%.4f", ",", header="x,y,z", comments="")
            rasters = []
            for tension in (0, 0.25, 0.5):
                command = gmt_command(table, output, grid, tension)
                subprocess.run(command, shell=True, check=True, capture_output=True, cwd=name)
                rasters.append(Raster(read_gmt(output), grid))
        rasters += [
            reconstruct(Survey(seen), "thin-plate").raster(),
            auto.raster(),
            standard_error(auto),
        ]
        # All are read from the same cells in the same way.
        read = np.array([interpolate(raster).height(*unseen.T[:2]) for raster in rasters])
        known = ~np.isnan(read).any(axis=0)
        errors, sigma = read[:-1, known] - unseen[known, 2], read[-1, known]
        *gmt, plate, best = np.sqrt((errors**2).mean(axis=1))
        covered = np.mean(abs(errors[-1]) <= 1.96 * sigma)
        print(f"| {cloud.stem} | {min(gmt):.4f} | {plate:.4f} | {best:.4f} | {covered:.3f} |")


if __name__ == "__main__":
    main()
