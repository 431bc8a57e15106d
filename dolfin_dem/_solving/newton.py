"""Newton's method for the z at which the form, the observations and the constraints balance.

PETSc's SNESVI takes bounds on single unknowns only, and TAO needs an energy, which a form need not
have. So the outer loop is ours, and PETSc solves each step.
"""

from collections.abc import Callable, Sequence

import numpy as np
from petsc4py import PETSc

from .._core import log, ranks
from .._core.arrays import Array
from .._core.errors import DemError
from .constraints import Constraints, Limits
from .discretisation import Discretisation, Equations
from .springs import Springs

_MOST_STEPS = 100
_MOST_BISECTIONS = 50
_CURVATURE_CONDITION = 0.25
"""A step is taken once the energy's slope along it is under this share of what it was."""
_PATIENCE = 25
"""Constraints whose miss has not halved in so many steps contradict each other."""
_NO_MISS = (0.0, np.zeros(2))


def balance(
    space: Discretisation,
    springs: Sequence[Springs],
    limits: Sequence[Limits],
    unknowns: Array,
    relief: float,
) -> Array:
    """The solution, from the guess `unknowns`. Collective.

    It is first found without the inequalities, which most often hold of themselves.

    Raises:
        DemError: If it does not converge, or misses a constraint.
    """
    space.assemble(unknowns)
    if limits and all(each.of_water for each in limits):
        places = np.concatenate(ranks.gathered(np.concatenate([each.xy for each in limits])))
        if (band := space.near(places)) is not space:
            unknowns = _balanced(space, springs, [], unknowns, relief)
            return _balanced(band, springs, limits, unknowns, relief)
    return _balanced(space, springs, limits, unknowns, relief)


def _balanced(
    space: Equations,
    springs: Sequence[Springs],
    limits: Sequence[Limits],
    unknowns: Array,
    relief: float,
) -> Array:
    if space.linear and not springs and not limits:
        space.linearise(unknowns)
        return unknowns + space.step(space.residual(unknowns), unknowns)
    newton = _Newton(space, springs, limits, relief)
    unknowns = newton.run(unknowns)
    if newton.constraints and newton.constraints.miss(unknowns)[0] > newton.tolerance:
        newton.constraints.engage(unknowns)
        unknowns = newton.run(unknowns)
    return unknowns


class _Newton:
    def __init__(
        self,
        space: Equations,
        springs: Sequence[Springs],
        limits: Sequence[Limits],
        relief: float,
    ) -> None:
        self._space, self._springs, self._steps = space, springs, 0
        self.tolerance = space.tolerance * relief
        flexibility = space.flexibility()
        for each in springs:
            each.prepare(flexibility)
        self.constraints = Constraints(space, limits, flexibility) if limits else None

    def run(self, unknowns: Array) -> Array:
        constraints, misses = self.constraints, list[float]()
        engaged = constraints is not None and constraints.engaged
        is_direct = self._space.linear and all(each.linear for each in self._springs)
        is_direct &= constraints is None or not (engaged or constraints.has_equalities)
        for _ in range(_MOST_STEPS):
            step = self._step(unknowns)
            size, tolerance = _largest(step), self.tolerance
            length = 1.0
            if not self._space.linear and size > tolerance and self._steps > 1:
                length = _step_length(self._residual, unknowns, step)
            if constraints:
                length = min(length, constraints.longest(unknowns + step))
                constraints.advance(unknowns + step, length)
            unknowns = unknowns + length * step
            miss, place = constraints.miss(unknowns, not engaged) if constraints else _NO_MISS
            if miss <= tolerance and (size <= tolerance or is_direct):
                return unknowns
            misses.append(miss)
            if miss > tolerance and len(misses) > _PATIENCE and miss > misses[-_PATIENCE] / 2:
                raise _contradiction(miss, place)
        raise DemError(
            f"Newton's method did not converge in {_MOST_STEPS} steps, so there is no result. "
            "Make the form less nonlinear, or check that it and its constraints have a solution."
        )

    def _step(self, unknowns: Array) -> Array:
        space, constraints, rough = self._space, self.constraints, self._steps > 0
        self._steps += 1
        log.progress(f"Newton step {self._steps}")
        if rough and not space.linear:
            space.assemble(unknowns)
        matrices = [each.stiffness(unknowns) for each in self._springs]
        stiffness = _total([*matrices, constraints.stiffness()] if constraints else matrices)
        space.linearise(unknowns, stiffness)
        if stiffness is not None:
            stiffness.destroy()
        step = space.step(self._residual(unknowns), unknowns, rough)
        if constraints and constraints.engaged:
            constraints.correct(unknowns + step)
            step = space.step(self._residual(unknowns), unknowns, rough)
        return step

    def _residual(self, unknowns: Array) -> Array:
        terms: list[Springs | Constraints] = [*self._springs]
        if self.constraints:
            terms.append(self.constraints)
        return self._space.residual(unknowns) + sum(each.forces(unknowns) for each in terms)


def _contradiction(miss: float, place: Array) -> DemError:
    return DemError(
        f"The solve misses its constraints by {miss:.3g} at ({place[0]:.10g}, {place[1]:.10g}), "
        "so there is no result. They contradict each other or the data there. Relax them, or give "
        "the model some smoothing."
    )


def _total(matrices: list[PETSc.Mat]) -> PETSc.Mat | None:
    """The sum, which takes the place of the matrices; None if there are none."""
    for other in matrices[1:]:
        matrices[0].axpy(1.0, other)
        other.destroy()
    return matrices[0] if matrices else None


def _step_length(residual: Callable[[Array], Array], here: Array, step: Array) -> float:
    """The share of the step that does not overshoot the least energy along it, by bisection."""
    enough = _CURVATURE_CONDITION * abs(_dot(residual(here), step))
    short, long, length = 0.0, 1.0, 1.0
    for _ in range(_MOST_BISECTIONS):
        slope = _dot(residual(here + length * step), step)
        if slope <= enough and (length == 1 or slope >= -enough):
            return length
        short, long = (length, long) if slope < 0 else (short, length)
        length = (short + long) / 2
    raise DemError(
        "Newton's method did not converge: no step brings the residual down, so there is no "
        "result. Check the form's signs, and that it is defined for every slope."
    )


def _dot(a: Array, b: Array) -> float:
    return sum(ranks.gathered(float(a @ b)))


def _largest(values: Array) -> float:
    return max(ranks.gathered(float(abs(values).max(initial=0))))
