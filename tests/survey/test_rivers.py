"""A river round a half circle, whose water falls evenly with the angle."""

import numpy as np
import pytest
import shapely

from dolfin_dem import DemError, Survey, reconstruct
from dolfin_dem._survey.cleaning import cleaned

INNER, OUTER, FALL = 80.0, 100.0, 3.0
ANGLES = np.linspace(0, np.pi, 60)


def water(radius, angle):
    radius, angle = (each.ravel() for each in np.broadcast_arrays(radius, angle))
    z = 20 - FALL * angle / np.pi
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])


def river(wobble=0.08, tilt=0.15, angles=ANGLES, holes=()):
    ring = np.vstack([water(INNER, angles), water(OUTER, angles[::-1])])
    ring[:, 2] += np.repeat([tilt, -tilt], len(angles))
    ring[:, 2] += wobble * np.random.default_rng(0).normal(size=len(ring))
    return shapely.Polygon(np.roll(ring, 13, axis=0), holes)


@pytest.mark.parametrize("model", ["auto", "tin"])
def test_a_river_is_level_across_and_descends_and_its_island_is_land(model):
    island = water(np.array([86, 86, 94, 94]), np.array([1.4, 1.7, 1.7, 1.4]))
    land = water(np.array([50, 65, 115, 130])[:, None], ANGLES[::3]) + np.array([0, 0, 2])
    top, boat = water(90, 1.55) + np.array([0, 0, 1]), water(90, 0.6) + np.array([0, 0, 5])
    surface = reconstruct(
        Survey(np.vstack([land, top, boat]), rivers=[river(holes=[island])]), model
    )
    angles = np.r_[0.01:1.35:40j, 1.75:3.13:40j]
    x, y, true = water(np.linspace(INNER + 1, OUTER - 1, 7), angles[:, None]).T
    z = surface.height(x, y).reshape(len(angles), -1)
    assert np.ptp(z, axis=1).max() < 0.03
    assert (np.diff(z, axis=0) < 0).all()
    assert z.ravel() == pytest.approx(true, abs=0.1)
    assert surface.height(*top[:, :2].T) == pytest.approx(top[:, 2], abs=0.01)


def test_a_rise_downstream_is_taken_out_and_named(caplog):
    ring = shapely.get_coordinates(river(0, 0), include_z=True)
    ring[abs(ring[:, 0]) < 20, 2] += 2
    (shore,) = cleaned(Survey(rivers=[shapely.Polygon(ring)])).breaklines
    outer = shore[np.hypot(*shore[:, :2].T) > OUTER - 0.1]
    assert (np.diff(outer[outer[:, 0].argsort(), 2]) >= -1e-9).all()
    assert "The river's height at" in caplog.text


def test_a_river_alone_and_in_two_polygons_is_enough():
    survey = Survey(rivers=[river(0, 0, ANGLES[:31]), river(0, 0, ANGLES[30:])])
    x, y, z = water(90, ANGLES[1:-1]).T
    assert survey.bounds == pytest.approx((-OUTER, 0, OUTER, OUTER), abs=0.1)
    assert reconstruct(survey).height(x, y) == pytest.approx(z, abs=0.02)


def test_a_river_that_crosses_itself_is_refused():
    with pytest.raises(DemError, match=r"The river at .* is no valid polygon"):
        reconstruct(
            Survey(water(50, ANGLES), rivers=[shapely.Polygon(water(90, ANGLES[[0, 40, 20, 59]]))])
        )
