"""TIN and NURBS formats, reopened by other readers and put back on the map."""

import base64
import json
import re
import shutil
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import meshio
import numpy as np
import pytest
import shapely
import trimesh
from geomdl import exchange
from PIL import Image

from dolfin_dem import DemError, Grid, Raster, Surface, Survey, reconstruct, write
from dolfin_dem._meshing.session import gmsh_session
from dolfin_dem._surfaces.nurbs import Nurbs


def by_meshio(path):
    mesh = meshio.read(path)
    return mesh.points[:, :3][mesh.cells_dict["triangle"]]


def by_ezdxf(path):
    faces = ezdxf.readfile(path).modelspace().query("3DFACE")
    return np.array([[corner.xyz for corner in face.wcs_vertices()] for face in faces])


def from_landxml(path):
    root = ElementTree.parse(path)
    points = {p.get("id"): p.text.split() for p in root.iterfind(".//{*}P")}
    corners = [[points[name] for name in face.text.split()] for face in root.iterfind(".//{*}F")]
    return np.array(corners, dtype=float)[..., [1, 0, 2]]


def from_stl(path):
    return trimesh.load_mesh(path).triangles + np.array(path.read_bytes()[:80].split()[2:5], float)


def from_vtu(path):
    def array(name, dtype):
        text = ElementTree.parse(path).find(f".//DataArray[@Name='{name}']").text.strip()
        # A header of four 8-byte numbers comes before the one compressed block.
        return np.frombuffer(zlib.decompress(base64.b64decode(text[44:])), dtype)

    return array("Points", "<f8").reshape(-1, 3)[array("connectivity", "<i8").reshape(-1, 3)]


def gltf(path):
    """The JSON chunk, and a reader of the first primitive's arrays."""
    data = path.read_bytes()
    end = 20 + int.from_bytes(data[12:16], "little")
    tree = json.loads(data[20:end])
    primitive = tree["meshes"][0]["primitives"][0]

    def array(name, dtype):
        accessor = tree["accessors"][primitive["attributes"].get(name, primitive["indices"])]
        view = tree["bufferViews"][accessor["bufferView"]]
        return np.frombuffer(data[end + 8 + view["byteOffset"] :][: view["byteLength"]], dtype)

    return tree, array


def from_glb(path):
    tree, array = gltf(path)
    east, up, south = array("POSITION", "<f4").reshape(-1, 3).T
    origin = np.array(tree["scenes"][0]["extras"]["origin"].split(), float)
    return (np.c_[east, -south, up] + origin)[array("indices", "<u4").reshape(-1, 3)]


READERS = {
    ".xml": from_landxml,
    ".dxf": by_ezdxf,
    ".stl": from_stl,
    ".obj": by_meshio,
    ".ply": by_meshio,
    ".glb": from_glb,
    ".vtu": from_vtu,
    ".xdmf": by_meshio,
}


