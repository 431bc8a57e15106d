"""Seeded random tables read back exactly, and damaged files raise nothing but `DemError`."""

import random
from contextlib import contextmanager, suppress
from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from dolfin_dem import DemError, read_survey
from dolfin_dem._readers.tables import body
from dolfin_dem._survey.survey import place_of

ROUNDS = 250
TABLES = [
    b'Site 4\nPoint,North,East,Elev,Note\n1,10.5,20,3,"a, b"\n2,11,21.5,4,c\n3,12,25,-5e0,\n',
    b"x;y;z;sd;r;g;b\r\n1,5;2;3;0,1;1;2;3\r\n4;5,25;6;0,2;4;5;6\r\n7;8;9;1;7;8;9\r\n",
    b"# lon lat h\n 1.5  2.5  3\n 4    5    6.25\n 7    8    9\n",
    b"1\t2\t3\n4\t5\t6\n7\t8\t9\n",
]
LANDXML = b"""<LandXML><Units><Metric linearUnit="meter"/></Units>
<CgPoints><CgPoint>1 2 3</CgPoint><CgPoint>4 5</CgPoint></CgPoints><Surface name="a">
<Breakline><PntList3D>0 0 1 5 5 2</PntList3D></Breakline>
<Contour elev="4"><PntList2D>0 1 2 3</PntList2D></Contour>
<Boundary bndType="outer"><PntList2D>0 0 9 0 9 9 0 9</PntList2D></Boundary>
<Pnts><P>1 1 1</P></Pnts></Surface></LandXML>"""
DEBRIS = [bytes([byte]) for byte in b",;\t \n\r\"'#-.0e\0\xff<"] + [b"", b"nan", b"1e999", b" 7 "]


@contextmanager
def through_polars(block=1 << 20):
    """Treat every table as a large one."""
    with mock.patch.multiple(body, _WORTH_POLARS=0, _FOOTER=1, _BLOCK=block):
        yield


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data))
        data = data[:start] + rng.choice(DEBRIS) + data[start + rng.choice([0, 0, 1, 4]) :]
    return data


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    points=st.lists(
        st.tuples(*[st.integers(-(10**9), 10**9)] * 2, st.integers(-90_000, 90_000)), min_size=1
    ),
    order=st.permutations(["Point", "Easting", "Northing", "Elevation", "Note"]),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,"]),
    padding=st.sampled_from(["", " ", "   "]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from([[], ["North field, 2024"], ["# 1 2 3", ""]]),
    note=st.sampled_from(["é", '"a, b; c"', "7", "#2"]),
)
def test_any_layout_reads_back(save, points, order, style, padding, end, encoding, title, note):
    separator, decimal = style
    points = np.array(points) / 100
    lines = [*title, separator.join(order)]
    for point in points:
        x, y, z = (f"{value:.2f}".replace(".", decimal) for value in point)
        cells = {"Point": "P1", "Easting": x, "Northing": y, "Elevation": z, "Note": note}
        if order[0] == "Note":
            cells["Note"] = note.lstrip("#")
        lines.append((padding + separator + padding).join(cells[name] for name in order))
    name = save(end.join(lines), encoding=encoding)
    last_line = 1 + (len(lines) - 1) * (2 if end == "\n\n" else 1)
    with through_polars(block=200):
        fast = read_survey(name)
    for survey in (read_survey(name), fast):
        assert_array_equal(survey.points, points)
        assert place_of(survey, len(points) - 1) == f"t.csv, line {last_line}"


@pytest.mark.parametrize("seed", range(len(TABLES)))
def test_a_damaged_table_means_the_same_whatever_its_size(save, seed):
    def outcome():
        try:
            survey = read_survey("t.csv")
        except DemError as error:
            return str(error)
        return survey.points.tolist(), survey.origins.row.tolist()

    rng = random.Random(seed)
    for _ in range(ROUNDS):
        save(data := damaged(TABLES[seed], rng))
        with through_polars():
            fast = outcome()
        assert fast == outcome(), data


def test_damaged_landxml_is_read_or_refused(save):
    rng, read = random.Random(0), 0
    for _ in range(4 * ROUNDS):
        with suppress(DemError):
            read += np.isfinite(read_survey(save(damaged(LANDXML, rng), "s.xml")).bounds).all()
    assert 0 < read < 4 * ROUNDS
