# grained.py
from dataclasses import dataclass

from ufl import as_vector, cos, dot, grad, inner, sin

from dolfin_dem.models import Model


@dataclass(frozen=True, kw_only=True)
class Grained(Model):
    """A membrane that conducts better along one direction."""

    angle: float = 0.0  # Radians from east.
    ratio: float = 4.0

    def form(self, z, v, domain):
        angle, ratio = domain.field(self.angle), domain.field(self.ratio)
        along = as_vector([cos(angle), sin(angle)])
        extra = (ratio - 1) * dot(grad(z), along) * dot(grad(v), along)
        return (inner(grad(z), grad(v)) + extra) * domain.dx
