"""The plates against answers worked out by hand from the equations in docs/models.md."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.ndimage import gaussian_filter1d
from terrains import SQUARE, hills, on_cells, scatter

from dolfin_dem import Survey, reconstruct
from dolfin_dem.models import Steered, ThinPlate, bending

BUMP_HEIGHT, HALF_WIDTH, HALF_LENGTH = 7.0, 44.0, 36.0
PROFILE = Polynomial([1, 0, -1]) ** 5
"""(1 - t²)⁵, which meets level ground at t = ±1 with four continuous derivatives."""


def bump(x, y, dx=0, dy=0):
    """An oval hill on level ground, or a derivative of it."""
    s, t = ((x - 50) / HALF_WIDTH).clip(-1, 1), ((y - 50) / HALF_LENGTH).clip(-1, 1)
    scale = BUMP_HEIGHT / (HALF_WIDTH**dx * HALF_LENGTH**dy)
    return scale * PROFILE.deriv(dx)(s) * PROFILE.deriv(dy)(t)


@dataclass(frozen=True, kw_only=True)
class Loaded(ThinPlate):
    """The plate under the load that raises the bump:

    q = (1 - T) (z_xxxx + 2 z_xxyy + z_yyyy) - (T / s²) (z_xx + z_yy)
    """

    def form(self, z, v, domain):
        fourth = domain.field(
            lambda x, y: bump(x, y, 4, 0) + 2 * bump(x, y, 2, 2) + bump(x, y, 0, 4)
        )
        second = domain.field(lambda x, y: bump(x, y, 2, 0) + bump(x, y, 0, 2))
        T, s = domain.field(self.tension), domain.spacing
        load = (1 - T) * fourth - T / (s * s) * second
        return super().form(z, v, domain) - load * v * domain.dx


def bump_error(mesh, tension):
    """The largest error over the bump's height. The data are level: only the load lifts it."""
    x, y = np.indices((11, 11)).reshape(2, -1) * 10.0
    level = Survey(np.column_stack([x, y, 0 * x])[bump(x, y) == 0])
    surface = reconstruct(level, Loaded(tension=tension), grid=SQUARE, mesh=mesh)
    return abs(surface.raster().values - on_cells(bump)).max() / BUMP_HEIGHT


@pytest.mark.parametrize("tension", [0, 0.3, 0.8])
@pytest.mark.parametrize(("mesh", "tolerance"), [("embedded", 0.04), ("lattice", 0.01)])
def test_a_load_derived_by_hand_raises_its_bump(mesh, tolerance, tension):
    assert bump_error(mesh, tension) < tolerance


def test_the_loaded_plate_converges_at_second_order():
    errors = [bump_error(f"quads:{cells}", 0.3) for cells in (20, 40, 80)]
    assert np.polyfit(np.log([20, 40, 80]), np.log(errors), 1)[0] < -1.7
    assert errors[-1] < 0.01


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_a_kink_costs_the_interior_penalty(cell, degree):
    """z = |x| has no curvature in any cell, so its energy is penalty x jump² x length.

    The penalty is p (p - 1) x 2 / (the cell's height above the edge).
    """
    solved = reconstruct(Survey(scatter(hills, 10)), "laplace", mesh="embedded")
    import ufl
    from dolfinx import fem, mesh  # The solve has loaded MPI and PETSc in the order they need.

    width, length, jump = 1.5, 5.0, 2.0
    cells = mesh.create_rectangle(
        solved.function.function_space.mesh.comm,
        [(-2 * width, 0), (2 * width, length)],
        (4, 2),
        mesh.CellType[cell],
    )
    z = fem.Function(fem.functionspace(cells, ("Lagrange", degree)))
    z.interpolate(lambda x: abs(x[0]))
    domain = SimpleNamespace(dx=ufl.dx(cells), dS=ufl.dS(cells), degree=degree)
    energy = fem.assemble_scalar(fem.form(bending(z, z, domain)))
    assert energy == pytest.approx(degree * (degree - 1) * 2 / width * jump**2 * length)


