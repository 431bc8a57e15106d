"""The surface does not depend on the unit, the origin, the axes or the order of the rows."""

from functools import cache

import numpy as np
import pytest
import shapely
from terrains import hills, ring, scatter

from dolfin_dem import Grid, Survey, reconstruct
from dolfin_dem.models import Steered, ThinPlate

FOOT = 0.3048
CHANGES = {
    "none": lambda xyz: xyz,
    "feet": lambda xyz: xyz / FOOT,
    "heights in feet": lambda xyz: xyz / [1, 1, FOOT],
    "shifted": lambda xyz: xyz + np.array([612_345.5, 5_432_100.25, 3000]),
    "rotated": lambda xyz: xyz[:, [1, 0, 2]] * [-1, 1, 1],
    "shuffled": lambda xyz: xyz,
}
PROBES = scatter(hills, 200, seed=9) * [0.7, 0.7, 0] + [15, 15, 0]

SAME, SOLVER, MESH = 1e-6, 1e-3, 0.02
"""In metres, on a relief of 28. gmsh does not make just the same mesh of turned data."""
JOBS = {
    "plate on the lattice": (ThinPlate(tension=0.3, smoothing=0.1), "lattice", (), SOLVER),
    "steered by contours": (Steered(passes=1), "lattice", ("contours",), SOLVER),
    "bounded plate on quads": (ThinPlate(smoothing=0.1, loss="huber"), "quads:12", ("min",), SAME),
    "plate with lines": ("thin-plate", "embedded", ("lines",), MESH),
    "membrane on quads": ("laplace", "quads:20", ("boundary",), SAME),
    "tin": ("tin", "auto", (), SAME),
    "rbf-nurbs": ("rbf-nurbs", "auto", (), SAME),
    "shepard": ("shepard", "auto", (), SAME),
    "gaussian": ("gaussian", "auto", (), SAME),
}


@cache
def heights(job, change):
    """The heights at `PROBES`, brought back to metres above the first datum."""
    (model, mesh, extras, _), move = JOBS[job], CHANGES[change]
    order = slice(None, None, -1 if change == "shuffled" else 1)
    points, more = scatter(hills, 50), {}
    if change == "shuffled":
        points = np.random.default_rng(1).permutation(points)

    def polygon(corners):
        return shapely.Polygon(move(np.column_stack([corners, np.zeros(len(corners))]))[:, :2])

    zero, one = move(np.array([[0.0, 0, 0], [0, 0, 1]]))[:, 2]
    if "contours" in extras:
        levels = {45: 40, 33: 45, 25: 50, 12: 55}
        more["contours"] = [move(ring(r, z, (50, 48)))[order] for r, z in levels.items()][order]
        points = np.array([[52.0, 50, 58]])
    if "boundary" in extras:
        more["boundary"] = polygon([[3, 2], [97, 9], [93, 96], [8, 91]])
    if "lines" in extras:
        more["faults"] = [move(np.array([[70.0, -5, np.nan], [75, 105, np.nan]]))[order]]
        more["breaklines"] = [move(np.array([[10.0, 20, 51], [50, 25, 54]]))[order]]
        more["lakes"] = [(polygon([[20, 60], [40, 62], [35, 80]]), None)]
    corners = move(np.array([[0.0, 0, 0], [100, 100, 0]]))[:, :2]
    surface = reconstruct(
        Survey(move(points), **more),
        model,
        grid=Grid((*corners.min(axis=0), *corners.max(axis=0)), 25, 25),
        mesh=mesh,
        min=zero + 49 * (one - zero) if "min" in extras else None,
    )
    return (surface.height(*move(PROBES).T[:2]) - zero) / (one - zero)


@pytest.mark.parametrize("change", list(CHANGES)[1:])
@pytest.mark.parametrize("job", JOBS)
def test_the_surface_is_the_same(job, change):
    assert np.ptp(heights(job, "none")) > 10
    np.testing.assert_allclose(
        heights(job, change), heights(job, "none"), rtol=0, atol=JOBS[job][-1]
    )
