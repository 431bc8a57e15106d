"""Whatever lines come in, a planar graph and a mesh that holds it come out."""

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from dolfin_dem import Survey
from dolfin_dem._meshing.graph import Role, planar_graph
from dolfin_dem._meshing.triangulate import triangulate
from dolfin_dem._surfaces.topology import among, areas

REGION = shapely.box(0, 0, 8, 8)
# Whole numbers make lines touch, overlap and repeat; the nudges make them miss by a hair.
coordinate = st.builds(
    np.add, st.integers(-1, 9), st.sampled_from([0, 0, 1e-12, -1e-8, 4e-6, -2e-5, 1e-3, 0.37])
)
place = st.tuples(coordinate, coordinate)
lines = st.lists(st.lists(place, min_size=2, max_size=5), min_size=1, max_size=6)
spots = st.lists(st.tuples(st.integers(0, 16), st.integers(0, 16)), max_size=6, unique=True)


def size(x, y):
    return 0.5 + abs(x) / 8


@given(lines, spots)
def test_any_lines_mesh(lines, spots):
    points = np.pad(np.reshape(spots, (-1, 2)) / 2, ((0, 0), (0, 1)))
    graph = planar_graph(
        Survey(points, breaklines=lines), REGION, size, 0.0, dict.fromkeys(Role, 0.0)
    )
    edges = shapely.linestrings(graph.vertices[graph.edges])
    assert not shapely.STRtree(edges).query(edges, predicate="crosses").size
    assert np.allclose(graph.vertices[graph.point_vertices], points[:, :2], atol=1e-4)
    kept = shapely.union_all(edges[graph.use_edge[graph.use_role == Role.BREAKLINE]])
    for line in map(shapely.LineString, lines):
        inside = line.intersection(REGION.buffer(-0.01))
        assert inside.length < 0.01 or inside.difference(kept.buffer(1e-4)).length < 1e-3

    vertices, triangles = triangulate(graph, REGION, size)
    assert abs(abs(areas(vertices, triangles)).sum() - 64) < 1e-3
    inner = (abs(graph.vertices[graph.edges].mean(axis=1) - 4) < 3.999).all(axis=1)
    assert among(graph.edges[inner], triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)).all()
