"""Lines with heights and attributes, for GIS and CAD."""

import io
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .._core import log, ranks
from .._core.arrays import Array
from .atomic import staged
from .formats import LINE_DRIVERS
from .text import printable
from .write import check_output


def write_lines(
    lines: Sequence[Array],
    fields: Mapping[str, Any],
    crs: Any,
    path: str | os.PathLike[str],
    overwrite: bool,
) -> None:
    """Save (n, 3) lines, each with one value of every field. Collective.

    DXF has no attributes: there the field "kind" names each line's layer.
    """
    target = Path(path)
    check_output(target, overwrite, "lines")
    driver = LINE_DRIVERS[target.suffix.lower()]

    def save() -> None:
        with staged(target, overwrite) as temporary:
            if driver == "DXF":
                from .dxf import write_polylines

                write_polylines(lines, fields.get("kind", ["0"] * len(lines)), temporary)
            else:
                _write_layer(lines, fields, crs, temporary, driver)

    with log.stage("writing"):
        ranks.only_root(save)


def _write_layer(
    lines: Sequence[Array], fields: Mapping[str, Any], crs: Any, path: Path, driver: str
) -> None:
    from pyogrio import errors, raw

    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    geometry = shapely.linestrings(np.concatenate([np.empty((0, 3)), *lines]), indices=owners)
    columns = [np.asarray(column) for column in fields.values()]
    # GDAL can close a file on a full disk without complaint. So it writes to memory,
    # except for a Shapefile, which has several parts and is read back instead.
    memory = None if driver == "ESRI Shapefile" else io.BytesIO()
    shapefile = path.with_suffix(".shp")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            raw.write(
                memory or str(shapefile),
                shapely.to_wkb(geometry),
                [c.astype(object) if c.dtype.kind == "U" else c for c in columns],
                list(fields),
                layer=printable(path.stem) if memory else None,
                driver=driver,
                geometry_type="LineString Z",
                crs=crs and crs.to_wkt(),
            )
        if memory:
            path.write_bytes(memory.getbuffer())
            return
        about, _, written, _ = raw.read(shapefile)
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise OSError(str(error)) from error
    vertices = shapely.get_num_coordinates(shapely.from_wkb(written)).sum()
    if (vertices, len(about["fields"]) >= len(fields)) != (len(owners), True) or any(
        part.stat().st_size == 0 for part in path.parent.iterdir()
    ):
        raise OSError("it was cut short")
    shapefile.replace(path)
