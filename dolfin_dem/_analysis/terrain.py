"""What analysis takes: a surface or a raster, read as either."""

from .._surfaces.bezier import interpolate
from .._surfaces.surface import Surface
from .._survey.grid import Raster

type Terrain = Surface | Raster


def as_surface(terrain: Terrain) -> Surface:
    """The surface itself, or the Bézier surface through a raster."""
    return interpolate(terrain) if isinstance(terrain, Raster) else terrain


def as_raster(terrain: Terrain) -> Raster:
    """The raster itself, or a surface on its own grid. Collective."""
    return terrain if isinstance(terrain, Raster) else terrain.raster()
