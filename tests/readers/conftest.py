"""Small files in each format, written by the format's own library."""

import numpy as np
import pytest
import shapely


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def save(tmp_path):
    """Write text or bytes, and return the file's name."""

    def save(content, name="t.csv", encoding="utf-8"):
        data = content if isinstance(content, bytes) else content.encode(encoding)
        (tmp_path / name).write_bytes(data)
        return name

    return save


@pytest.fixture
def vector():
    """Write shapes, given as WKT, with fields."""

    def vector(name, shapes, crs="EPSG:32616", layer=None, **fields):
        import pyogrio

        geometries = shapely.from_wkt(shapes)
        kind = geometries[0].geom_type + " Z" * geometries[0].has_z
        pyogrio.raw.write(
            name,
            shapely.to_wkb(geometries),
            [np.array(v, object if isinstance(v[0], str) else None) for v in fields.values()],
            list(fields),
            layer=layer,
            crs=crs,
            geometry_type=kind if name.endswith(".shp") else "Unknown",
        )
        return name

    return vector


@pytest.fixture
def raster():
    """Write one band; by default the cells are 10 wide and 5 high, from (500000, 4000000) down."""

    def raster(values, name="r.tif", transform=(10, 0, 5e5, 0, -5, 4e6), band=(), **profile):
        import rasterio

        rows, columns = values.shape
        profile = {"crs": "EPSG:32616", "transform": rasterio.Affine(*transform)} | profile
        size = {"width": columns, "height": rows, "count": 1, "dtype": values.dtype}
        with rasterio.open(name, "w", **size, **profile) as file:
            file.write(values, 1)
            for attribute, value in dict(band).items():
                setattr(file, attribute, [value])
        return name

    return raster
