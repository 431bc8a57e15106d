"""Mistyped contours, spikes, placeholders and conflicting breaklines, and their lookalikes."""

import os
from dataclasses import replace
from pathlib import Path

import contourpy
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import Survey, read_survey
from dolfin_dem._readers.joining import joined
from dolfin_dem._survey.convert import converted
from dolfin_dem._survey.line_blunders.find import find_line_blunders
from dolfin_dem._survey.line_blunders.mending import mended, without_placeholders
from dolfin_dem._survey.site import spacing_of
from dolfin_dem._survey.survey import Origins

HILL = list(range(400, 300, -10))
AXIS = np.linspace(0, 1000, 101)
X, Y = np.meshgrid(AXIS, AXIS)
ROLLING = 300 + 40 * np.sin(X / 110) * np.cos(Y / 140) + X / 20


def rings(levels):
    """From the middle outwards, 50 apart."""
    around = np.exp(2j * np.pi * np.append(np.arange(40), 0) / 40)
    return [
        np.column_stack([50 * n * around.real, 50 * n * around.imag, np.full(41, level)])
        for n, level in enumerate(levels, 1)
    ]


def contoured(z, levels):
    tracer = contourpy.contour_generator(X, Y, z)
    return [np.insert(xy, 2, level, axis=1) for level in levels for xy in tracer.lines(level)]


def line(heights, start=(0, 0), step=(10, 0)):
    return np.column_stack([np.add(start, np.outer(range(len(heights)), step)), heights])


def found_in(survey):
    return find_line_blunders(survey, spacing_of(survey)[0])


def summary(**data):
    return [(b.kind, b.index, b.z, round(b.expected, 6)) for b in found_in(Survey(**data))]


@pytest.mark.parametrize(
    ("index", "typed"),
    [
        (5, 530),
        (5, 3500),
        (5, 35),
        (5, -350),
        (5, 370),
        (5, 360),
        (5, 340),
        (5, 330),
        (0, 4000),
        (0, 40),
        (1, 930),
        (8, 230),
        (9, 130),
    ],
)
def test_a_mistyped_contour(index, typed):
    levels = [*HILL[:index], typed, *HILL[index + 1 :]]
    assert summary(contours=rings(levels)) == [("contour", index, typed, HILL[index])]


@pytest.mark.parametrize("index", [0, 5, 9])
def test_a_contour_of_zero_is_left_out_or_mended(index):
    survey = Survey(contours=rings([*HILL[:index], 0, *HILL[index + 1 :]]), slopes=range(10))
    [blunder] = found = found_in(survey)
    assert (blunder.kind, blunder.expected) == ("placeholder", HILL[index])
    assert_array_equal(mended(survey, found).contours, rings(HILL))
    assert_array_equal(without_placeholders(survey, found).slopes, np.delete(range(10), index))


@pytest.mark.parametrize(
    "levels",
    [
        [370, 380, 390, 400, 400, 390, 380, 370],
        [400, 390, 380, 300, 290, 280],
        [400, 380, 370, 350, 340, 300],
        [460, 400, 390, 380, 370, 360],
        [400, 395, 390, 380, 370, 365, 360],
        [500, 450, 400, 350, 340, 330, 320, 315, 310],
        [380, 400, 400, 380, 370, 360],
        [100, 80, 60, 40, 20, 0],
        [400, 390.001, 390, 380, 370],
        [20, 10, 0, -10, -20],
    ],
    ids=[
        "crater",
        "cliff",
        "gaps",
        "butte",
        "halves",
        "mixed",
        "rim",
        "coast",
        "rounding",
        "shore",
    ],
)
def test_true_rings_raise_no_alarm(levels):
    assert summary(contours=rings(levels)) == []


@pytest.mark.parametrize(
    ("z", "levels"),
    [
        (ROLLING, np.arange(250, 400, 10)),
        (ROLLING, np.delete(np.arange(250, 400, 5), [6, 11, 12, 20])),
        (ROLLING, [*np.arange(250, 400, 10), 305, 315]),
        (ROLLING + 80 * (X + Y / 3 > 600), np.arange(250, 500, 10)),
    ],
    ids=["saddles", "missing levels", "supplementary", "cliff"],
)
def test_a_true_map_raises_no_alarm(z, levels):
    assert summary(contours=contoured(z, levels)) == []


