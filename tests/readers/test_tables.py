"""Tables as people save them give the clean file's points, or a message that names the flag."""

import sys

import numpy as np
import openpyxl
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, read_survey
from dolfin_dem._survey.survey import place_of

POINTS = [[500001.5, 4000010.25, 101.125], [500012, 4000020.5, -2.5], [500023.75, 4000031, 1103]]


def table(row="{x},{y},{z}", header="x,y,z\n", end="\n"):
    rows = (row.format(p=p, x=x, y=y, z=z) + end for p, (x, y, z) in enumerate(POINTS, 1))
    return header + "".join(rows)


GERMAN = table("{x:,};{y:,};{z:,}", "Rechtswert;Hochwert;Höhe\n")
SAVED = {
    "no header": table(header=""),
    "spaces before commas": table("{x} ,{y} ,{z}", ""),
    "tabs": table("{x}\t{y}\t{z}", "X\tY\tZ\n"),
    "bars": table("{x} | {y} | {z}", "E | N | RL\n"),
    "aligned": table("{p:4} {y:14} {x:14} {z:10}", "Point ID  Northing (m)  Easting (m)  Level\n"),
    "decimal commas": table("{x};{y};{z}", "x;y;z\n").replace(".", ","),
    "decimal commas and spaces": table("{x} {y} {z}", "").replace(".", ","),
    "quoted decimal commas": table('"{x}","{y}","{z}"').replace(".", ","),
    "thousands": table('"{x:,}","{y:,}","{z:,}"'),
    "thousands with dots": GERMAN.translate(str.maketrans(".,", ",.")),
    "old Mac": table(end="\r", header="x,y,z\r"),
    "Windows": table(end="\r\n", header="x,y,z\r\n") + "\x1a",
    "title and footer": "Job 12, north field\n\n# by GNSS\n" + table() + "\n3 points\n",
    "a title of numbers": "Date,12,3,2024\n" + table(),
    "summary row": table("{p},{x},{y},{z}", "id,x,y,z\n") + "Average,5,6,7\n",
    "commented header": table("{y} {x} {z}", "# north east height\n"),
    "prose that names x and y": table("{x} {y} {z}", "# both x and y are in metres\n"),
    "a row of units": table(header="x,y,z\nm,m,m\n"),
    "blank rows": table(end="\n\n,,\n"),
    "trailing separators": table("{x},{y},{z},,", "x,y,z,,\n"),
    "GIS names": table("{p},{x},{y},{z}", "FID,POINT_X,POINT_Y,POINT_Z\n"),
    "N numbers the points": table("{p},{x},{y},{z}", "N,X,Y,Z\n"),
    "other heights": table("{x},{y},{z},2", "x,y,GroundElevation,Antenna height\n"),
    "commas in a description": table("{x},{y},{z},oak, old, 2", "x,y,z,note\n"),
    "stray quotes": table('{x},{y},{z},"12 pipe', "x,y,z,note\n"),
    "line breaks in cells": table('"a\nb",{x},{y},{z}', 'note,"x\n(m)",y,z\n'),
    "typographic minus": table().replace("-", "\u2212"),
    "exponents": table("{x:.10E} {y:.10E} {z:.10E}", "").replace("E", "D"),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_result_equals_the_clean_files(save, way):
    assert_array_equal(read_survey(save(SAVED[way])).points, POINTS)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(save, encoding):
    text = table("{x},{y},{z},Café", "x,y,z,Désignation\n")
    assert_array_equal(read_survey(save(text, encoding=encoding)).points, POINTS)


@pytest.mark.parametrize(
    ("row", "columns"),
    [("{p},{y},{x},{z},EP", "PNEZD"), ("{p} {x} {y} {z} top 2", "penzd"), ("{z},{y},{x}", "Z,Y,X")],
)
def test_letters_order_a_table_with_no_header(save, row, columns):
    assert_array_equal(read_survey(save(table(row, "")), columns=columns).points, POINTS)


def test_names_choose_columns(save):
    name = save(table("{z},{y},{x},0.02", "a,B,c,d\n"))
    survey = read_survey(name, columns="c, b, a, d")
    assert_array_equal(survey.points, POINTS)
    assert_array_equal(survey.sigma, [0.02] * 3)


def test_letters_for_one_table_leave_a_headed_one_alone(save):
    bare = save(table("{p},{y},{x},{z},EP", ""), "bare.csv")
    assert_array_equal(read_survey(bare, save(table()), columns="PNEZD").points, POINTS * 2)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("{p},{y},{x},{z},EP", ""), {}, "5 columns and no header.*--columns"),
        (table(header="a,b,c\n"), {}, "'a', 'b', 'c'.*--columns"),
        (table("{x},{y},{z},1,2", "x,y,z,east,north\n"), {}, "more than one.*--columns"),
        (table("{x},{y},{z},7", "x,y,z,height\n"), {}, "'z', 'height'.*--z-field"),
        (table(header="x,y,gravity\n"), {}, "'gravity'.*--z-field"),
        (table(), {"z_field": "level"}, "'level' for --z-field.*'z'"),
        (table(), {"columns": "XYQ"}, "--columns 'XYQ' does not fit"),
        (table(header=""), {"columns": "PNEZD"}, "3 columns, too few"),
        (table().replace(".", ","), {}, "line 2 has 6 values where 3"),
        (table().replace("500012", "5OOO12"), {}, "t.csv, line 3: '5OOO12' is not a number"),
        (table(header="").replace("101.", "1O1."), {}, "line 1: '1O1.125' is not a number"),
        (table() + "1;2;3\n", {}, "line 5: '1;2;3' is not a number"),
        ("1,250\t2,500\t3,125\n", {}, "line 1: '1,250' may be 1.25 or 1250.*--decimal"),
        ("x,y,z\n", {}, "t.csv has no row of three numbers"),
        ("", {}, "t.csv is empty"),
        (b"\x01\0\0\0\x02" * 50, {}, "t.csv is not text"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(save, text, options, message):
    with pytest.raises(DemError, match=message):
        read_survey(save(text), **options)


@pytest.mark.parametrize(("mark", "x"), [(",", 1.25), (".", 1250)])
def test_the_decimal_mark_can_be_given(save, mark, x):
    assert read_survey(save("1,250\t2,500\t3,125\n"), decimal=mark).points[0, 0] == x


@pytest.mark.parametrize("row", ["1 ,2 ,3", "1, 2, 3", "1 , 2 , 3", "1\t\t2\t3"])
def test_padding_is_no_part_of_a_number(save, row):
    assert_array_equal(read_survey(save(row)).points, [[1, 2, 3]])


def test_an_empty_cell_between_tabs_shifts_nothing(save):
    survey = read_survey(save("x\ty\tz\tq\n1\t2\t3\t4\n5\t\t7\t8\n"))
    assert_array_equal(survey.points, [[1, 2, 3]])


def test_northings_first_with_no_header_are_doubted(save, messages):
    read_survey(save(table("{y},{x},{z}", "")))
    assert "suggest another order" in messages.text


@pytest.mark.parametrize("height", ["", "NaN", "-9999", "n/a", "-32768", "-3.4e38", "-999.99"])
def test_a_row_with_no_height_is_dropped_and_named(save, messages, height):
    survey = read_survey(save(f"x,y,z\n0,0,10\n9,0,10\n\n5,5,{height}\n0,9,10\n9,9,10\n"))
    assert_array_equal(survey.points[:, 2], [10] * 4)
    assert "dropped 1 row with no height or no position (line 5)" in messages.text
    assert place_of(survey, 2) == "t.csv, line 6"


def test_a_true_depth_of_999_is_kept(save):
    assert len(read_survey(save("0 0 -980\n1 0 -999\n0 1 -9999\n")).points) == 2


def test_a_height_column_takes_the_unit_of_its_twin(save, messages):
    name = save("x,y,Elevation,elev_m,elev_ft\n0,0,100,30.48,100\n9,9,200,60.96,200\n")
    survey, metric = read_survey(name), read_survey(name, z_field="ELEV_M")
    assert (survey.points[0, 2], survey.z_unit) == (100, "ft")
    assert (metric.points[0, 2], metric.z_unit) == (30.48, "m")
    assert "--z-field chooses" in messages.text


def test_standard_errors_and_colours(save, messages):
    rows = "0,0,1,.1,255,0,51\n1,0,1,,0,0,0\n0,1,1,.3,0,0,0\n1,1,1,0,0,0,0\n"
    for survey in (
        read_survey(save("x,y,z,sigma_z,Red,Green,Blue\n" + rows)),
        read_survey(save(rows), columns="XYZSRGB"),
    ):
        assert_allclose(survey.sigma, [0.1, 0.2, 0.3, 0.1])
        assert_allclose(survey.colours[0], [1, 0, 0.2])
    assert "line 3 has no positive standard error" in messages.text


def test_a_prj_file_gives_the_crs(save):
    save(pyproj.CRS(32616).to_wkt("WKT1_ESRI"), "t.prj")
    assert read_survey(save(table())).crs.to_epsg() == 32616


def test_a_workbook(messages):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Day 1")
    for row in (["North field"], [], [None, "East", "North", "Level"], [None, 1, 2, None]):
        sheet.append(row)
    for x, y, z in POINTS:
        sheet.append([None, x, str(y), z, "two\nlines"])
    book.save("b.xlsx")
    survey = read_survey("b.xlsx")
    assert_array_equal(survey.points, POINTS)
    assert place_of(survey, 2) == "b.xlsx, row 7"

    book.create_sheet("Day 2").append([7, 8, 9])
    book.save("b.xlsx")
    with pytest.raises(DemError, match=r"'Day 1', 'Day 2'.*b.xlsx:Day 1"):
        read_survey("b.xlsx")
    assert_array_equal(read_survey("b.xlsx:day 2").points, [[7, 8, 9]])


def test_a_large_table_keeps_its_line_numbers(save, messages):
    points = np.random.default_rng(0).uniform(0, 900, (20_000, 3)).round(3)
    lines = [f"P{n},{x},{y},{z}" for n, (x, y, z) in enumerate(points)]
    lines[9000:9000] = ["", "#P,1,2,3", "id,x,y,z", "P,1,2,"]
    survey = read_survey(save("\n".join(["id,x,y,z", *lines])))
    assert_array_equal(survey.points, points)
    assert place_of(survey, 9000) == "t.csv, line 9006"
    assert "skipped 2 lines of text, starting with line 9003" in messages.text


def test_a_small_table_loads_no_heavy_library(save, run):
    heavy = "{'polars', 'pandas', 'pyogrio', 'rasterio', 'pyproj', 'laspy', 'scipy', 'openpyxl'}"
    code = f"import sys, dolfin_dem as d; d.read_survey('t.csv'); print({heavy} & set(sys.modules))"
    save(table())
    assert run(sys.executable, "-c", code).stdout.strip() == "set()"


def test_a_spreadsheet_error_does_not_pass_for_a_comment(save, messages):
    assert len(read_survey(save(table() + "#REF!,2,3\n")).points) == 3
    assert "line 5: '#REF!,2,3'" in messages.text
