"""Files that are TINs keep their triangles, walls, holes and outline."""

import sqlite3
import struct
from contextlib import closing

import ezdxf
import numpy as np
import pyogrio.raw
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, read_survey

PAIR = np.array([[(0, 0, 1), (9, 0, 2), (9, 9, 3)], [(0, 0, 1), (9, 9, 3), (0, 9, 4)]], float)


def landxml(faces, more=""):
    """On points numbered from 1, four to a row, whose height is their x."""
    points = "".join(f'<P id="{n + 1}">{n // 4} {n % 4} {n % 4}</P>' for n in range(16))
    definition = f"<Definition><Pnts>{points}</Pnts><Faces>{faces}</Faces></Definition>"
    return f'<LandXML>{more}<Surface name="s">{definition}</Surface></LandXML>'


def drawn(**layers):
    drawing = ezdxf.new("R12")
    for layer, faces in layers.items():
        for face in faces:
            drawing.modelspace().add_3dface(face, dxfattribs={"layer": layer})
    drawing.saveas("t.dxf")
    return "t.dxf"


def surface_wkb(code, part):
    rings = (np.concatenate([face, face[:1]]).tobytes() for face in PAIR)
    parts = b"".join(struct.pack("<BIII", 1, part, 1, 4) + ring for ring in rings)
    return struct.pack("<BII", 1, code, len(PAIR)) + parts


def test_invisible_faces_are_a_hole(save, messages):
    faces = ""
    for a in (1, 2, 3, 5, 6, 7, 9, 10, 11):
        hidden = ' i="1"' * (a == 6)
        faces += f"<F{hidden}>{a} {a + 1} {a + 5}</F><F{hidden}>{a} {a + 5} {a + 4}</F>"
    save(landxml(faces, "<Alignment/>"), "s.xml")
    survey = read_survey("s.xml")
    assert_array_equal(survey.faces[0], [(0, 0, 0), (1, 0, 1), (1, 1, 1)])
    assert survey.boundary.equals(shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2))
    assert (len(survey.faces), len(survey.points)) == (16, 16)
    assert "2 invisible faces" in messages.text
    assert "passed over 1 Alignment" in messages.text
    assert read_survey(clip="s.xml").boundary.area == 8


def test_the_faces_of_a_landxml_grid_have_four_corners(save):
    survey = read_survey(save(landxml("<F>1 2 6 5</F>"), "s.xml"))
    assert (len(survey.faces), survey.boundary.area) == (2, 1)
    with pytest.raises(DemError, match="3 or 4 of the surface's points: '1 2 17'"):
        read_survey(save(landxml("<F>1 2 17</F>"), "s.xml"))


@pytest.mark.parametrize(
    "wkb",
    [
        surface_wkb(1016, 1017),
        surface_wkb(1015, 1003),
        surface_wkb(1006, 1003),
        struct.pack("<BII", 1, 1007, 1) + surface_wkb(1016, 1017),
    ],
    ids=["TIN", "polyhedral surface", "multipolygon", "collection"],
)
@pytest.mark.filterwarnings("ignore:Registering non-standard")
def test_surfaces_in_a_geopackage(wkb):
    pyogrio.raw.write(
        "t.gpkg", np.array([wkb], object), [], [], geometry_type="Unknown", crs="EPSG:32616"
    )
    assert_array_equal(read_survey("t.gpkg").faces, PAIR)
    with closing(sqlite3.connect("t.gpkg")) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = 'TIN', z = 1")
    assert read_survey("t.gpkg").boundary.area == 81


def test_a_multipatch_in_a_file_geodatabase():
    options = {"driver": "OpenFileGDB", "geometry_type": "MultiPolygon Z", "crs": "EPSG:32616"}
    wkb = np.array([surface_wkb(1006, 1003)], object)
    pyogrio.raw.write("t.gdb", wkb, [], [], layer="ground", CREATE_MULTIPATCH="YES", **options)
    survey = read_survey("t.gdb:ground")
    assert (len(survey.faces), survey.crs.to_epsg()) == (2, 32616)
    assert_allclose(np.sort(survey.points[:, 2]), [1, 2, 3, 4], atol=1e-3)


def test_separate_facets_are_only_points(vector):
    survey = read_survey(
        vector("t.gpkg", shapely.to_wkt(shapely.polygons([PAIR[0], PAIR[1] + 20])))
    )
    assert (len(survey.points), len(survey.faces), survey.boundary) == (6, 0, None)


def test_a_wall_is_kept_and_leaves_no_seam():
    top = [(0, 0, 5), (4, 0, 5), (4, 4, 5), (0, 4, 5)]
    wall = [(4, 0, 5), (4, 0, 2), (4, 4, 2), (4, 4, 5)]
    foot = [(4, 0, 2), (8, 0, 2), (8, 4, 2), (4, 4, 2)]
    survey = read_survey(drawn(ground=[top, wall, foot, top]))
    assert (len(survey.faces), len(survey.points), len(survey.contours)) == (6, 8, 0)
    assert survey.boundary.equals(shapely.box(0, 0, 8, 4))


def test_a_concave_face_is_cut_inside_itself():
    assert read_survey(drawn(a=[[(0, 0, 1), (2, 1, 1), (4, 0, 1), (2, 4, 1)]])).boundary.area == 6


def test_a_face_of_many_corners_may_be_a_wall():
    drawing = ezdxf.new()
    with drawing.modelspace().add_mesh().edit_data() as mesh:
        mesh.add_face([(0, 0, 1), (0, 2, 1), (0, 2, 3), (0, 1, 2), (0, 0, 3)])
    drawing.saveas("t.dxf")
    faces = read_survey("t.dxf").faces
    areas = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]) / 2
    assert_allclose(abs(areas).sum(axis=0), (3, 0, 0))


def test_two_surfaces_are_never_mixed():
    drawn(existing=PAIR, design=PAIR + np.array([0, 0, 2]))
    with pytest.raises(DemError, match=r"t.dxf:design and t.dxf:existing lie 2 above.*FILE:LAYER"):
        read_survey("t.dxf")
    assert_array_equal(read_survey("t.dxf:existing").faces, PAIR)


def test_a_corner_at_zero_far_below_the_rest_is_no_height(messages):
    faces = PAIR + np.array([0, 0, 300])
    faces[1, 2, 2] = 0
    assert_array_equal(read_survey(drawn(a=faces)).faces, faces[:1])
    assert "skipped 1 face" in messages.text


def test_faces_are_converted_with_their_points(vector):
    vector("t.gpkg", shapely.to_wkt(shapely.polygons(PAIR)), crs="EPSG:2222+8228")
    survey = read_survey("t.gpkg", crs="EPSG:26948", z_unit="m")
    assert_allclose(survey.faces[..., 2], PAIR[..., 2] * 0.3048)
    assert_array_equal(
        np.unique(survey.faces.reshape(-1, 3), axis=0), np.unique(survey.points, axis=0)
    )


def test_the_outline_yields_to_a_clip_or_a_wider_survey(vector, save, messages):
    plot = vector("p.gpkg", ["POLYGON ((0 0, 4 0, 4 4, 0 0))"])
    assert read_survey(drawn(a=PAIR), clip=plot).boundary.area == 8
    assert read_survey("t.dxf", save("x,y,z\n20,0,1\n")).boundary.area == 81
    assert "leaves out 1 other height" in messages.text
    wider = save("x,y,z\n" + "".join(f"20,{y},1\n" for y in range(9)))
    assert read_survey("t.dxf", wider).boundary is None
