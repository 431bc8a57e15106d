"""Field codes, and Leica's GSI."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from dolfin_dem import DemError, read_survey, reconstruct


def job(descriptions):
    """A table in which shot n is at x = n."""
    rows = (f"{n},{n * n},{n},{100 + n},{text}\n" for n, text in enumerate(descriptions, 1))
    return "Point,Northing,Easting,Elevation,Code\n" + "".join(rows)


def shots_of(survey):
    return [line[:, 0].tolist() for line in survey.breaklines]


@pytest.mark.parametrize(
    ("descriptions", "lines"),
    [
        ("EP,GND,ep,EP", [[1, 3, 4]]),
        ("EP BEG,EP END,EP BEG,EP,EP B,EP E", [[1, 2], [3, 4], [5, 6]]),
        ("BEG EP,EP,EP-B,EP.END", [[1, 2], [3, 4]]),
        ("EP B,EP,EP CLO,EP,EP", [[1, 2, 3, 1], [4, 5]]),
        ("EP1,EP2,EP01,EP 2,EPX,EPX", [[1, 3], [2, 4]]),
        ("EP,TOB,EP E TOB,TOB/EP,EP", [[1, 3], [4, 5], [2, 3, 4]]),
        ("EP JST GND,EP GND JEND,EP GND,EP", [[1, 2], [3, 4]]),
        ("EP,TOB,END EP BEG TOB,TOB,EP,EP", [[1, 3], [5, 6], [3, 4]]),
        ("EP,SW,EP SW B,EP", [[1, 3, 4]]),
        ("EP +7,EP,EP -7,EP +7,EP -7", [[1, 2, 3], [4, 5]]),
        ("EP,EP END BEG,EP", [[1, 2], [2, 3]]),
        ("101,1012,101-2,101,101 2", [[1, 4], [3, 5]]),
    ],
)
def test_shots_are_joined(save, descriptions, lines):
    survey = read_survey(save(job(descriptions.split(","))), codes="EP,tob,101")
    assert shots_of(survey) == lines
    joined = {shot for line in lines for shot in line}
    assert set(survey.points[:, 0]) == set(range(1, descriptions.count(",") + 2)) - joined


def test_shots_are_joined_by_their_numbers_in_any_layout(save):
    name = save("10 0 10 5 EP END\n8 1 8 5 EP BEG\n11 0 11 5 EP\n9 5 9 5 EP\n12 1 12 5 EP\n")
    assert shots_of(read_survey(name, columns="PNEZD", codes=["EP"])) == [[8, 9, 10], [11, 12]]


def test_a_column_of_string_numbers(save):
    name = save("x,y,z,code,string\n1,0,5,EP,1\n2,0,5,EP,2\n3,1,5,EP,1\n4,1,5,EP,2\n")
    assert shots_of(read_survey(name, codes="EP")) == [[1, 3], [2, 4]]


def test_shots_are_left_out_but_their_marks_hold(save, messages):
    name = save(job(["EP", "EP", "EP BM END", "TREE 12", "EP", "EP", "GND", "BM2"]))
    survey = read_survey(name, codes="EP", skip_codes="TREE,BM")
    assert (shots_of(survey), survey.points[:, 0].tolist()) == ([[1, 2], [5, 6]], [7])
    assert "left out 3 shots by code (2 BM, 1 TREE)" in messages.text


def test_a_shot_with_no_height_still_steers_its_line(save):
    survey = read_survey(save(job(["EP"] * 3).replace("102", "")), codes="EP")
    assert_allclose(survey.breaklines[0], [[1, 1, 101], [2, 4, np.nan], [3, 9, 103]])


def test_a_coded_ditch_is_held(save):
    rows = "0,0,9,G\n20,0,9,G\n0,20,9,G\n20,20,9,G\n10,0,7,FL\n10,20,7,FL\n"
    survey = read_survey(save("x,y,z,code\n" + rows), codes="FL")
    assert reconstruct(survey, "laplace").height(10, 10) == pytest.approx(7, abs=1e-3)


def test_codes_are_suggested(save, messages):
    read_survey(save(job(["GND", "GND", "Q BEG", "Q", "TOB", "TOB", "TREE", *["R1"] * 3])))
    assert "--codes Q,TOB,R." in messages.text
    assert "--skip-codes TREE." in messages.text


def test_codes_that_have_no_effect(save, messages):
    read_survey(save(job(["EP", "GND"])), codes="EP,TOE")
    assert "1 shot with a line's code had no other to join" in messages.text
    assert "No shot has the code 'TOE'" in messages.text
    with pytest.raises(DemError, match="No input has field codes"):
        read_survey(save("x,y,z\n1,2,3\n"), codes="EP")


def block(number, point, flag="0", width=8, code=None):
    words = [f"11{number:04d}+{number:0{width}d}"]
    words += [f"{81 + axis}..1{flag}{value:+0{width + 1}d}" for axis, value in enumerate(point)]
    words += [f"71....+{code:0>{width}}"] if code else []
    return "*" * (width == 16) + " ".join(words) + " \r\n"


@pytest.mark.parametrize("width", [8, 16])
@pytest.mark.parametrize(
    ("flag", "step", "unit"),
    [("0", 1e-3, "m"), ("1", 1e-3, "ft"), ("6", 1e-4, "m"), ("7", 1e-4, "ft"), ("8", 1e-5, "m")],
)
def test_gsi_units(save, width, flag, step, unit):
    point = (12345678, -2000, 350)
    survey = read_survey(save(block(1, point, flag, width), "job.txt", f"utf-{width}"))
    assert_allclose(survey.points, [np.multiply(point, step)])
    assert survey.z_unit == unit


def test_gsi_codes_and_what_is_passed_over(save, messages):
    text = "110001+000000S1 84..10+00001000 85..10+00001000 86..10+00001000\n"
    text += "110002+00000002 21.102+17920860 22.102+07567500 31..00+00003387\n"
    text += "410003+000000EP 42....+00000002\n"
    codes = [None, "TREE", None, "TOB", "TOB"]
    text += "".join(block(n, (1000 * n, n, 5000), code=code) for n, code in enumerate(codes, 1))
    survey = read_survey(save(text, "a.gsi"), codes="EP,TOB")
    assert shots_of(survey) == [[1, 3], [4, 5]]
    assert "passed over 1 station set-up, 1 raw measurement" in messages.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (block(1, (1, 2, 3))[:-6], "line 1: '83..10.*cut off"),
        (block(1, (1, 2, 3), flag="2"), "not a length"),
        ("110002+00000002 21.102+17920860\n", "only 1 raw measurement"),
    ],
)
def test_gsi_that_is_refused(save, text, message):
    with pytest.raises(DemError, match=message):
        read_survey(save(text, "a.gsi"))


def test_damaged_gsi_is_read_or_refused(save):
    good = "".join(block(n, (n, 2 * n, 3), code="EP") for n in (1, 2, 3))

    @given(st.integers(0, len(good)), st.integers(0, 20), st.text("0189+-.* \n\0é²", max_size=9))
    def check(start, length, damage):
        name = save(good[:start] + damage + good[start + length :], "a.gsi")
        with suppress(DemError):
            assert 1 <= len(read_survey(name, codes="EP").heights) <= 4

    check()


def test_no_description_loses_or_invents_a_shot(save):
    words = st.sampled_from(["EP", "EP1", "2", "B", "END", "CLO", "-", "/", "GND", "²", " ", " "])

    @given(st.lists(st.lists(words).map("".join), max_size=8))
    def check(descriptions):
        survey = read_survey(save(job(["EP", *descriptions])), codes="EP")
        assert set(survey.heights[:, 0]) == set(range(1, len(descriptions) + 2))

    check()
