"""A plate that is stiff along ridges and valleys, and gives way across them."""

from dataclasses import dataclass

import numpy as np
from ufl import as_matrix, as_vector

from .._core import log
from .._core.arrays import Array, Spatial
from .._surfaces.surface import Surface
from ._bending import bending
from ._contract import Domain, Expr, Problem
from ._steering import ISOTROPIC, steering
from ._thin_plate import ThinPlate

_CONTACTS = 6
"""The most solves spent finding where the plate presses on its limits."""


@dataclass(frozen=True, kw_only=True)
class Steered(ThinPlate):
    """A thin plate with moment C : H, on a foundation that adds k (z - t).

    The stiffness C comes from the curvature of the solution before. The foundation draws the
    ground between contours to the height t expected there, and holds overshoot back.

    Attributes:
        passes: How many times the stiffness is steered anew.
        banded: Keep the ground between contours within their levels, and free of terraces.
        overshoot: How far the surface may leave the range of the data, as a share of that range.
    """

    _fineness = 4 / 3

    passes: int = 3
    banded: bool = True
    overshoot: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(self.passes >= 0, "passes", "zero or more")
        self._require(self.overshoot is None or self.overshoot >= 0, "overshoot", "zero or more")

    def form(self, z: Expr, v: Expr, domain: Domain) -> Expr:
        k, kt = domain.cell_field("foundation", (0, 0))
        return super().form(z, v, domain) + (k * z - kt) * v * domain.dx

    def _bending(self, z: Expr, v: Expr, domain: Domain) -> Expr:
        c = domain.cell_field("stiffness", ISOTROPIC)
        C = as_matrix([[c[0], c[3], c[4]], [c[3], c[1], c[5]], [c[4], c[5], c[2]]])

        def moment(H: Expr) -> Expr:
            xx, yy, xy = C * as_vector([H[0, 0], H[1, 1], H[0, 1] + H[1, 0]])
            return as_matrix([[xx, xy], [xy, yy]])

        return bending(z, v, domain, moment)

    def iterate(self, problem: Problem) -> Surface:
        survey, (x, y) = problem.survey, problem._axes
        surface = problem.solve()
        for number in range(self.passes):
            log.progress(f"steering, pass {number + 1} of {self.passes}")
            with log.stage("steering"):
                stiffness = steering(surface, x, y, problem.spacing, bool(survey.contours))
            surface = problem.solve(stiffness=_by_cell(problem, stiffness))
        k, target = np.zeros((2, y.spans, x.spans))
        if self.banded and len({line[0, 2] for line in survey.contours}) > 1:
            from ._bands import Bands

            with log.stage("steering"):
                bands = Bands(survey, problem.spacing, surface, x.centres, y.centres)
                target = bands.expected(surface._on_axes(x.centres, y.centres))
            # The plate smooths the target over the length k^(-1/4). That must span a cell, in
            # which the target is level; a mesh's cells are several steps wide.
            least = x.step * (0.5 if problem._mesh is None else 2)
            k = bands.known / (0.15 * bands.distance + least) ** 4
            surface = _on_foundation(problem, k, target)
        if self.overshoot is not None:
            heights = survey.heights[:, 2]
            margin = self.overshoot * np.ptp(heights)
            for _ in range(_CONTACTS):
                z = surface._on_axes(x.centres, y.centres)
                allowed = z.clip(heights.min() - margin, heights.max() + margin)
                beyond = abs(z - allowed) > 0.002 * np.ptp(heights)
                if not beyond.any():
                    break
                k[beyond], target[beyond] = 4 * k[beyond] + 100 / x.step**4, allowed[beyond]
                surface = _on_foundation(problem, k, target)
        return surface


def _on_foundation(problem: Problem, k: Array, target: Array) -> Surface:
    x, y = problem._axes
    lift = k * (target - problem._trend(x.centres, y.centres[:, None]))
    return problem.solve(foundation=_by_cell(problem, np.array([k, lift])))


def _by_cell(problem: Problem, components: Array) -> Spatial:
    """Look up components that are laid out on the problem's axes."""
    x, y = problem._axes
    flat = components.reshape(len(components), -1)
    return lambda east, north: flat.take(y.locate(north)[0] * x.spans + x.locate(east)[0], axis=1).T
