"""Slips in a user's form give the right surface, or an error that names them."""

import numpy as np
import pytest
from terrains import SQUARE, hills, scatter
from ufl import grad, inner

from dolfin_dem import DemError, Survey, reconstruct
from dolfin_dem.models import Laplace, Model, bending

SURVEY = Survey(scatter(hills, 40), crs=32616)


def heights(model, **more):
    return reconstruct(SURVEY, model, grid=SQUARE, **more).raster().values


class Negated(Laplace):
    def form(self, z, v, domain):
        return -inner(grad(z), grad(v)) * domain.dx


@pytest.mark.parametrize("more", [{"mesh": "lattice"}, {"mesh": "quads:9"}, {"min": 50}])
def test_the_sign_of_the_whole_form_does_not_matter(more):
    np.testing.assert_allclose(heights(Negated(), **more), heights(Laplace(), **more), atol=1e-3)


class Orderless(Model):
    def form(self, z, v, domain):
        return bending(z, v, domain)


class Hinged(Model):
    order = 4

    def form(self, z, v, domain):
        return inner(grad(grad(z)), grad(grad(v))) * domain.dx


@pytest.mark.parametrize(("model", "remedy"), [(Orderless(), "order = 4"), (Hinged(), "bending")])
def test_a_plate_that_a_mesh_cannot_hold_is_refused(model, remedy):
    with pytest.raises(DemError, match=remedy):
        heights(model)
