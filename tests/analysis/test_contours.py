import numpy as np
import pytest
from analysis.shapes import DEGREES, SQUARE, UTM, cone, hills, metres_from_centre, sampled
from numpy.testing import assert_allclose

from dolfin_dem import DemError, contours, interpolate


def slope_lines(terrain, interval):
    lines = contours(terrain, interval=interval, slope_lines=True)
    return [line for line in lines if np.ptp(line[:, 2])]


def test_a_cone_gives_closed_circles_from_the_base():
    lines = [
        c for c in contours(interpolate(sampled(cone(80))), interval=10, base=2) if c[0, 2] > 0
    ]
    assert [line[0, 2] for line in lines] == [2, 12, 22, 32]
    for x, y, z in (line.T for line in lines):
        assert_allclose(np.hypot(x, y), 80 - 2 * z, atol=0.01)
        assert (x[0], y[0]) == (x[-1], y[-1])


def test_levels_are_round_numbers():
    lines = contours(sampled(lambda x, y: 0.25 + x / 500), interval=0.1)
    assert [line[0, 2] for line in lines] == [0.1, 0.2, 0.3, 0.4]


def test_whole_number_heights_repeat_no_vertex():
    lines = contours(sampled(lambda x, y: np.round(hills(x, y)), UTM), interval=5)
    assert min(np.linalg.norm(np.diff(line, axis=0), axis=1).min() for line in lines) > 1


def test_slope_lines_follow_the_curved_paths_of_an_oval_dome():
    lines = slope_lines(sampled(lambda x, y: -(x**2 + 2 * y**2) / 100), 10)
    assert len(lines) == 625
    for x, y, z in (line.T for line in lines):
        far = np.hypot(x, y) > 10
        assert_allclose(y[far], y[-1] * (x[far] / x[-1]) ** 2, atol=0.02)
        assert (np.diff(z) < 0).all()
        assert np.hypot(x[0], y[0]) < 1 and max(abs(x[-1]), abs(y[-1])) > 99


def test_slope_lines_are_true_in_degrees():
    lines = slope_lines(sampled(lambda x, y: -np.add(*metres_from_centre(x, y)), DEGREES), 500)
    x, y = metres_from_centre(*max(lines, key=len).T[:2])
    assert np.ptp(x - y) < 2 < 1000 < np.ptp(x)


def test_lines_keep_out_of_voids():
    raster = sampled(lambda x, y: np.where(abs(x) < 10, np.nan, x + y / 3), SQUARE)
    for line in contours(raster, interval=10, slope_lines=True):
        assert abs(line[:, 0]).min() >= 10 and np.ptp(np.sign(line[:, 0])) == 0


@pytest.mark.parametrize("interval", [0, -1, np.nan, 1e-9])
def test_bad_intervals(interval):
    with pytest.raises(DemError, match="interval"):
        contours(sampled(cone(80)), interval=interval)
