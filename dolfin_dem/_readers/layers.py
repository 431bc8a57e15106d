"""The layers of a vector file, as shapely geometries with their attributes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from .._core.arrays import Array
from .._core.errors import DemError
from .._survey.survey import Origins

POINTS, LINES, POLYGONS = 0, 1, 2
FARTHEST = 1e15
"""No coordinate of a real place is larger."""


@dataclass(frozen=True, eq=False)
class Layer:
    """Single points, lines or polygons; the parts of a multi-geometry share its attributes."""

    name: str
    """The file and, where it has several, the layer."""
    shapes: Array
    ids: Array
    fields: dict[str, Array]
    crs: Any
    is_face: Array
    """Which shapes the file itself calls faces of a surface."""
    z_unit: str | None = None
    """The unit of Z, where the format states one."""

    @classmethod
    def of(
        cls,
        name: str,
        shapes: Any,
        ids: Any,
        fields: dict[str, Array] | None = None,
        is_face: Any = False,
    ) -> "Layer":
        """From features of any geometry, in no CRS as yet. Empty ones are left out."""
        shapes = np.asarray(shapes, object)
        is_face = np.broadcast_to(is_face, len(shapes))
        layer = cls(name, shapes, np.asarray(ids), fields or {}, None, is_face)
        while (shapely.get_type_id(layer.shapes) >= shapely.GeometryType.MULTIPOINT).any():
            layer = layer.split()
        layer = layer[shapely.get_num_coordinates(layer.shapes) > 0]
        xy, owner = shapely.get_coordinates(layer.shapes, return_index=True)
        if len(broken := owner[~(abs(xy) < FARTHEST).all(axis=1)]):
            raise DemError(
                f"{name}, feature {layer.ids[broken[0]]} has a vertex with no position. "
                "Correct or delete it."
            )
        return layer

    @property
    def origins(self) -> Origins:
        """Where a user finds each shape."""
        return Origins.within(f"{self.name}, feature", self.ids)

    def __getitem__(self, kept: Array) -> "Layer":
        fields = {name: values[kept] for name, values in self.fields.items()}
        shapes, ids, is_face = self.shapes[kept], self.ids[kept], self.is_face[kept]
        return replace(self, shapes=shapes, ids=ids, fields=fields, is_face=is_face)

    def __len__(self) -> int:
        return len(self.shapes)

    def only(self, *dimensions: int) -> "Layer":
        """Its `POINTS`, `LINES` or `POLYGONS`."""
        return self[np.isin(shapely.get_dimensions(self.shapes), dimensions)]

    def split(self) -> "Layer":
        """One shape for each part."""
        parts, owner = shapely.get_parts(self.shapes, return_index=True)
        return self[owner].with_shapes(parts)

    def with_shapes(self, shapes: Array) -> "Layer":
        """The same features, drawn otherwise."""
        return replace(self, shapes=shapes)

    def with_z(self, z: Array) -> "Layer":
        """The same shapes with a new Z at each vertex."""
        xyz = np.column_stack([shapely.get_coordinates(self.shapes), z])
        return self.with_shapes(shapely.set_coordinates(shapely.force_3d(self.shapes), xyz))

    def vertices(self) -> tuple[Array, Array]:
        """The (x, y, z) of every vertex, and the number of its shape."""
        xyz, owner = shapely.get_coordinates(self.shapes, include_z=True, return_index=True)
        return xyz, owner

    def outlines(self) -> "Layer":
        """Its lines, and the rings of its polygons."""
        layer = self.only(LINES, POLYGONS)
        is_area = shapely.get_dimensions(layer.shapes) == POLYGONS
        layer.shapes[is_area] = shapely.boundary(layer.shapes[is_area])
        return layer.split()

    def area(self) -> Any:
        """What its polygons cover and its lines enclose. A ring inside another is a hole."""
        flat = self.with_shapes(shapely.force_2d(self.shapes))
        enclosed = shapely.build_area(shapely.union_all(flat.only(LINES).shapes))
        polygons = flat.only(POLYGONS).shapes
        valid = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
        return shapely.union_all([*valid, enclosed])

    def z_range(self) -> tuple[Array, Array]:
        """Each shape's lowest and highest Z; NaN where it has none."""
        xyz, owner = self.vertices()
        starts = np.searchsorted(owner, np.arange(len(self)))
        return np.fmin.reduceat(xyz[:, 2], starts), np.fmax.reduceat(xyz[:, 2], starts)
