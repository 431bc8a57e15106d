"""Points, contours, breaklines and polygons from vector files."""

from typing import Any

import shapely

from .._core import ranks
from .._core.errors import DemError
from .._survey.crs import parse_crs, reprojection, same_place
from .files import PathLike, Source
from .layers import LINES, POLYGONS, read_layers


def read_polygons(path: PathLike, crs: Any) -> Any:
    """The area that a file's polygons or closed lines enclose, in `crs`. Collective."""

    def read() -> Any:
        areas = []
        for layer in read_layers(Source.of(path)):
            rings = shapely.build_area(shapely.union_all(layer.only(LINES).shapes))
            area = shapely.union_all([*shapely.make_valid(layer.only(POLYGONS).shapes), rings])
            if crs is not None and layer.crs and not same_place(layer.crs, parse_crs(crs)):
                area = shapely.transform(area, reprojection(layer.crs, parse_crs(crs), layer.name))
            areas.append(area)
        if not (area := shapely.force_2d(shapely.union_all(areas))).area:
            raise DemError(f"{path} holds no polygon or closed line. Give a file that does.")
        return area

    return ranks.from_root(read)
