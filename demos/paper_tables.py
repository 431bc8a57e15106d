"""Examples 1 and 2 of Conde López and others (Modelling 7(1):10, 2026), beside their figures.

python demos/paper_tables.py [--regular]
"""

import argparse

import numpy as np
from _launch import launch

from dolfin_dem import Grid, Survey, reconstruct

CELLS = 200
EXAMPLES = {
    1: ((0, 0, 2, 2), lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y)),
    2: ((-1, -2, 3, 2), lambda x, y: x**2 + y**2 + 4 * (x < 0.5)),
}
METHODS = {"poisson": f"quads:{CELLS}", "thin-plate": "embedded", "rbf-nurbs": "auto"}
# Maximum and mean error, by example, method and points a side: regular, then the paper's 3 seeds.
PUBLISHED = {
    (1, "poisson", 7): [(0.615, 0.212), (0.652, 0.199), (0.697, 0.214), (0.600, 0.199)],
    (1, "poisson", 10): [(0.397, 0.139), (0.520, 0.152), (0.461, 0.149), (0.543, 0.163)],
    (1, "poisson", 14): [(0.247, 0.086), (0.396, 0.112), (0.401, 0.099), (0.420, 0.104)],
    (1, "rbf-nurbs", 7): [(0.057, 0.019), (0.432, 0.042), (0.424, 0.053), (0.584, 0.052)],
    (1, "rbf-nurbs", 10): [(0.030, 0.006), (0.256, 0.018), (0.365, 0.023), (0.285, 0.024)],
    (1, "rbf-nurbs", 14): [(0.016, 0.002), (2.541, 0.039), (0.128, 0.009), (0.174, 0.007)],
    (2, "poisson", 7): [(3.579, 0.907), (3.613, 0.876), (8.606, 1.202), (5.689, 1.054)],
    (2, "poisson", 10): [(2.806, 0.564), (3.558, 0.642), (4.970, 0.712), (6.260, 0.797)],
    (2, "poisson", 14): [(3.331, 0.372), (3.266, 0.424), (3.202, 0.456), (3.598, 0.468)],
    (2, "rbf-nurbs", 7): [(3.140, 0.314), (4.251, 0.436), (3.845, 0.374), (3.950, 0.320)],
    (2, "rbf-nurbs", 10): [(2.587, 0.186), (3.890, 0.269), (3.705, 0.205), (3.887, 0.222)],
    (2, "rbf-nurbs", 14): [(3.393, 0.161), (4.377, 0.186), (3.302, 0.145), (4.249, 0.151)],
}


def errors(example: int, method: str, side: int, seed: int) -> tuple[float, float]:
    """The maximum and mean error at the mesh's nodes; seed 0 is the regular layout."""
    (left, bottom, right, top), height = EXAMPLES[example]
    x, y = np.meshgrid(np.linspace(left, right, CELLS + 1), np.linspace(bottom, top, CELLS + 1))
    nodes = np.column_stack([x.ravel(), y.ravel(), height(x, y).ravel()])
    if seed:
        points = np.random.default_rng(seed).choice(nodes, side**2, replace=False)
    else:
        east, north = np.meshgrid(np.linspace(left, right, side), np.linspace(bottom, top, side))
        points = np.column_stack([east.ravel(), north.ravel(), height(east, north).ravel()])
    grid = Grid((left, bottom, right, top), CELLS, CELLS)
    surface = reconstruct(Survey(points), method, grid=grid, mesh=METHODS[method])
    error = abs(surface.height(x, y) - height(x, y))
    return float(error.max()), float(error.mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regular", action="store_true", help="skip the random layouts")
    seeds = range(1 if parser.parse_args().regular else 4)
    print("Maximum (mean) absolute error. The paper's random seeds are not published,")
    print("so only the regular rows should agree closely.")
    for example in EXAMPLES:
        titles = ["poisson", "published", "thin-plate", "rbf-nurbs", "published"]
        print(f"\nExample {example} points" + "".join(f"{title:>16}" for title in titles))
        for seed in seeds:
            for side in (7, 10, 14):
                pairs = []
                for method in METHODS:
                    pairs.append(errors(example, method, side, seed))
                    pairs += PUBLISHED.get((example, method, side), [])[seed : seed + 1]
                cells = "".join(f"{worst:8.3f} ({mean:.3f})" for worst, mean in pairs)
                print(f"{f'seed {seed}' if seed else 'regular':10}{side**2:6}{cells}", flush=True)


if __name__ == "__main__":
    launch(main)