def map_areas(corners):
    """Positive for triangles that face up."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2


@pytest.mark.parametrize("suffix", READERS)
def test_triangles_face_up_skip_nodata_and_keep_utm_precision(ramp, holed, tmp_path, suffix):
    path = tmp_path / f"a & b{suffix}"
    write(holed, path)
    corners = READERS[suffix](path)
    np.testing.assert_allclose(map_areas(corners), np.full(39, 2.0), atol=1e-4)
    x, y, z = corners.reshape(-1, 3).T
    np.testing.assert_allclose(z, ramp.height(x, y), rtol=0, atol=1e-5)
    assert (x.min(), y.max()) == pytest.approx((ramp.grid.x[0], ramp.grid.y[0]), rel=0, abs=1e-5)


@pytest.mark.parametrize("corner", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_three_cells_make_a_triangle_and_two_do_not(tmp_path, corner):
    raster = Raster(np.ones((2, 2)), Grid((0, 0, 2, 2), 2, 2))
    raster.values[corner] = np.nan
    write(raster, tmp_path / "three.ply")
    assert map_areas(by_meshio(tmp_path / "three.ply")).tolist() == [0.5]
    raster.values[corner[0]] = np.nan
    with pytest.raises(DemError, match="no triangle"):
        write(raster, tmp_path / "two.ply")


@pytest.fixture
def points():
    xy = np.random.default_rng(1).uniform(0, 100, (30, 2))
    return np.c_[xy + np.array([695930, 5078350]), np.sin(xy[:, 0] / 20)]


def test_a_solved_mesh_holds_the_data_and_stops_where_the_raster_does(points, tmp_path):
    surface = reconstruct(Survey(points, crs=32616), "laplace", mesh="embedded")
    surface.outline = None
    write(surface, tmp_path / "all.ply")
    vertices = meshio.read(tmp_path / "all.ply").points
    assert np.linalg.norm(vertices[:, None] - points, axis=2).min(axis=0).max() < 1e-6

    surface.outline = shapely.box(0, 5078400, 695960, 6e6)
    write(surface, tmp_path / "part.ply")
    x, y, _ = by_meshio(tmp_path / "part.ply").mean(axis=1).T
    cell = surface.grid.resolution[0]
    assert x.max() < 695960 + cell and y.min() > 5078400 - cell


def test_quadrilaterals_are_halved(points, tmp_path):
    write(reconstruct(Survey(points), "laplace", mesh="quads:20"), tmp_path / "dem.xdmf")
    areas = map_areas(by_meshio(tmp_path / "dem.xdmf"))
    np.testing.assert_allclose(areas, abs(areas[0]))


def test_colours(ramp, tmp_path):
    for suffix in (".ply", ".obj", ".glb"):
        write(ramp, tmp_path / f"dem{suffix}")
    for name in ("dem.ply", "dem.obj"):
        mesh = trimesh.load_mesh(tmp_path / name, process=False)
        east = mesh.vertices[:, 0] > ramp.grid.x.mean()
        assert mesh.visual.vertex_colors[:, :3].tolist() == [[255 * e, 102, 0] for e in east]
    linear = gltf(tmp_path / "dem.glb")[1]("COLOR_0", "u1").reshape(-1, 4)
    assert linear[:, :3].tolist() == [[255 * e, 34, 0] for e in east]


def test_landxml_states_its_crs_and_one_unit(holed, tmp_path, messages):
    write(replace(holed, grid=replace(holed.grid, crs=2264)), tmp_path / "dem.xml")
    root = ElementTree.parse(tmp_path / "dem.xml")
    assert root.find(".//{*}Imperial").get("linearUnit") == "USSurveyFoot"
    assert root.find(".//{*}CoordinateSystem").get("epsgCode") == "2264"
    top = from_landxml(tmp_path / "dem.xml")[..., 2].max()
    assert top == pytest.approx(np.nanmax(holed.values) * 3937 / 1200, rel=1e-12)
    assert "multiplied by 3.28083" in messages.text


def test_degrees_become_metres_where_shape_matters(tmp_path, messages):
    write(Raster(np.ones((2, 2)), Grid((9, 60, 9.02, 60.02), 2, 2, 4326)), tmp_path / "dem.stl")
    assert trimesh.load_mesh(tmp_path / "dem.stl").extents[:2] == pytest.approx((558, 1114), abs=1)
    assert "EPSG:32632" in messages.text and "origin at x = 500" in messages.text


def test_povray_scene_holds_the_mesh_and_only_comments_of_users_text(ramp, tmp_path):
    write(ramp, tmp_path / "dem.pov")
    notes, scene = (tmp_path / "dem.pov").read_text().split("#version")
    assert all(line.startswith("// ") for line in notes.splitlines())
    left, bottom = map(float, re.search(r'origin: "(\S+) (\S+)', notes).groups())
    x, z, y = np.array(re.findall(r"^,<(\S+),(\S+),(\S+)>$", scene, re.M), float).T
    assert len(z) == 30
    np.testing.assert_allclose(z, ramp.height(x + left, y + bottom), atol=1e-4)


@pytest.mark.skipif(not shutil.which("povray"), reason="needs povray")
def test_povray_shows_the_red_east_on_the_right(ramp, tmp_path, run):
    write(ramp, tmp_path / "dem.pov")
    run("povray", "-D", "+W40", "+H30", "dem.pov")
    with Image.open(tmp_path / "dem.png") as image:
        west, east = image.getpixel((16, 15)), image.getpixel((24, 15))
    assert west[0] < west[1] and east[0] > east[1]


@pytest.mark.parametrize("own_spline", [True, False])
def test_nurbs_in_opencascade_and_geomdl(tmp_path, own_spline):
    grid = Grid((695930, 5078350, 696030, 5078430), 50, 40, 32616)
    x, y = np.linspace(695930, 696030, 7), np.linspace(5078350, 5078430, 5)
    surface = Surface(Nurbs(x, y, np.random.default_rng(0).random((7, 5))), grid)
    for name in ("dem.igs", "dem.json"):
        write(surface if own_spline else surface.raster(), tmp_path / name)
    places = [(0.1, 0.2), (0.5, 0.9), (0.8, 0.4)]
    with gmsh_session("the IGES file") as gmsh:
        [(_, tag)] = gmsh.model.occ.importShapes(str(tmp_path / "dem.igs"))
        gmsh.model.occ.synchronize()
        # OpenCASCADE converts the file's metres to millimetres.
        from_iges = gmsh.model.getValue(2, tag, np.ravel(places)).reshape(-1, 3) / 1000
    from_json = exchange.import_json(str(tmp_path / "dem.json"))[0].evaluate_list(places)
    np.testing.assert_allclose(from_iges, from_json, rtol=0, atol=1e-6)
    x, y, z = from_iges.T
    np.testing.assert_allclose(z, surface.height(x, y), atol=1e-6 if own_spline else 1e-3)


def test_nurbs_refuses_nodata(holed, tmp_path):
    with pytest.raises(DemError, match="full rectangle"):
        write(holed, tmp_path / "dem.igs")
