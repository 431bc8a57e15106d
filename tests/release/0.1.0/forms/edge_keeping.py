# edge_keeping.py
import numpy as np
from ufl import grad, inner

from dolfin_dem.models import Model


class EdgeKeeping(Model):
    def form(self, z, v, domain):
        return domain.cell_field("k", 1.0) * inner(grad(z), grad(v)) * domain.dx

    def iterate(self, problem):
        first = problem.solve()
        return problem.solve(
            k=lambda x, y: 1 / (0.1 + np.linalg.norm(first.gradient(x, y), axis=1))
        )
