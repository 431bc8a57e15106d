"""Coordinate reference systems and units of length."""

from typing import Any

from .._core.errors import DemError

METRES = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}
"""The units that heights may be stated in."""


def parse_crs(crs: Any) -> Any:
    """A `pyproj.CRS` from anything pyproj takes; None stays None."""
    if crs is None:
        return None
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise DemError(
            f"{crs!r} is not a known CRS. Give a code such as EPSG:25830, WKT or a PROJ string."
        ) from error


def in_degrees(crs: Any) -> bool:
    """Whether x and y are longitude and latitude."""
    return crs is not None and crs.is_geographic


def ground_per_height(crs: Any, z_unit: str | None) -> float:
    """One unit of height in units of x and y, or in metres for degrees; 1 where unknown."""
    if z_unit is None:
        return 1.0
    if in_degrees(crs):
        return METRES[z_unit]
    return 1.0 if crs is None else METRES[z_unit] / crs.axis_info[0].unit_conversion_factor
