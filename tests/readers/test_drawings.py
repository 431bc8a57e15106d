"""DXF: curves, meshes, blocks, levels as text, and units."""

from pathlib import Path

import ezdxf
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dolfin_dem import DemError, read_survey
from dolfin_dem._survey.line_blunders.find import find_line_blunders

SPOTS = [(0, 0, 100), (500, 0, 101), (0, 500, 102)]


@pytest.fixture
def drawing():
    return ezdxf.new("R2010")


@pytest.fixture
def space(drawing):
    return drawing.modelspace()


@pytest.fixture
def read(drawing):
    def read(layer="", **options):
        drawing.saveas("d.dxf")
        return read_survey("d.dxf" + layer, **options)

    return read


def on(layer, **more):
    return {"dxfattribs": {"layer": layer, **more}}


def rows(points):
    return sorted(np.round(points, 6).tolist())


def test_the_height_of_a_polyline_is_in_its_header_or_its_vertices(space, read):
    space.add_polyline2d([(0, 0), (9, 1)], **on("a", elevation=(0, 0, 105)))
    space.add_polyline2d([(0, 5, 106), (9, 6, 106)], **on("b"))
    assert_array_equal(read().contours, [[(0, 0, 105), (9, 1, 105)], [(0, 5, 106), (9, 6, 106)]])


def test_a_mirrored_polyline_is_placed_by_its_own_axes(space, read):
    space.add_lwpolyline([(1, 2), (3, 4)], **on("a", elevation=-50, extrusion=(0, 0, -1)))
    assert_allclose(read().contours, [[(-1, 2, 50), (-3, 4, 50)]])


