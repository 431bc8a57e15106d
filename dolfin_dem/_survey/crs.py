"""Coordinate reference systems and units of length."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.errors import DemError

METRES = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}
"""The units that heights may be stated in."""
OTHER_METRES = {"mm": 0.001, "cm": 0.01, "dm": 0.1, "km": 1000.0, "in": 0.0254, "fathom": 1.8288}
"""Units that files use as well. Heights in them are turned into metres as they are read."""
_IDENTICAL = 100
"""PROJ's confidence in a match of both definition and name."""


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


def crs_name(crs: Any) -> str:
    """What to call a CRS in a message."""
    code = crs.to_json_dict().get("id")
    return f"{code['authority']}:{code['code']}" if code else repr(crs.name)


def same_place(first: Any, second: Any) -> bool:
    """Whether two CRSs give a place the same x and y."""
    return bool(first.to_2d().equals(second.to_2d(), ignore_axis_order=True))


def differ(first: Any, second: Any) -> bool:
    """Whether both CRSs are known, and give a place different x and y."""
    return not (first is None or second is None or same_place(first, second))


def unit_of_length(metres: float) -> str | None:
    """The name in `METRES` of the unit that is so long."""
    return next((name for name, size in METRES.items() if abs(size / metres - 1) < 1e-7), None)


def ground_unit(crs: Any) -> str | None:
    """The unit of x and y, or metres for degrees."""
    if crs is None:
        return None
    return "m" if in_degrees(crs) else unit_of_length(crs.axis_info[0].unit_conversion_factor)


def vertical_unit(crs: Any) -> str | None:
    """The unit of heights, where the CRS has an axis for them."""
    axis = vertical_axis(crs)
    return unit_of_length(axis.unit_conversion_factor) if axis else None


def vertical_axis(crs: Any) -> Any:
    """The axis of heights or depths, if the CRS has one."""
    axes = [] if crs is None else crs.axis_info
    return next((axis for axis in axes if axis.direction in ("up", "down")), None)


def points_down(crs: Any) -> bool | None:
    """Whether the CRS measures depths; None if it has no vertical axis."""
    axis = vertical_axis(crs)
    return axis.direction == "down" if axis else None


def upward(crs: Any) -> Any:
    """The CRS with heights in place of depths, above the same datum and in the same unit."""
    if not points_down(crs):
        return crs
    if not crs.is_compound:
        return crs.to_2d()
    plan, vertical = crs.sub_crs_list[0], crs.sub_crs_list[-1].to_json_dict()
    vertical.pop("id", None)
    vertical["name"] = re.sub("(?i)depth", "height", vertical["name"])
    axis = {"name": "Gravity-related height", "abbreviation": "H", "direction": "up"}
    system = vertical["coordinate_system"]
    vertical["coordinate_system"] = {"subtype": "vertical", "axis": [system["axis"][0] | axis]}
    heights = parse_crs(vertical)
    return compound(plan, parse_crs(heights.to_epsg(_IDENTICAL)) or heights)


def compound(plan: Any, vertical: Any) -> Any:
    """One CRS from that of x and y and that of heights."""
    from pyproj.crs import CompoundCRS

    return parse_crs(CompoundCRS(f"{plan.name} + {vertical.name}", [plan, vertical]).to_wkt())


def height_unit(crs: Any, z_unit: str | None) -> str | None:
    """The unit that heights are in: as stated, or else as the CRS implies."""
    return z_unit or vertical_unit(crs) or ground_unit(crs)


def with_heights_in(crs: Any, z_unit: str | None) -> Any:
    """The CRS, less its vertical part if that would misstate the unit of heights."""
    return crs if z_unit is None or vertical_unit(crs) in (None, z_unit) else crs.to_2d()


def reprojection(source: Any, target: Any, what: str) -> Callable[[Array], Array]:
    """The map of (n, 2) positions from one CRS to another; `what` names them in errors."""
    import pyproj

    failure = DemError(
        f"{what} cannot be moved from {crs_name(source)} to {crs_name(target)}. "
        "Check that its coordinates are in the first, and that the second covers the area (--crs)."
    )
    try:
        transformer = pyproj.Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise failure from error

    def move(xy: Array) -> Array:
        moved = np.array(xy, dtype=float, order="F")
        transformer.transform(moved[:, 0], moved[:, 1], inplace=True)
        if not np.isfinite(moved).all():
            raise failure
        return moved

    return move
