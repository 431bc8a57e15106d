"""Slips in a user's form give the right surface, or an error that names them."""

import numpy as np
import pytest
from terrains import SQUARE, hills, scatter
from ufl import grad, inner

from dolfin_dem import DemError, Grid, Raster, Survey, reconstruct
from dolfin_dem.models import Bounds, Laplace, Model, Profiles, bending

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


def solving(*terms, **fields):
    class Custom(Model):
        def form(self, z, v, domain):
            return domain.cell_field("k", 1.0) * inner(grad(z), grad(v)) * domain.dx

        def iterate(self, problem):
            return problem.solve(*terms, **fields)

    return Custom()


def test_a_raster_of_bounds_is_converted_to_the_unit_of_the_survey():
    feet = Raster(np.full((2, 2), 60 / 0.3048), Grid((-50, -50, 150, 150), 2, 2, 32616), "ft")
    assert heights(solving(Bounds(upper=feet)), mesh="quads:9").max() == pytest.approx(60, abs=0.01)


@pytest.mark.parametrize("k", [2.0, np.ones(100_000)])
def test_a_cell_field_of_the_wrong_length_is_refused(k):
    with pytest.raises(DemError, match="a row for each of the 81 cells"):
        heights(solving(k=k), mesh="quads:9")


def test_a_profile_with_a_gap_is_refused():
    with pytest.raises(DemError, match="not finite"):
        Profiles([[[20, 50, np.nan], [30, 50, 50]]])


def test_a_field_that_is_not_finite_is_not_taken_for_a_lack_of_memory():
    with pytest.raises(DemError, match="matrix is not finite"):
        heights(solving(k=lambda x, y: np.where(x < 50, 1, np.nan)))
