"""TINs and polyhedral surfaces in well-known binary, which GEOS does not read.

By OGC 06-103r4 they are laid out as multipolygons are, and a triangle as a polygon is. Only the
codes of their types differ.
"""

import struct

_POINT, _LINE, _POLYGON, _MULTIPOLYGON = 1, 2, 3, 6
_POLYHEDRAL_SURFACE, _TIN, _TRIANGLE = 15, 16, 17
_READ_AS = {_POLYHEDRAL_SURFACE: _MULTIPOLYGON, _TIN: _MULTIPOLYGON, _TRIANGLE: _POLYGON}
_OLD_Z = 0x80000000
"""Before ISO added 1000 to a code for Z, 2000 for M and 3000 for both, this bit meant Z."""
_HEADER, _COUNT, _NUMBER = 5, 4, 8
"""Sizes in bytes."""


def as_polygons(wkb: bytes) -> bytes | None:
    """The geometry with its faces as polygons; None if it is damaged."""
    data = bytearray(wkb)
    try:
        _recode(data, 0)
    except (struct.error, IndexError, RecursionError):
        return None
    return bytes(data)


def _recode(data: bytearray, start: int) -> int:
    """Change the codes of the geometry at `start`, and return where it ends."""
    integer = "<I" if data[start] else ">I"
    (code,) = struct.unpack_from(integer, data, start + 1)
    extra, kind = divmod(code & ~_OLD_Z, 1000)
    vertex = _NUMBER * (2 + extra.bit_count() + bool(code & _OLD_Z))
    plain = _READ_AS.get(kind, kind)
    struct.pack_into(integer, data, start + 1, code - kind + plain)
    end = start + _HEADER
    if plain == _POINT:
        return end + vertex
    (count,) = struct.unpack_from(integer, data, end)
    end += _COUNT
    if plain == _LINE:
        return end + count * vertex
    for _ in range(count):
        if plain == _POLYGON:
            end += _COUNT + vertex * struct.unpack_from(integer, data, end)[0]
        else:
            end = _recode(data, end)
    return end
