"""DXF in release 12, which every CAD program opens."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from .._core.arrays import Array
from .text import write_rows
from .tin import Tin


def write_faces(tin: Tin, path: Path) -> None:
    """A 3DFACE for each triangle, whose fourth corner repeats the third."""
    a, b, c = (tin.vertices[corner].T for corner in tin.triangles.T)
    corners = "".join(_point(number) for number in range(4))
    with _entities(path) as stream:
        write_rows(stream, f"0\n3DFACE\n8\nTIN\n{corners}", *a, *b, *c, *c)


def write_polylines(vertices: Array, owners: Array, layers: Iterable[str], path: Path) -> None:
    """A 3-D polyline for each run of vertices with one owner, on that owner's layer."""
    names = [re.sub(r"[^A-Za-z0-9$_-]", "_", str(layer)) or "0" for layer in layers]
    layer = np.array(names, dtype=object)[owners]
    first, last = (np.diff(owners, **{end: -1}) != 0 for end in ("prepend", "append"))
    opening, closing = np.full((2, len(owners)), "", dtype=object)
    opening[first] = "0\nPOLYLINE\n8\n" + layer[first] + "\n66\n1\n10\n0\n20\n0\n30\n0\n70\n8\n"
    closing[last] = "0\nSEQEND\n8\n" + layer[last] + "\n"
    template = "{}0\nVERTEX\n8\n{}\n" + _point(0) + "70\n32\n{}"
    with _entities(path) as stream:
        write_rows(stream, template, opening, layer, *vertices.T, closing)


def _point(number: int) -> str:
    return "".join(f"{code + number}\n{{}}\n" for code in (10, 20, 30))


@contextmanager
def _entities(path: Path) -> Iterator[TextIO]:
    with path.open("w", encoding="ascii") as stream:
        stream.write("0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n")
        stream.write("0\nSECTION\n2\nENTITIES\n")
        yield stream
        stream.write("0\nENDSEC\n0\nEOF\n")
