"""What streams and drainage do to the error and the ponds. See docs/water.md.

The peer is GMT's `surface`, followed by Whitebox's least-cost breaching. The project does not
depend on Whitebox, so install it apart, and without it that column stays empty:

    pip install --no-deps --target /tmp/whitebox whitebox-workflows
    PYTHONPATH=/tmp/whitebox python benchmarks/drainage.py hills.tif plain.tif=streams.gpkg
"""

import argparse
import json
import subprocess
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import rasterio
from peers import gmt_command, read_gmt
from stream_cases import COUNTS, SIDE, StreamCase, ponded_share, rmse, stream_cases

from dolfin_dem import Grid, Survey, reconstruct

MODES = {
    "without": (False, False),
    "streams": (True, False),
    "drain": (False, True),
    "both": (True, True),
}
"""Whether each gives the streams, and whether it drains."""
PEERS = ("GMT", "GMT breached")

type Scores = dict[str, dict[str, float]]


def scored(values: np.ndarray, case: StreamCase) -> dict[str, float]:
    return {"rmse": rmse(values, case.truth), "ponded": ponded_share(values, case.truth.grid)}


def our_scores(case: StreamCase, modes: list[str], model: str) -> Scores:
    scores = {}
    for mode in modes:
        has_streams, drains = MODES[mode]
        survey = Survey(case.points, streams=case.streams if has_streams else ())
        options: dict = {"drain": True} if drains else {}
        start = time.perf_counter()
        values = reconstruct(survey, model, grid=case.truth.grid, **options).raster().values
        scores[mode] = {"seconds": time.perf_counter() - start} | scored(values, case)
    return scores


def peer_scores(case: StreamCase, cache: Path | None) -> Scores:
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    wanted = PEERS if find_spec("whitebox_workflows") else PEERS[:1]
    if not set(wanted) <= set(known.get(case.name, ())):
        with tempfile.TemporaryDirectory() as folder:
            rasters = [gmt(case, Path(folder))]
            if wanted == PEERS:
                # Its option to fill what it cannot breach sometimes raises whole valleys.
                both = [
                    breached(rasters[0], case.truth.grid, Path(folder), f) for f in (False, True)
                ]
                rasters.append(min(both, key=lambda values: rmse(values, case.truth)))
        known[case.name] = {p: scored(z, case) for p, z in zip(wanted, rasters, strict=True)}
        if cache:
            cache.write_text(json.dumps(known, indent=1))
    return known[case.name]


def gmt(case: StreamCase, folder: Path) -> np.ndarray:
    """With no tension, which is its best on these points."""
    np.savetxt(folder / "points.csv", case.points, "%.6f", ",", header="x,y,z", comments="")
    command = gmt_command(folder / "points.csv", folder / "gmt.nc", case.truth.grid)
    subprocess.run(command, shell=True, cwd=folder, check=True, capture_output=True)
    return read_gmt(folder / "gmt.nc").astype(float)


def breached(values: np.ndarray, grid: Grid, folder: Path, fill: bool) -> np.ndarray:
    """A breach may cross the whole map. With `fill`, any sink that is left is filled."""
    import whitebox_workflows

    size = {"width": SIDE, "height": SIDE, "count": 1, "dtype": "float64", "nodata": -32768}
    with rasterio.open(folder / "gmt.tif", "w", transform=grid.transform, **size) as file:
        file.write(values, 1)
    whitebox = whitebox_workflows.WbEnvironment()
    result = whitebox.hydrology.depressions_storage.breach_depressions_least_cost(
        dem=whitebox.read_raster(str(folder / "gmt.tif")), max_dist=SIDE, fill_deps=fill
    )
    return np.asarray(result.to_numpy(), float)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rasters", nargs="+", metavar="RASTER[:ROW,COLUMN][=LINES]")
    parser.add_argument("--modes", default="without,streams,drain", help="also both, or none")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--counts", default=",".join(map(str, COUNTS)))
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the peers' scores")
    arguments = parser.parse_args()
    asked = set(arguments.modes.split(",")) - {"none"}
    if unknown := asked - set(MODES):
        parser.error(f"there is no mode {unknown.pop()!r}; choose from {', '.join(MODES)}")
    modes = [mode for mode in MODES if mode in asked or (asked and mode == "without")]
    counts, columns = tuple(map(int, arguments.counts.split(","))), [*modes, *PEERS]
    print(f"RMSE over that of '{columns[0]}', the share of cells ponded, and seconds.\n")
    print("| Case | RMSE | Truth ponded |", " | ".join(columns), "|")
    groups: dict[str, list[list[float]]] = {}
    for argument in arguments.rasters:
        for case in stream_cases(argument, counts):
            scores = our_scores(case, modes, arguments.model) | peer_scores(case, arguments.cache)
            base = scores[columns[0]]["rmse"]
            group = f"{'mapped' if '=' in argument else 'true'} streams, {len(case.points)} points"
            ratios = [scores[name]["rmse"] / base if name in scores else np.nan for name in columns]
            groups.setdefault(group, []).append(ratios)
            cells = " | ".join(in_words(scores[n], base) if n in scores else "" for n in columns)
            true_share = ponded_share(case.truth.values, case.truth.grid)
            print(f"| {case.name} | {base:.3f} | {true_share:.2%} | {cells} |", flush=True)
    for group, rows in groups.items():
        means = (f"{mean:.3f}".replace("nan", "") for mean in np.exp(np.log(rows).mean(axis=0)))
        print(f"| geometric mean, {group} | | |", " | ".join(means), "|")


def in_words(score: dict[str, float], base: float) -> str:
    seconds = f", {score['seconds']:.1f} s" if "seconds" in score else ""
    return f"{score['rmse'] / base:.3f}, {score['ponded']:.2%}{seconds}"


if __name__ == "__main__":
    main()