@pytest.mark.parametrize("add", ["add_lwpolyline", "add_polyline2d"])
def test_bulges_are_arcs(space, read, add):
    height = 7 if add == "add_lwpolyline" else (0, 0, 7)
    getattr(space, add)([(-10, 0, 1), (10, 0, 1)], "xyb", close=True, **on("a", elevation=height))
    [ring] = read().contours
    assert_allclose(np.hypot(ring[:, 0], ring[:, 1]), 10)
    assert ring[len(ring) // 4, 1] == pytest.approx(-10, abs=0.1)
    assert_array_equal(ring[[0, -1]], [(-10, 0, 7)] * 2)


def test_circles_arcs_and_ellipses(space, read):
    space.add_circle((0, 0, 1), 10)
    space.add_arc((0, 0, 2), 10, 270, 90)
    space.add_ellipse((0, 0, 3), (10, 0), 0.5)
    circle, arc, ellipse = read().contours
    assert_array_equal([circle[0], ellipse[0]], [circle[-1], ellipse[-1]])
    assert_allclose(arc[[0, -1]], [(0, -10, 2), (0, 10, 2)], atol=1e-9)
    assert arc[:, 0].min() > -1e-9
    assert_allclose(np.hypot(ellipse[:, 0], 2 * ellipse[:, 1]), 10)


def test_a_spline_passes_through_its_fit_points(space, read):
    fitted = np.array([(0, 10, 55.1), (20, 15, 55.1), (40, 10, 55.1), (50, 20, 55.1)])
    space.add_spline(fitted + np.array([5e5, 4e6, 0]))
    [curve] = read().contours
    gaps = np.linalg.norm(curve[:, None] - (5e5, 4e6, 0) - fitted, axis=2)
    assert gaps.min(axis=0).max() < 1e-6
    assert len(curve) > 24


def test_the_frame_of_a_smoothed_polyline_is_not_on_it(space, read):
    line = space.add_polyline3d([(0, 0, 1), (5, 9, 9), (5, 4, 2), (9, 0, 3)])
    line.vertices[1].dxf.flags |= 16
    assert_array_equal(read().breaklines, [[(0, 0, 1), (5, 4, 2), (9, 0, 3)]])


@pytest.mark.parametrize("kind", ["3DFACE", "polyface", "polygon mesh", "MESH"])
def test_every_kind_of_mesh_is_a_tin(space, read, kind):
    corners = [(0, 0, 1), (4, 0, 2), (4, 3, 3), (0, 3, 5)]
    if kind == "3DFACE":
        space.add_3dface(corners)
    elif kind == "polyface":
        space.add_polyface().append_face(corners)
    elif kind == "MESH":
        with space.add_mesh().edit_data() as mesh:
            mesh.vertices, mesh.faces = corners, [(0, 1, 2, 3)]
    else:
        net = space.add_polymesh((2, 2))
        for place, corner in zip([(0, 0), (1, 0), (1, 1), (0, 1)], corners, strict=True):
            net.set_mesh_vertex(place, corner)
    survey = read()
    assert_array_equal(survey.faces, np.array(corners)[[[0, 1, 2], [0, 2, 3]]])
    assert (rows(survey.points), survey.boundary.area) == (rows(corners), 12)


def test_terrain_in_nested_blocks_is_placed_and_a_symbol_is_one_point(drawing, space, read):
    tree = drawing.blocks.new("tree")
    tree.add_3dface([(-1, 0, 2), (1, 0, 2), (0, 0, 9)])
    inner = drawing.blocks.new("inner", base_point=(1, 0, 0))
    inner.add_lwpolyline([(1, 0), (101, 0)], dxfattribs={"elevation": 10})
    inner.add_blockref("tree", (51, 50, 11), **on("trunks"))
    drawing.blocks.new("outer").add_blockref("inner", (5, 0, 1), dxfattribs={"rotation": 90})
    space.add_blockref("outer", (1000, 2000, 100), **on("ground", xscale=2, yscale=3, zscale=2))
    survey = read()
    assert_allclose(survey.contours, [[(1010, 2000, 122), (1010, 2300, 122)]])
    assert_allclose(survey.points, [(910, 2150, 124)])
    assert not len(survey.faces)
    assert len(read(":ground").contours) == 1


def test_a_small_block_high_above_its_base_is_terrain(drawing, space, read):
    drawing.blocks.new("hill").add_circle((0, 0, 90), 10)
    space.add_blockref("hill", (5e5, 4e6))
    space.add_line((0, 0), (420, 0), **on("frame"))
    assert [line[0, 2] for line in read().contours] == [90]


def test_an_array_of_symbols_gives_each_point(drawing, space, read):
    drawing.blocks.new("mark").add_circle((0, 0), 1)
    space.add_blockref("mark", (0, 0, 5)).grid((2, 2), (30, 40))
    assert rows(read().points) == [[0, 0, 5], [0, 30, 5], [40, 0, 5], [40, 30, 5]]


def test_blocks_without_end_are_refused(drawing, space, read):
    drawing.blocks.new("b0").add_point((1, 1, 1))
    for depth in range(1, 10):
        block = drawing.blocks.new(f"b{depth}")
        for step in range(10):
            block.add_blockref(f"b{depth - 1}", (step, 0))
    space.add_blockref("b9", (0, 0))
    with pytest.raises(DemError, match="blocks make over 20,000,000 shapes"):
        read()
    drawing.blocks["b0"].add_blockref("b9", (0, 0))
    with pytest.raises(DemError, match="'b9' holds itself"):
        read()


@pytest.mark.parametrize("mark", ["point", "cross", "ring", "block"])
def test_close_marks_take_their_own_texts(drawing, space, read, mark):
    drawing.blocks.new("x").add_line((-0.1, 0), (0.1, 0))
    spots = (np.random.default_rng(0).uniform(0, 20, (60, 3)) + np.array([0, 0, 80])).round(2)
    for number, (x, y, z) in enumerate(spots):
        if mark == "point":
            space.add_point((x, y))
        elif mark == "ring":
            space.add_circle((x, y), 0.1)
        elif mark == "block":
            space.add_blockref("x", (x, y))
        else:
            space.add_line((x - 0.1, y), (x + 0.1, y))
            space.add_line((x, y - 0.1), (x, y + 0.1))
        space.add_text(f"{z:.2f}", height=0.5, **on("a", insert=(x + 0.9, y + 0.4)))
        space.add_text(str(number), height=0.5, **on("b", insert=(x + 0.1, y - 0.1)))
    assert rows(read().points) == rows(spots)


@pytest.mark.parametrize("text", ["83.5", "+83,50", "EL. 83.5", "RL=83.5m", r"{\C1;83.5}"])
def test_ways_to_write_a_level(space, read, text):
    space.add_point((1, 2))
    space.add_mtext(text, dxfattribs={"insert": (1.5, 2.5)})
    assert_array_equal(read().points, [(1, 2, 83.5)])


def test_rival_layers_of_text_need_a_choice(space, read):
    for x, y, z in SPOTS:
        space.add_point((x, y))
        space.add_text(f"{z}.5", **on("cover", insert=(x + 1, y + 1)))
        space.add_text(f"{z - 2}.5", **on("floor", insert=(x + 1, y - 1)))
    with pytest.raises(DemError, match=r"'cover', 'floor'.*--z-field"):
        read()
    assert_array_equal(read(z_field="floor").points[:, 2], [98.5, 99.5, 100.5])


def test_texts_with_no_marks_are_read_only_on_request(space, read, messages):
    for x, y, z in SPOTS:
        space.add_text(f"{z}.0", **on("levels", insert=(x, y)))
    with pytest.raises(DemError, match="written as text, name their layer with --z-field"):
        read()
    assert "d.dxf:levels: passed over 3 TEXT" in messages.text
    assert_array_equal(read(z_field="levels").points, SPOTS)


def test_a_symbol_takes_its_level_from_an_attribute(drawing, space, read):
    drawing.blocks.new("shot").add_point((0, 0))
    for number, (x, y, z) in enumerate(SPOTS):
        shot = space.add_blockref("shot", (x, y))
        shot.add_attrib("POINT", str(number + 1))
        shot.add_attrib("ELEV", f"{z}.00")
    assert_array_equal(read().points, SPOTS)
    assert_array_equal(read(z_field="point").points[:, 2], [1, 2, 3])


def test_clutter_is_counted_and_named(space, read, messages):
    for spot in SPOTS:
        space.add_point(spot, **on("spots"))
    space.add_point((50, 50), **on("manholes"))
    space.add_text("0.45", **on("manholes", insert=(51, 51)))
    space.add_hatch(**on("fill"))
    space.add_spline([(0, 0)], **on("hedge"))
    space.add_line((5, 5, 108), (95, 5, 109), **on("ROOF"))
    assert_array_equal(read().points, SPOTS)
    for said in (
        "manholes: skipped 1 shape with no height",
        "manholes: passed over 1 TEXT",
        "fill: passed over 1 HATCH",
        "hedge: passed over 1 damaged SPLINE",
        "ROOF may not be ground",
    ):
        assert said in messages.text
    assert not read(":spots").breaklines


@pytest.mark.parametrize(
    ("code", "crs", "drawn", "point", "z_unit"),
    [
        (2, None, (5e5, 4e6, 9), (5e5, 4e6, 9), "ft"),
        (21, None, (5e5, 4e6, 9), (5e5, 4e6, 9), "us-ft"),
        (4, 32616, (5e8, 4e9, 9000), (5e5, 4e6, 9), "m"),
        (2, 32616, (1.5e6, 1.5e7, 9), (457_200, 4_572_000, 9), "ft"),
        (4, 32616, (5e5, 4e6, 9), (5e5, 4e6, 9), None),
        (6, 2263, (1e6, 2e5, 9), (1e6, 2e5, 9), None),
    ],
)
def test_the_drawings_unit_counts_unless_its_crs_belies_it(
    drawing, space, read, code, crs, drawn, point, z_unit
):
    drawing.header["$INSUNITS"] = code
    space.add_point(drawn)
    survey = read(crs=crs)
    assert_allclose(survey.points, [point])
    assert survey.z_unit == z_unit


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bare_drawing_written_by_a_script(save, encoding):
    tags = "0 SECTION 2 ENTITIES 0 LWPOLYLINE 8 C 90 2 38 5 10 0 20 0 10 9 20 1 0 ENDSEC 0 EOF"
    save(" \r\n".join(tags.split()), "d.dxf", encoding)
    assert_array_equal(read_survey("d.dxf:C").contours, [[(0, 0, 5), (9, 1, 5)]])


def test_a_binary_drawing_is_read_and_a_cut_one_refused(drawing, space, save):
    for spot in SPOTS:
        space.add_point(spot)
    drawing.saveas("b.dxf", fmt="bin")
    assert_array_equal(read_survey("b.dxf").points, SPOTS)
    drawing.saveas("t.dxf", fmt="asc")
    text = Path("t.dxf").read_text()
    with pytest.raises(DemError, match=r"t\.dxf cannot be read as DXF"):
        read_survey(save(text[: text.rindex("AcDbPoint")], "t.dxf"))


def test_a_contour_left_at_zero_gets_a_likely_level(space, read):
    for radius, level in enumerate([390, 380, 370, 0, 350, 340, 330], 1):
        space.add_circle((0, 0, level), 100 * radius)
    space.add_circle((0, 0, 0), 900)
    space.add_lwpolyline([(x, x % 7) for x in range(50, 350, 40)])
    (found,) = find_line_blunders(read(), 100)
    assert (found.kind, found.expected, found.place) == ("placeholder", 360, "d.dxf:0, feature 3")
