"""A prismatic bed in a sine-generated meander, rebuilt from sections five widths apart."""

from functools import cache

import numpy as np
import pytest
import shapely

from dolfin_dem import DemError, Survey, reconstruct
from dolfin_dem._survey.channel import Channel

WIDTH, DEPTH, SLOPE, LENGTH = 20.0, 3.0, 0.004, 300.0
ORIGIN = 500_000 + 4_000_000j
ALONG = np.linspace(-40, LENGTH + 40, 761)
HEADING = np.exp(1.3j * np.sin(2 * np.pi * ALONG / 260))
CENTRE = ORIGIN + np.cumsum(HEADING) * (ALONG[1] - ALONG[0])
STATIONS = np.arange(0, LENGTH + 1, 5 * WIDTH)


def ground(s, n, deepest=0.0):
    """Rows of x, y and height, at `s` along the centreline and `n` to its left."""
    s, n = (each.ravel() for each in np.broadcast_arrays(s, n))
    xy = np.interp(s, ALONG, CENTRE) + 1j * n * np.interp(s, ALONG, HEADING)
    across = np.interp(n, [-WIDTH / 2, deepest, WIDTH / 2], [-1, 0, 1])
    z = 50 - SLOPE * s - DEPTH * np.cos(np.pi * across / 2) ** 2
    return np.column_stack([xy.real, xy.imag, z])


def line(n, part=slice(None)):
    return ground(ALONG[::8][part], n)[:, :2]


ACROSS = np.arange(-WIDTH, WIDTH + 1, 2.0)
SECTIONS = [ground(s, ACROSS) for s in STATIONS]
POINTS = np.concatenate(SECTIONS)
BED = ground(np.arange(0, LENGTH, 2.0)[:, None], np.linspace(-WIDTH / 2, WIDTH / 2, 11))
LEFT, RIGHT = line(WIDTH / 2), line(-WIDTH / 2)
GUIDES = {
    "banks": [LEFT, RIGHT[::-1]],
    "centreline": [line(0)],
    "pieces": [LEFT[:30], RIGHT[50:], LEFT[29:][::-1], RIGHT[:49][::-1]],
    "ring": [np.roll(np.vstack([LEFT, RIGHT[::-1]]), 17, axis=0)[[*range(2 * len(LEFT)), 0]]],
}


def error(surface):
    return np.sqrt(np.mean((surface.height(*BED[:, :2].T) - BED[:, 2]) ** 2))


@cache
def fitted(guide, model, mesh):
    return reconstruct(Survey(POINTS, channel=GUIDES[guide]), model, mesh=mesh)


@pytest.mark.parametrize(
    "job",
    [
        ("banks", "thin-plate", "embedded"),
        ("banks", "thin-plate", "lattice"),
        ("centreline", "steered", "auto"),
        ("banks", "blended", "auto"),
        ("centreline", "auto", "auto"),
    ],
    ids="-".join,
)
def test_the_bed_follows_the_bends(job):
    surface = fitted(*job)
    assert error(surface) < 0.04 * DEPTH
    assert surface.outline is None or shapely.contains_xy(surface.outline, *BED[:, :2].T).all()


def test_the_tin_of_a_blend_keeps_out_of_the_channel():
    from dolfin_dem.models import Blended

    surface = reconstruct(Survey(POINTS, channel=GUIDES["banks"]), Blended(tin=1.0, passes=0))
    assert error(surface) < 0.04 * DEPTH


def test_sections_may_be_lines():
    surface = reconstruct(Survey(breaklines=SECTIONS, channel=GUIDES["banks"]))
    assert error(surface) < 0.04 * DEPTH


@pytest.mark.parametrize("guide", GUIDES)
def test_the_width_and_the_flow_are_found_however_the_channel_is_drawn(guide):
    flow = Channel(Survey(POINTS, channel=GUIDES[guide]), 2.0).flow(*BED[:, :2].T)
    heading = np.repeat(np.interp(np.arange(0, LENGTH, 2.0), ALONG, HEADING), 11)
    assert abs((flow.direction @ [1, 1j] / heading).imag).max() < 0.05
    assert flow.width == pytest.approx(WIDTH, rel=0.25)
    assert flow.gap == pytest.approx(5 * WIDTH, rel=0.2)