def test_a_blunder_is_named_after_joining_and_conversion():
    origins = {"contours": Origins.within("c.gpkg, feature", np.arange(11, 16))}
    inner, outer = np.split(np.array(rings([*HILL[:5], 530, *HILL[6:]])), 2)
    survey = joined(
        [Survey(contours=inner, z_unit="m"), Survey(contours=outer, line_origins=origins)]
    )
    [blunder] = found_in(converted(survey, None, "ft", "c.gpkg"))
    assert blunder.message.startswith("c.gpkg, feature 11: the contour through (-300, ")
    assert blunder.expected == pytest.approx(350 / 0.3048)


def test_a_spike_and_a_zero_in_breaklines():
    lines = [line([100, 101, 102, 123, 104, 105]), line([0, 101, 102, 0, 104], (0, 50))]
    assert summary(breaklines=lines) == [
        ("placeholder", 1, 0, 101),
        ("placeholder", 1, 0, 103),
        ("spike", 0, 123, 103),
    ]
    survey = Survey(breaklines=lines)
    assert_array_equal(mended(survey, found_in(survey)).breaklines[0], line(range(100, 106)))
    unknown = without_placeholders(survey, found_in(survey)).breaklines
    assert (unknown[0][3, 2], np.isnan(unknown[1][:, 2]).sum()) == (123, 2)
    assert "placeholder" not in [
        b.kind for b in find_line_blunders(replace(survey, true_zeros=True), 10)
    ]


@pytest.mark.parametrize(
    "heights",
    [[9, 9, 8, 9, 9], [9, 9, 12, 9, 9], [9, 9, 9, 30, 30, 30], [20, 15, 10, 15, 20], [2, 1, 0, 1]],
    ids=["ditch", "levee", "step", "valley", "shore"],
)
def test_true_sections_raise_no_alarm(heights):
    assert summary(breaklines=[line(heights)]) == []


def test_a_zero_vertex_on_a_map_that_reaches_the_sea():
    lines = [line([2, 1, 0, 1]), line([60, 61, 62, 0, 0, 65, 66, 67, 68, 69], (0, 500))]
    assert summary(breaklines=lines) == [("placeholder", 1, 0, 63), ("placeholder", 1, 0, 64)]


def test_breaklines_that_cross_at_different_heights():
    high, low = line([13, 13], (15, -5), (0, 10)), line([10, 10, 10, 10])
    survey = Survey([(10, 9, 10), (20, -9, 10), (0, -9, 10)], breaklines=[high, low])
    [blunder] = found = found_in(survey)
    assert blunder.message == (
        "breakline 0: the breakline has the height 13 at (15, 0), "
        "where it crosses breakline 1 at 10."
    )
    assert_allclose(mended(survey, found).breaklines[0][1], (15, 0, 10))
    assert found_in(mended(survey, found)) == []
    assert found_in(replace(survey, faults=[low[:, :2]])) == []
    assert summary(breaklines=[high - (0, 0, 2.98), low]) == []


@pytest.mark.parametrize("wobble", [0, 0.02])
def test_a_wall_is_no_blunder_nor_is_a_line_that_ends_at_it(wobble):
    top = np.array([(0, 0, 13), (20, 0, 13), (20, 20, 13), (40, 20, 13)])
    foot = top + np.outer([1, -1, 1, -1], (wobble, wobble, 0)) - (0, 0, 3)
    assert summary(breaklines=[top, foot, line([10, 10], (10, -20), (0, 20))]) == []


def test_a_lake_of_zero_among_hills():
    pond = shapely.box(110, 0, 140, 20)
    survey = Survey(contours=rings(HILL), lakes=[(pond, 0)])
    [blunder] = found = found_in(survey)
    assert (blunder.kind, blunder.expected) == ("placeholder", 380)
    assert np.isnan(without_placeholders(survey, found).lakes[0][1])


def test_an_agencys_contours_clean_and_with_slips():
    path = Path(os.environ.get("DOLFIN_DEM_DATA", "")) / "contours/hobart_5m_small.gpkg"
    if not path.exists():
        pytest.skip("DOLFIN_DEM_DATA names no folder of real data")
    contours = list(read_survey(path).contours)
    assert summary(contours=contours) == []
    index = int(np.argmax([len(contour) for contour in contours]))
    level = contours[index][0, 2]
    contours[index] = contours[index] + (0, 0, 20)
    assert summary(contours=contours) == [("contour", index, level + 20, level)]
