"""Graded meshes, and the user's own."""

import meshio
import numpy as np
import pytest
from terrains import ROOT, SQUARE, hills, plane, scatter

from dolfin_dem import DemError, Grid, Survey, reconstruct
from dolfin_dem._surfaces.topology import areas

RECIPES = {
    "example_1": (0, 0, 2, 2),
    "example_2": (-1, -2, 3, 2),
    "island": (500000, 4000000, 501000, 4001000),
}


def test_sizes_grow_away_from_the_data():
    surface = reconstruct(Survey(scatter(hills, 300) * [0.2, 0.2, 1]), "laplace", grid=SQUARE)
    vertices, cells = surface.interpolant.facets()
    size, centre = areas(vertices, cells), vertices[cells, :2].mean(axis=1)
    assert np.median(size[centre.min(axis=1) > 60]) > 20 * np.median(size[centre.max(axis=1) < 20])


def test_ground_enclosed_by_lines_is_refined_too():
    survey = Survey(contours=[[[x, 0, 7], [x, 100, 7]] for x in (0, 100)])
    assert areas(*reconstruct(survey, "laplace", grid=SQUARE).interpolant.facets()).max() < 20


@pytest.mark.parametrize(
    "path", sorted((ROOT / "meshes").glob("*.geo")), ids=lambda path: path.stem
)
def test_a_recipe_gets_the_points_embedded(path):
    grid = Grid(RECIPES[path.stem], 40, 40)
    points = scatter(hills, 60)
    points[:, :2] = grid.bounds[:2] + points[:, :2] * (grid.bounds[2] - grid.bounds[0]) / 100
    misfit = (
        reconstruct(Survey(points), "thin-plate", grid=grid, mesh=path).height(*points.T[:2])
        - points[:, 2]
    )
    assert np.nanmax(abs(misfit)) < 1e-6
    assert np.isnan(misfit).any() == (path.stem == "island")


@pytest.mark.parametrize("name", ["mesh.msh", "mesh.vtu"])
def test_a_mesh_file_of_mixed_cells(tmp_path, name, messages):
    vertices = np.array(
        [[0, 0, 0], [50, 0, 0], [50, 100, 0], [0, 100, 0], [100, 50, 0], [7, 7, 0]], float
    )
    mesh = meshio.Mesh(vertices, {"quad": [[0, 3, 2, 1]], "triangle": [[1, 4, 2]]})
    mesh.write(tmp_path / name, "gmsh22" if name.endswith("msh") else None)
    points = [[x, y, plane(x, y)] for x, y, _ in vertices[:5]] + [[99, 99, 0]]
    surface = reconstruct(Survey(points), "laplace", grid=SQUARE, mesh=tmp_path / name)
    assert surface.height(60, 45) == pytest.approx(plane(60, 45))
    assert np.isnan(surface.height(95, 95))
    assert "Left out 1 of 6 points" in messages.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("quads:many", None, "whole number"),
        ("absent.msh", None, "no such file"),
        ("bad.geo", "Rectangle(1) = {", "could not mesh"),
        ("bad.msh", "nonsense", "not a mesh"),
        ("empty.geo", "Point(1) = {0, 0, 0};", "no triangles"),
        (
            "far.geo",
            'SetFactory("OpenCASCADE"); Disk(1) = {900, 900, 0, 5};',
            "No height lies on the mesh",
        ),
    ],
)
def test_a_bad_mesh_is_explained(tmp_path, monkeypatch, name, text, message):
    monkeypatch.chdir(tmp_path)
    if text:
        (tmp_path / name).write_text(text)
    with pytest.raises(DemError, match=message):
        reconstruct(Survey(scatter(hills, 20)), "laplace", mesh=name)
