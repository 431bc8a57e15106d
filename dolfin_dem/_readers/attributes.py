"""Heights and slopes in the attributes of a vector layer."""

import numpy as np

from .._core import log
from .._core.arrays import Array
from .._core.errors import DemError
from .depths import depths_by_name, holds_depths, note_depths
from .files import listed
from .heights import in_known_unit, missing
from .layers import Layer
from .names import depth_names, height_names, unit_in
from .request import Request
from .tables.notation import Notation, is_number


def field_heights(layer: Layer, request: Request) -> tuple[Array, str | None] | None:
    """Each shape's height and their unit, from `--z-field` or else the one plain candidate.

    None where there is no such field, or where the shapes' own Z should be used.
    """
    field = request.find(request.z_field, layer.fields)
    is_chosen = field is not None
    if field is None:
        numeric = [name for name, values in layer.fields.items() if _has_number(values)]
        found = height_names(numeric) or depth_names(numeric)
        if has_z(layer).any():
            if found:
                log.note(f"{layer.name}: heights are read from Z. --z-field takes {listed(found)}.")
            return None
        if not found:
            return None
        if len(found) > 1:
            raise DemError(
                f"{layer.name}: the height may be {listed(found)}. Choose one with --z-field."
            )
        field = found[0]
        log.note(f"{layer.name}: heights are read from the field {field!r}.")
    heights = numbers(layer, field)
    heights[missing(heights, request.nodata)] = np.nan
    factor, unit = in_known_unit(unit_in(field), layer.name)
    # Where the CRS or --depth says so too, `as_heights` turns the whole layer over.
    is_open = not is_chosen and not holds_depths(layer.crs, request)
    if is_open and depth_names([field]) and depths_by_name(layer.name, heights):
        note_depths(layer.name)
        factor = -factor
    return heights * factor, unit


def has_z(layer: Layer) -> Array:
    """Which shapes have a Z other than the zero that programs write for none."""
    low, high = layer.z_range()
    return (low < 0) | (high > 0)


def numbers(layer: Layer, field: str) -> Array:
    """A field's values, which may be stored as text; NaN for none."""
    values = layer.fields[field]
    if values.dtype.kind in "fiub":
        return values.astype(float)
    cells = [str(value) for value in values]
    notation, parsed = Notation.of(cells, ""), np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            parsed[index] = notation.value(cell)
        except ValueError:
            raise DemError(
                f"{layer.name}, feature {layer.ids[index]}: {field!r} is {cell[:40]!r}, which is "
                "not plainly a number. Correct it, or choose another field."
            ) from None
    return parsed


def _has_number(values: Array) -> bool:
    if values.dtype.kind in "fiu":
        return bool(np.isfinite(values).any())
    return any(is_number(str(value)) for value in values)
