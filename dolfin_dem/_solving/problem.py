"""What the discretisations share: the weight of the data, and Newton's method."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._core import log, ranks
from .._core.arrays import Array, Spatial
from .._core.errors import DemError
from .._surfaces.mesh import Mesh
from .._surfaces.spline import lattice_over
from .._surfaces.surface import Surface
from .._survey.site import Site
from ..models._contract import Model
from .linear import LinearSolver, Options

_NEWTON_STEPS = 100
_NEWTON_TOLERANCE = 1e-6


class Discretised(ABC):
    """The `Problem` that a model iterates on. Unknowns are this rank's share, as arrays."""

    _mesh: Mesh | None = None
    _solver: LinearSolver | None = None
    _linear: bool
    _unknowns: Array
    description: str
    """What was solved on, for the user."""

    def __init__(self, model: Model, site: Site, options: Options, step: float) -> None:
        self._axes = lattice_over(site.bounds, step)
        self._plane = site.trend(tilted=model.order == 4)
        self.survey, self.spacing = site.survey, site.spacing
        self._model, self._site, self._options = model, site, options

    @abstractmethod
    def _set_fields(self, fields: dict[str, Spatial | Array]) -> None: ...

    @abstractmethod
    def _linearised(self, unknowns: Array) -> Array:
        """The solution of the problem linearised at `unknowns`."""

    @abstractmethod
    def _residual(self, unknowns: Array) -> Array: ...

    @abstractmethod
    def _surface(self) -> Surface: ...

    def solve(self, **fields: Spatial | Array) -> Surface:
        with log.stage("assembling"):
            self._set_fields(fields)
            self._unknowns = self._linearised(self._unknowns)
            if not self._linear:
                self._newton()
            return self._surface()

    def finish(self) -> None:  # noqa: B027 - only meshes have anything to do
        """Called after the last solve."""

    @property
    def iterations(self) -> int:
        """How many the last linear solve took."""
        return self._solver.iterations if self._solver else 0

    def _trend(self, x: Array, y: Array) -> Array:
        (a, b, c), (x0, y0) = self._plane, self._site.centre
        return a + b * (x - x0) + c * (y - y0)

    def _summed(self, work: Callable[[slice], Array], count: int) -> Array:
        return np.sum(ranks.gathered(work(ranks.share_of(count))), axis=0)

    def _compliance(self) -> tuple[Array | float, float]:
        """One over the weight of each point, and of a point on a line, in the least squares."""
        smoothing = getattr(self._model, "smoothing", 0.0)
        self._model._require(0 <= smoothing < np.inf, "smoothing", "zero or more")
        usual, sigma = smoothing * self.spacing ** (self._model.order - 2), self.survey.sigma
        if sigma is None or not len(sigma):
            return usual, usual
        return usual * (sigma / np.median(sigma)) ** 2, usual

    def _newton(self) -> None:
        """Each step is halved until it no longer overshoots the minimum along its direction."""
        for number in range(_NEWTON_STEPS):
            here = self._unknowns
            step = self._linearised(here) - here
            log.progress(f"Newton step {number + 1}")
            if _dot(step, step) <= _NEWTON_TOLERANCE**2 * _dot(here, here):
                self._unknowns = here + step
                return
            descent = abs(_dot(self._residual(here), step))
            for _ in range(30):
                if _dot(self._residual(here + step), step) <= descent / 4:
                    break
                step /= 2
            self._unknowns = here + step
        raise DemError(
            f"Newton's method did not converge in {_NEWTON_STEPS} steps, so there is no result. "
            "Make the form less nonlinear, or check that it has a solution."
        )


def _dot(a: Array, b: Array) -> float:
    return sum(ranks.gathered(float(a @ b)))
