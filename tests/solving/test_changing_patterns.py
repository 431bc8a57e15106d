"""Constraints that change from one solve to the next."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
NEW_LINKS = """
from terrains import SQUARE, hills, scatter
from dolfin_dem import Survey, reconstruct
from dolfin_dem.models import Constraint, ThinPlate

class Linked(ThinPlate):
    def iterate(self, problem):
        links = [([10, 10], [20, 10]), ([15, 5], [85, 95]), ([90, 15], [10, 80])]
        for a, b in links:
            surface = problem.solve(Constraint([a], [b], lower=1, upper=1))
            assert abs(surface.height(*a) - surface.height(*b) - 1) < 0.01
        return surface

reconstruct(Survey(scatter(hills, 30)), Linked(smoothing=0.1), grid=SQUARE, mesh="lattice")
"""


def test_each_solve_may_tie_other_places_on_two_ranks(run):
    run("python", "-c", NEW_LINKS, ranks=2, env={"PYTHONPATH": f"{ROOT}:{ROOT}/tests"}, timeout=60)