def test_the_flow_spreads_between_banks_that_part():
    banks = [[(0, 10), (200, 30)], [(0, -10), (200, -30)]]
    channel = Channel(Survey([(50, 0, 1), (150, 0, 0)], channel=banks), 2.0)
    y = np.array([-15.0, 0, 8])
    east, north = channel.flow(np.full(3, 100.0), y).direction.T
    assert north / east == pytest.approx(y / 200, abs=0.005)


def test_a_thalweg_that_changes_sides_has_no_sill():
    points = np.vstack([ground(s, ACROSS, 6.0 * (-1) ** i) for i, s in enumerate(STATIONS)])
    surface = reconstruct(Survey(points, channel=GUIDES["banks"]), "thin-plate")
    s = np.arange(0, LENGTH, 3.0)
    x, y, _ = ground(s[:, None], np.linspace(-8, 8, 65)).T
    lowest = surface.height(x, y).reshape(len(s), -1).min(axis=1)
    assert lowest == pytest.approx(50 - SLOPE * s - DEPTH, abs=0.06 * DEPTH)


def test_the_heights_of_a_centreline_are_kept():
    centre = ground(ALONG[80:-80:20], 0)
    centre[:, 2] -= np.sin(np.pi * ALONG[80:-80:20] / (5 * WIDTH)) ** 2
    surface = reconstruct(Survey(POINTS, channel=[centre]), "thin-plate")
    assert surface.height(*centre[:, :2].T) == pytest.approx(centre[:, 2], abs=0.01)


def test_in_degrees_the_raster_holds_the_bends():
    def degrees(rows):
        return np.column_stack([(rows[:, :2] - [ORIGIN.real, ORIGIN.imag]) / 111e3, rows[:, 2:]])

    survey = Survey(degrees(POINTS), channel=[degrees(LEFT), degrees(RIGHT)], crs=4326)
    x, y, z = degrees(BED).T
    assert np.std(reconstruct(survey, "thin-plate").height(x, y) - z) < 0.04 * DEPTH


def test_two_ranks_agree_with_one(run, tmp_path):
    np.savez(tmp_path / "in.npz", points=POINTS, banks=GUIDES["banks"], bed=BED[:, :2])
    code = (
        "import dolfin_dem as dem, numpy as np; data = np.load('in.npz')\n"
        "survey = dem.Survey(data['points'], channel=list(data['banks']))\n"
        "for mesh in ('embedded', 'lattice'):\n"
        "    z = dem.reconstruct(survey, 'thin-plate', mesh=mesh).height(*data['bed'].T)\n"
        "    from mpi4py import MPI\n"
        "    np.save(f'{mesh}{MPI.COMM_WORLD.rank}.npy', z)\n"
    )
    run("python", "-c", code, ranks=2)
    for mesh in ("embedded", "lattice"):
        alone = fitted("banks", "thin-plate", mesh).height(*BED[:, :2].T)
        assert np.load(tmp_path / f"{mesh}1.npy") == pytest.approx(alone, abs=0.002)


@pytest.mark.parametrize("model", ["tin", "laplace", "shepard"])
def test_other_models_are_refused_by_name(model):
    with pytest.raises(DemError, match=f"{model} cannot follow a channel"):
        reconstruct(Survey(POINTS, channel=GUIDES["banks"]), model)


@pytest.mark.parametrize("guide", ["banks", "centreline"])
def test_a_channel_that_misses_the_data_is_refused(guide):
    with pytest.raises(DemError, match="No height lies in the channel"):
        reconstruct(Survey(POINTS, channel=[each + 5_000 for each in GUIDES[guide]]))


def test_a_bed_under_a_falling_river_is_refused():
    banks = [ground(ALONG[80:400:8], n) for n in (WIDTH / 2, -WIDTH / 2)]
    river = shapely.Polygon(np.vstack([banks[0], banks[1][::-1]]))
    with pytest.raises(DemError, match="both the water and the bed"):
        reconstruct(Survey(POINTS, channel=GUIDES["banks"], rivers=[river]))
