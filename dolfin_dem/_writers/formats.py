"""Which extension means which writer. A writer's module loads only when it is used."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from .._core.errors import DemError

RASTERS = {
    ".tif": "geotiff.write_geotiff",
    ".tiff": "geotiff.write_geotiff",
}
"""Each takes a `Raster` and a path."""
LINE_DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON", ".dxf": "DXF"}

_EXTENSIONS = {
    "surface": [*RASTERS],
    "raster": [*RASTERS],
    "lines": [*LINE_DRIVERS],
    "report": [".html", ".htm"],
}


def check_extension(path: Path, kind: str) -> None:
    """Raise unless the extension names a format that holds this kind of result."""
    if path.suffix.lower() not in _EXTENSIONS[kind]:
        raise DemError(
            f"Cannot write {path}: its extension chooses the format, and for "
            f"{kind if kind == 'lines' else f'a {kind}'} must be one of "
            f"{' '.join(_EXTENSIONS[kind])}"
        )


def writer(path: Path) -> Callable[..., None]:
    """The function that writes a surface or raster to a file of this name."""
    module, function = RASTERS[path.suffix.lower()].split(".")
    return getattr(import_module(f".{module}", __package__), function)