@pytest.mark.parametrize("mesh", ["embedded", "lattice"])
def test_a_rigid_plate_is_the_plane_weighted_by_inverse_variance(mesh):
    x, y, z = scatter(hills, 40).T
    sigma = np.where(z > np.median(z), 0.2, 0.6)
    design = np.column_stack([np.ones(40), x, y])
    plane = design @ np.linalg.lstsq(design / sigma[:, None], z / sigma)[0]
    survey = Survey(np.column_stack([x, y, z]), sigma=sigma)
    surface = reconstruct(survey, ThinPlate(smoothing=1e4), mesh=mesh)
    np.testing.assert_allclose(surface.height(x, y), plane, atol=0.05)


def with_repeats(heights, sigmas):
    """Twenty points of sigma 1, and these at (50, 50)."""
    repeats = [(50, 50, height) for height in heights]
    return Survey(np.vstack([scatter(hills, 20), repeats]), sigma=[*[1] * 20, *sigmas])


def test_repeats_merge_into_their_mean_weighted_by_inverse_variance():
    surface = reconstruct(with_repeats([50, 60], [1, 2]), "thin-plate", mesh="embedded")
    assert surface.height(50, 50) == pytest.approx((50 / 1 + 60 / 4) / (1 / 1 + 1 / 4))


def test_merged_repeats_weigh_as_much_as_they_did_apart():
    """1 / 3² + 1 / 4² = 1 / 2.4², and 50 and 75 so weighted have the mean 59."""
    apart, merged = (
        reconstruct(survey, ThinPlate(smoothing=0.1), grid=SQUARE, mesh="quads:20").raster().values
        for survey in (with_repeats([50, 75], [3, 4]), with_repeats([59], [2.4]))
    )
    np.testing.assert_allclose(apart, merged, atol=0.01)


def steered_beam(x, held, heights, spacing, passes):
    """`steered` on ground that varies with x alone, by finite differences.

    H² has the eigenvalues z_xx² and 0, and the energy is (a² + 0.01) z_xx², where a is A's
    eigenvalue across the valley.
    """
    step, free = x[1] - x[0], np.setdiff1d(np.arange(len(x)), held)
    curvature, stiffness = np.diff(np.eye(len(x)), 2, axis=0), np.ones(len(x) - 2)
    z = np.zeros(len(x))
    z[held] = heights
    for _ in range(passes + 1):
        K = curvature.T @ (stiffness[:, None] * curvature)
        z[free] = np.linalg.solve(K[np.ix_(free, free)], -K[np.ix_(free, held)] @ heights)
        square = gaussian_filter1d((curvature @ z) ** 2, 0.5 * spacing / step)
        e1, e2 = square / (square.mean() / 2) + 0.05, 0.05
        mean, ratio = (e1 * e2) ** -0.2, (e1 / e2) ** -0.75
        across, along = mean * np.sqrt(ratio), mean / np.sqrt(ratio)
        stiffness = (across / np.median([across, along])) ** 2 + 0.01
    return z


def test_a_straight_valley_is_steered_as_a_beam_would_be():
    spacings = []

    class Watched(Steered):
        def iterate(self, problem):
            spacings.append(problem.spacing)
            return super().iterate(problem)

    x, held = np.linspace(0, 100, 401), np.array([0, 40, 80, 120, 240, 280, 320, 360, 400])
    heights = abs(x[held] - 45)
    east, north = (each.ravel() for each in np.meshgrid(x[held], np.linspace(0, 100, 21)))
    survey = Survey(np.column_stack([east, north, abs(east - 45)]))
    surface = reconstruct(survey, Watched(passes=1), grid=SQUARE, mesh="quads:80")
    plain, steered = (steered_beam(x, held, heights, spacings[0], n) for n in (0, 1))
    assert abs(surface.height(x, 50) - steered).max() < 0.1 * abs(steered - plain).max()
